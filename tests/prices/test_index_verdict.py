"""Which index is quoted, and what is said of the others."""

import shutil

import dagster as dg
import numpy as np
import pandas as pd
import pytest

from housing_dagster.indexes import fit_indexes
from tests.folders import CASES
from tests.helpers import SALES, build, housing, query, write_study
from tests.prices.towns import simulate_town

TOWN, TRUTH = simulate_town(0)
SOME = ["case_shiller", "local_trend", "hedonic", "assessment_ratio", "median"]


def verdicts(sales, **options):
    return fit_indexes(sales, estimators=SOME, **options).verdicts.set_index("estimator")


def headline(found):
    return list(found.index[found.headline])


def case(name, folder):
    built = build(shutil.copytree(CASES / name, folder, dirs_exist_ok=True), until="price_index")
    return query(folder, "FROM index_verdict").set_index("estimator"), built["price_index"].notes


def test_a_clean_market_is_sound_and_quotes_repeat_sales_with_an_interval_that_holds_the_truth():
    found = verdicts(TOWN, frequency="quarter")
    assert set(found.verdict) == {"sound"}
    assert headline(found) == ["case_shiller"]
    chosen = found.loc["case_shiller"]
    assert chosen.final_level_low < 100 * np.exp(TRUTH.iloc[-1]) < chosen.final_level_high


@pytest.mark.parametrize("lacking", [[], ["square_feet", "bedrooms", "assessed_value"]], ids=str)
def test_in_a_short_file_of_flips_the_headline_comes_from_all_sales(lacking):
    sales, truth = simulate_town(0, homes=20_000, years=2, years_held=15, flips=0.2)
    found = verdicts(sales.drop(columns=lacking), frequency="quarter")
    assert found.final_level.case_shiller > 150
    assert (found.verdict.case_shiller, found.verdict.local_trend) == ("unusable", "unusable")
    assert "flips" in found.reasons.case_shiller
    (chosen,) = found[found.headline].itertuples()
    # The renovated homes lift this index too, but they are few among all sales.
    assert chosen.final_level == pytest.approx(100 * np.exp(truth.iloc[-1]), rel=0.05)


def test_families_that_disagree_are_doubtful_unless_a_third_sides_with_one():
    # Later sales are of homes that are better in ways that only the assessor records.
    sales, _ = simulate_town(0, homes=15_000, mix_shift=3, shifting="value")
    found = verdicts(sales.drop(columns="neighbourhood"))
    assert found.verdict[SOME[::2]].tolist() == ["sound", "doubtful", "unusable"]
    assert "median size of the homes sold changes by +" in found.reasons["median"]
    assert "disagrees with case_shiller and assessment_ratio" in found.reasons.hedonic
    found = verdicts(sales.drop(columns=["neighbourhood", "assessed_value"]))
    assert found.verdict[["case_shiller", "hedonic"]].tolist() == ["sound", "doubtful"]
    assert "The homes that sell change" in found.reasons.hedonic

    # Nothing tells which is wrong where only the homes that sell once gain.
    sales, _ = simulate_town(0, homes=12_000, years_held=20)
    once = ~sales.property_id.duplicated(keep=False) * (sales.sale_date.dt.year - 2000)
    sales = sales.assign(price=sales.price * np.exp(0.03 * once)).drop(columns="assessed_value")
    found = verdicts(sales, frequency="year")
    assert found.verdict[["case_shiller", "hedonic"]].tolist() == ["doubtful", "doubtful"]


def test_a_headline_starts_and_ends_on_well_observed_periods():
    dates = TOWN.sale_date
    thinned = (dates < "2000-04") & (TOWN.index % 5 > 0) | (dates >= "2009-10") & (
        TOWN.index % 9 > 0
    )
    found = verdicts(TOWN[~thinned], frequency="quarter")
    assert set(found.first_period) == {pd.Timestamp("2000-04")}
    assert set(found.last_period) == {pd.Timestamp("2009-07")}
    assert "quoted from 2000 Q2" in found.reasons.case_shiller
    assert found.reasons.str.contains("quoted to 2009 Q3").all()


def test_yearly_growth_allows_for_years_that_the_file_covers_in_part():
    sales, _ = simulate_town(0, homes=20_000, years=3, step=1, index=lambda n: 0.01 * np.arange(n))
    part = sales[sales.sale_date.between("2000-08", "2002-05")]
    found = verdicts(part, frequency="year").loc["assessment_ratio"]
    assert found.growth == pytest.approx(0.12, abs=0.01)
    # With no quarter in both years, only the time between the sales can be allowed for.
    found = verdicts(part[part.sale_date < "2001-07"], frequency="year").loc["assessment_ratio"]
    assert found.growth == pytest.approx(0.12, abs=0.02)
    assert "over the 5 months between their mean dates" in found.reasons
    assert found.verdict == "doubtful" and "different seasons" in found.reasons


def test_a_base_that_is_set_starts_the_headline():
    graded = fit_indexes(TOWN, estimators="case_shiller", frequency="quarter", base="2005")
    assert graded.verdicts.first_period[0] == pd.Timestamp("2005")
    assert graded.verdicts.final_level[0] == pytest.approx(graded.headline.levels.iloc[-1])
    assert "case_shiller: sound, the headline." in graded.summary()


def test_a_thin_market_turns_to_the_trend_and_is_told_what_would_narrow_the_rest():
    sales, _ = simulate_town(0, homes=900, step=1)
    found = verdicts(sales[["property_id", "sale_date", "price"]], frequency="month")
    assert headline(found) == ["local_trend"]
    assert found.verdict.case_shiller == "doubtful"
    assert "would narrow it" in found.reasons.case_shiller


def test_an_id_under_which_the_size_changes_gives_no_usable_repeat_sales():
    found = verdicts(TOWN.assign(property_id=TOWN.property_id // 4))
    assert found.verdict.case_shiller == "unusable"
    assert "may name a building" in found.reasons.case_shiller


@pytest.mark.parametrize(
    ("estimator", "sales", "reason"),
    [
        (
            "case_shiller",
            TOWN.assign(price=TOWN.price.mask(TOWN.index % 7 == 0, 20 * TOWN.price)),
            "of the pairs are outliers",
        ),
        ("hedonic", TOWN[["sale_date", "price", "property_type"]], "neither the homes' size"),
        (
            "assessment_ratio",
            TOWN.assign(assessed_value=TOWN.assessed_value.where(TOWN.index % 3 == 0)),
            "leaves out the 67% of sales",
        ),
    ],
    ids=["outliers", "no size", "few values"],
)
def test_an_index_that_rests_on_poor_data_is_doubtful(estimator, sales, reason):
    found = fit_indexes(sales, estimators=estimator, frequency="year").verdicts.iloc[0]
    assert found.verdict == "doubtful"
    assert reason in found.reasons


@pytest.mark.calibration
def test_flips_in_a_short_window_are_not_the_headline_anywhere(tmp_path):
    shutil.copytree(CASES / "flips-short-window", tmp_path, dirs_exist_ok=True)
    output = housing("run", tmp_path).output
    assert "Stratified median   doubtful   2021   2022   100     97 to 103" in output
    assert "renovated flips" in output
    profile = query(tmp_path, "FROM market_profile").iloc[0]
    assert (profile.price_estimator, profile.price_verdict) == ("median", "doubtful")
    assert profile.price_growth == pytest.approx(np.log(301 / 300), rel=0.01)
    page = (tmp_path / "report/index.html").read_text()
    assert "changed by about 0% a year (interval -3 to 3%)" in page
    assert "This index is DOUBTFUL" in page
    with dg.DagsterInstance.from_config(str(tmp_path / ".dagster")) as instance:
        for table, name in (("index_verdict", "sound_headline"), ("tier_verdict", "sound_tiers")):
            key = dg.AssetCheckKey(dg.AssetKey(table), name)
            check = instance.get_latest_asset_check_evaluation_record(key).evaluation
            assert (check.passed, check.severity.value) == (False, "WARN")


@pytest.mark.slow
def test_one_year_gets_an_index_or_the_frequency_that_would_give_one(tmp_path):
    found, _ = case("one-year-no-index", tmp_path)
    assert headline(found) == ["case_shiller"]
    # Its homes gain 1% a month.
    assert found.growth.case_shiller == pytest.approx(12 * np.log(1.01), rel=0.06)
    assert found.growth.local_trend == pytest.approx(12 * np.log(1.01), rel=0.01)

    write_study(tmp_path, SALES + '[price_index]\nfrequency = "year"')
    output = housing("run", tmp_path, "--select", "price_index").output
    reason = 'Stratified median: The sales fall in one period: frequency = "quarter"'
    assert f"No index is usable. {reason}" in output
    assert 'No pair spans two periods: frequency = "quarter" would work' in output
    assert not query(tmp_path, "FROM index_verdict").headline.any()


@pytest.mark.slow
def test_empty_periods_name_a_frequency_that_does_work(tmp_path):
    found, notes = case("empty-periods", tmp_path)
    assert found.verdict.case_shiller == "unusable"
    assert 'frequency = "year" would work' in found.reasons.case_shiller
    assert 'frequency = "year" would work' in notes[0]
    build(write_study(tmp_path, SALES + '[price_index]\nfrequency = "year"'), until="price_index")
    assert set(query(tmp_path, "FROM price_index").status) == {"ok"}
