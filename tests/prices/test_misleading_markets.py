"""Situations that mislead an index, and what its verdict makes of them."""

import numpy as np
import pandas as pd
import pytest

from housing_dagster.charts.figures import draw
from housing_dagster.charts.prices import price_index
from housing_dagster.estimators.prices.index_span import Path
from housing_dagster.indexes import fit_indexes
from tests.folders import CASES
from tests.prices import situations
from tests.prices.situations import GROWTH, town, verdicts, years_in
from tests.prices.towns import paired, simulate_town


def headline_of(found):
    (chosen,) = found[found.headline].itertuples()
    return chosen


def case(name, file, **columns):
    return pd.read_csv(CASES / name / file).rename(columns={"sale_price": "price"} | columns)


@pytest.mark.calibration
@pytest.mark.parametrize("situation", [*situations.CLEAN, *situations.MISLEADING])
def test_sound_is_earned_and_clean_markets_earn_it(situation):
    # Where most are sound, one in twenty is outside its interval by right, so more are needed.
    markets = 30 if situation is situations.seasons else 10 if situation in situations.CLEAN else 4
    found = situations.trials(situation, range(100, 100 + markets))
    assert found.sound_but_wrong <= 0.1 * found.sound
    assert found.sound >= 0.9 or situation in situations.MISLEADING


@pytest.mark.parametrize(
    ("situation", "estimator", "cause", "remedy"),
    [
        (situations.mix_shifts_with_no_place, "hedonic", "homes that sell change", "a place"),
        (situations.assessments_reset_at_sales, "assessment_ratio", "date of their", "one assess"),
        (situations.each_years_own_assessment, "assessment_ratio", "date of their", "one assess"),
        (situations.foreclosures_grow, "hedonic", "Foreclosures' share", "exclude_foreclosures"),
        (situations.prices_are_top_coded, "case_shiller", "top-coded", "`exclude`"),
        (situations.flats_lag_and_resell_fast, "case_shiller", "move apart", "each kind a market"),
        (situations.a_district_enters, "hedonic", "enter the file part-way, around 2003", "market"),
    ],
)
def test_each_reason_names_its_cause_and_a_remedy(situation, estimator, cause, remedy):
    found = fit_indexes(situation(0)[0], estimators=estimator).verdicts.iloc[0]
    assert found.verdict == "doubtful"
    assert cause in found.reasons and remedy in found.reasons


def test_the_remedy_for_foreclosures_works():
    chosen = headline_of(verdicts(situations.foreclosures_grow(0)[0], exclude_foreclosures=True))
    assert chosen.verdict == "sound"
    assert chosen.growth == pytest.approx(GROWTH, abs=2.5 * chosen.growth_std_error)


def test_a_place_that_leaves_is_noticed_and_one_that_is_renamed_is_not():
    sales = town(0)
    third = sales.neighbourhood.str.removeprefix("place ").astype(int) < 10
    late = years_in(sales) > 3

    def reasons(sales):
        return fit_indexes(sales, estimators="hedonic").verdicts.reasons[0]

    assert "leave the file part-way" in reasons(sales[~(third & late)])
    renamed = sales.neighbourhood.mask(third & late, "new " + sales.neighbourhood)
    resold = sales.property_id.isin(sales.property_id[late]) & sales.property_id.duplicated(False)
    assert "part-way" not in reasons(sales.assign(neighbourhood=renamed)[resold])


@pytest.mark.parametrize(("frequency", "step"), [("month", 1), ("quarter", 3)])
@pytest.mark.parametrize("months", [15, 18, 30, 42, 81])
def test_growth_is_exact_whatever_the_seasons(frequency, step, months):
    month = np.arange(0, months, step)
    swing = np.array([0, 1, 5, 2, 7, 9, 4, 4, 8, 3, 1, 6]) / 100
    periods = pd.date_range("2000", periods=len(month), freq=f"{step}MS")
    counts, base = np.full(len(month), 50), np.eye(len(month))[0]
    log_index = 0.04 * month / 12 + swing[month % 12]
    path = Path(frequency, periods, counts, log_index, np.eye(len(month)), base, 360 + month)
    growth = path.growth(path.quoted(from_base=False))
    assert growth.free_of_seasons and growth.rate == pytest.approx(0.04, abs=1e-4)


def test_years_that_are_covered_in_part_are_compared_by_like_quarters():
    found = verdicts(situations.seasons(0)[0], frequency="year").loc["assessment_ratio"]
    assert found.growth == pytest.approx(GROWTH, abs=0.007)
    assert found.compound_growth == pytest.approx(np.exp(found.growth) - 1)


def improved(gain, seed=0):
    """Each owner adds `gain` to the home."""
    sales = town(seed, years=15, homes=6000).sort_values("sale_date")
    owners = sales.groupby("property_id").cumcount()
    return paired(sales.assign(price=sales.price * np.exp(gain * owners)))


def test_growth_net_of_improvements_is_least_squares_with_a_constant():
    import statsmodels.api as sm

    pairs = improved(0.06)
    graded = fit_indexes(pairs, estimators="case_shiller", frequency="year")
    found = graded.verdicts.iloc[0]
    assert found.improvements_matter and "Quote both" in found.reasons
    assert found.growth > GROWTH + 0.007
    assert found.growth_net_of_improvements == pytest.approx(GROWTH, abs=0.003)

    first, second = (pairs[name].dt.to_period("M") for name in ("first_date", "second_date"))
    held = second.astype("int64") - first.astype("int64")
    pairs, held = pairs[held >= 24], held[held >= 24]
    dummies = [np.eye(15)[pairs[name].dt.year - 2000] for name in ("second_date", "first_date")]
    periods, growth = np.subtract(*dummies)[:, 1:], np.log(pairs.second_price / pairs.first_price)
    variance = sm.OLS(sm.OLS(growth, periods).fit().resid ** 2, sm.add_constant(held)).fit()
    peer = sm.WLS(growth, sm.add_constant(periods), 1 / variance.fittedvalues).fit()
    assert found.growth_net_of_improvements == pytest.approx(peer.params.iloc[-1] / 14, rel=1e-3)
    assert found.growth_net_std_error == pytest.approx(peer.bse.iloc[-1] / 14, rel=0.05)


def test_a_market_with_no_improvements_quotes_one_figure():
    found = fit_indexes(improved(0), estimators="case_shiller").verdicts.iloc[0]
    assert not found.improvements_matter and "Quote both" not in found.reasons


def test_indexes_that_end_far_apart_are_not_both_sound():
    sales, _ = simulate_town(0, homes=6000, years=20, flips=0.15)
    found = fit_indexes(sales.drop(columns="assessed_value"), frequency="year").verdicts
    levels = found.final_level[found.verdict == "sound"]
    assert found.final_level.max() > 1.25 * found.final_level.min()
    assert levels.empty or levels.max() < 1.15 * levels.min()


def test_a_handful_of_pairs_does_not_beat_many_sales():
    rng = np.random.default_rng(0)
    year = np.r_[np.repeat([2017, 2019], 11), rng.choice([2017, 2018, 2019], 66)]
    price = 2e5 * 1.13 ** (year - 2017) * rng.lognormal(0, 0.1, 88)
    price[:11] = price[11:22] / rng.normal(5.68, 0.05, 11)
    homes = np.r_[np.tile(np.arange(11), 2), 11 + np.arange(66)]
    dates = pd.to_datetime({"year": year, "month": rng.integers(1, 13, 88), "day": 1})
    sales = pd.DataFrame({"property_id": homes, "sale_date": dates, "price": price})
    chosen = headline_of(fit_indexes(sales).verdicts)
    assert chosen.estimator == "median" and 120 < chosen.final_level < 150


def test_prices_that_are_all_over_the_place_are_not_met_with_add_sales():
    sales = town(0, homes=600)[["property_id", "sale_date", "price"]]
    sales["price"] = np.random.default_rng(0).permutation(sales.price) ** 3
    reasons = verdicts(sales, frequency="year").reasons
    assert "or are misread" in reasons.case_shiller and "Add sales" not in reasons.case_shiller


def test_a_thin_year_is_marked_in_the_table_the_reasons_and_the_chart():
    graded = fit_indexes(case("thin-year-dip", "sales.csv", parcel_id="property_id"))
    assert "2017 is thin" in headline_of(graded.verdicts).reasons
    assert not (graded.verdicts.verdict == "sound").any()
    table = graded.results["case_shiller"].table
    assert list(table.period[table.thin].dt.year) == [2017]
    lines = {line.get_label(): line for line in draw(price_index, table).axes[0].lines}
    assert list(lines["Thin: far fewer sales"].get_ydata()) == list(table.level[table.thin])


def test_stray_dates_do_not_set_the_base():
    sales = case("stray-dates-set-the-base", "roll.csv", market_value="assessed_value")
    graded = fit_indexes(sales)
    chosen = headline_of(graded.verdicts)
    assert (chosen.first_period.year, chosen.last_period.year) == (2021, 2022)
    assert chosen.final_level == pytest.approx(105, abs=1)
    assert graded.headline.levels["2021"].item() == 100
