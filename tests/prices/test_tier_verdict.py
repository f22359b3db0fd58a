"""The tiers' referee and verdict, in markets that mislead one or the other."""

import duckdb
import numpy as np
import pandas as pd
import pytest

from housing_dagster.cli.headlines import headlines
from housing_dagster.indexes import NotEstimable, fit_tiers, make_pairs
from housing_dagster.warehouse.catalog import open_views
from housing_dagster.warehouse.store import Store
from tests.helpers import build, query, write_study
from tests.prices.tier_markets import KINDS, market_trial, simulate_market, verdict_trial
from tests.prices.towns import simulate_town

pytestmark = pytest.mark.slow
TOWN = {"homes": 5000, "years": 20, "step": 12}
QUICK = {"frequency": "year", "replications": 100}


@pytest.mark.calibration
def test_sound_tiers_are_right_and_most_markets_with_lasting_shocks_are_sound():
    trials = pd.DataFrame(
        verdict_trial(simulate_town([seed, number], gap=gap, fade=fade, **TOWN)[0], gap, alone=True)
        | {"fade": fade}
        for number, (fade, gap) in enumerate(
            [(0, 0), (0, 0.01), (0, -0.01), (0.07, 0), (0.07, 0.01)]
        )
        for seed in range(12 if fade else 8)
    )
    lasting, fading = trials[trials.fade == 0], trials[trials.fade > 0]
    assert fading.unscaled_error.mean() < -0.007
    for sound in ("sound", "sound_alone"):
        assert lasting[sound].mean() >= 0.85
        assert (trials.error[trials[sound]].abs() < 0.003).mean() >= 0.9
    assert abs(fading.referee_error.mean()) < 0.001
    assert trials.referee_covers.mean() >= 0.85


@pytest.mark.calibration
def test_the_quoted_gap_or_range_is_near_the_truth_in_each_kind_of_market():
    trials = pd.DataFrame(
        market_trial([seed, number], **market) | {"kind": kind}
        for number, (kind, market) in enumerate(KINDS.items())
        for seed in range(100, 106)
    )
    by_kind = trials.groupby("kind").mean()
    assert trials.right.mean() >= 0.9
    assert (by_kind.right >= 5 / 6).all()
    assert (by_kind.width < 0.008).all()
    assert (by_kind.width[["own shocks last", "places' shocks last"]] < 0.001).all()
    assert dict(by_kind.scaled) == {kind: kind == "own shocks fade" for kind in KINDS}
    assert not trials.overruled[trials.kind != "cheap homes flipped or improved"].any()


@pytest.mark.parametrize(("fade", "share"), [(0, 1), (0.07, 0)])
def test_the_spread_widens_by_the_walk_only_if_shocks_last(fade, share):
    sales, _ = simulate_town(0, fade=fade, **TOWN | {"homes": 15_000})
    verdict = fit_tiers(sales[["property_id", "sale_date", "price"]], **QUICK).verdict
    assert verdict.widening == pytest.approx(share * 0.07**2, abs=3 * verdict.widening_std_error)
    assert verdict.widening_std_error < 0.07**2 / 10
    assert verdict.verdict == ("doubtful" if fade else "sound")
    assert verdict.gap_low - 0.003 < 0 < verdict.gap_high + 0.003
    assert "There is no referee" in verdict.reasons


@pytest.mark.parametrize("lacking", [[], ["square_feet", "bedrooms"], ["neighbourhood"]], ids=str)
def test_the_referees_rule_can_be_chosen_and_allows_for_homes_in_the_wrong_tier(lacking):
    sales, _ = simulate_town(0, fade=0.07, gap=0.01, graded_gap=True, **TOWN | {"homes": 30_000})
    result = fit_tiers(sales.drop(columns=lacking), rule="predicted_value", **QUICK)
    assert result.verdict.gap == pytest.approx(0.01, abs=0.002)
    assert result.verdict.raw_gap < result.verdict.gap
    assert result.verdict.verdict == "sound"
    assert result.tests.p_value[0] < 0.001
    assert "They are sound" in result.summary()


def test_a_homes_own_prices_do_not_choose_its_tier():
    # Each place has four homes and says nothing of their prices, unless a home's own are counted.
    sales, _ = simulate_town(0, **TOWN)
    sales = sales[["property_id", "sale_date", "price"]].assign(
        neighbourhood=sales.property_id // 4
    )
    with pytest.raises(NotEstimable, match="say too little of the prices"):
        fit_tiers(sales, rule="predicted_value", **QUICK)
    with pytest.raises(NotEstimable, match="square_feet or neighbourhood"):
        fit_tiers(make_pairs(sales), rule="predicted_value", **QUICK)


@pytest.mark.parametrize("rule", ["pair_average", "first_sale", "second_sale"])
def test_fading_shocks_scale_the_correction_and_the_papers_can_still_be_had(rule):
    pairs = make_pairs(simulate_market(0, homes=30_000, **KINDS["own shocks fade"]))
    scaled, papers = (
        fit_tiers(pairs, rule=rule, fading=each, **QUICK) for each in ("auto", "none")
    )
    assert scaled.verdict.lasting_share < 0.3
    assert scaled.verdict.gap == pytest.approx(0, abs=0.003)
    assert scaled.verdict.unscaled_gap == pytest.approx(papers.verdict.gap)
    assert (papers.verdict.lasting_share, papers.verdict.verdict) == (1, "doubtful")
    assert papers.verdict.gap < -0.007 < -0.003 < papers.verdict.gap_high
    assert papers.tests.p_value[0] < 0.001 < scaled.tests.p_value[0]


@pytest.mark.parametrize(
    "market",
    [
        {"extensions": 0.02},
        {"walk": 0.02, "place_walk": 0.04, "places": 600},
        KINDS["cheap homes flipped or improved"],
    ],
    ids=str,
)
def test_the_referee_is_not_misled_by_what_follows_a_first_sale(market):
    verdict = fit_tiers(simulate_market(0, homes=30_000, **market), **QUICK).verdict
    assert verdict.referee_gap == pytest.approx(0, abs=0.003)


def test_a_referee_with_todays_sizes_opens_a_range_and_does_not_overrule():
    sales = simulate_market(0, homes=30_000, **KINDS["size measured after extensions"])
    result = fit_tiers(sales, **QUICK)
    verdict = result.verdict
    assert (verdict.basis, verdict.verdict) == ("tiers", "doubtful")
    assert verdict.gap_low == verdict.quoted_gap == verdict.gap == pytest.approx(0, abs=0.003)
    assert verdict.gap_high == verdict.referee_gap > 0.004
    assert "Sizes as they were at each sale" in verdict.reasons
    assert f"range of {100 * verdict.gap:+.2f} to {100 * verdict.gap_high:+.2f}" in result.summary()


def test_flips_make_tiers_doubtful_where_no_referee_checks_them():
    pairs = make_pairs(simulate_market(0, **KINDS["cheap homes flipped or improved"]))
    verdict = fit_tiers(pairs, **QUICK).verdict
    assert verdict.verdict == "doubtful"
    assert "flipped or improved" in verdict.reasons


def test_verdicts_that_were_stored_without_a_range_are_still_quoted():
    stored = {"market": "all", "gap": 0.01, "gap_std_error": 0.001, "raw_gap": 0.02}
    stored |= {"referee_gap": 0.011, "referee_std_error": 0.001, "basis": "tiers"}
    with duckdb.connect() as db:
        db.register("tier_verdict", pd.DataFrame([stored | {"verdict": "sound", "reasons": ""}]))
        db.execute("CREATE TABLE tier_test (market TEXT, hypothesis TEXT, p_value DOUBLE)")
        ((_, shown),) = headlines(db, ["tier_index"])
    assert list(shown.gap) == ["+1.00"]
    assert "range" not in shown


def test_a_file_too_short_for_a_referee_can_still_be_sorted_by_its_rule():
    sales, options = simulate_market(0, years=2, years_held=2), QUICK | {"frequency": "quarter"}
    assert "too few homes were held for 24 months" in fit_tiers(sales, **options).verdict.reasons
    assert set(fit_tiers(sales, rule="predicted_value", **options).table.status) == {"ok"}


def test_headlines_and_starter_homes_do_not_rest_on_tiers_that_fail(tmp_path):
    flipped = simulate_market(0, years=20, flips=0.3, discount=0.25)
    extended = simulate_market(0, years=20, **KINDS["size measured after extensions"])
    once = flipped.drop_duplicates("property_id", keep="last")
    markets = {"10001": flipped, "10002": once, "10003": extended}
    sales = pd.concat(own.assign(market=market) for market, own in markets.items())
    months = pd.DataFrame({"date": pd.date_range("2018-01-01", "2019-12-01", freq="MS")})
    areas = months.merge(pd.DataFrame({"area": list(markets)}), "cross")
    series = {
        "house_price_indexes": areas.assign(value=100),
        "family_incomes": areas.assign(value=80_000),
        "mortgage_rates": months.assign(value=0.04),
        "expectations": months.assign(value=0.02),
    }
    config = "".join(f'{name}.path = "{name}.csv"\n' for name in ("sales", *series))
    config += """
        tiers.replications = 100
        price_index = { frequency = "year", estimators = ["case_shiller", "hedonic"] }
        affordability.backcast = "none"
        affordability.areas.10001 = { home_value = 300000, value_date = 2018-01-01 }
        affordability.areas.10003 = { home_value = 300000, value_date = 2018-01-01 }
        affordability.areas.10002 = { home_value = 300000, value_date = 2018-01-01 }
    """
    write_study(tmp_path, config, sales=sales, **series)
    built = build(tmp_path, until="market_profile", skip=["index_quality", "index_comparison"])

    verdicts = query(tmp_path, "FROM tier_verdict")
    assert list(verdicts.verdict) == ["unusable", "unusable", "doubtful"]
    assert verdicts.gap[0] > 0.007
    assert verdicts.quoted_gap[0] == verdicts.referee_gap[0]
    refereed, alone, _ = query(tmp_path, "FROM market_profile").itertuples()
    assert abs(refereed.high_tier_growth - refereed.low_tier_growth) < 0.004
    assert np.isnan([alone.low_tier_growth, alone.tier_p_value, refereed.tier_p_value]).all()
    with open_views(Store(tmp_path)) as db:
        ((_, shown),) = headlines(db, ["tier_index"])
    assert shown.gap.astype(float).tolist() == pytest.approx(
        list(100 * verdicts.quoted_gap), abs=0.05, nan_ok=True
    )
    assert list(map(float, shown["range"][2].split(" to "))) == pytest.approx(
        [100 * verdicts.gap[2], 100 * verdicts.referee_gap[2]], abs=0.05
    )
    assert "contradicts the corrected gap" in shown.attrs["remarks"][0]

    homes = query(tmp_path, "FROM starter_homes").groupby("area")
    assert list(homes.basis.first()) == ["referee", "all_homes", "tiers"]
    growth = np.log(homes.home_value.last() / homes.home_value.first())
    carriers = {
        "10001": "referee_index WHERE tier = 1",
        "10002": "price_index WHERE is_headline",
    }
    for market, rows in carriers.items():
        levels = query(tmp_path, f"FROM {rows} AND market = '{market}' ORDER BY period")["level"]
        assert growth[market] == pytest.approx(np.log(levels.iloc[-1] / levels[0]), abs=0.04)
    caveats = (
        query(tmp_path, "FROM dhai_variants WHERE kind = 'starter_home'").groupby("area").caveat
    )
    assert "referee contradicts" in caveats.first()["10001"]
    assert "unusable" in caveats.first()["10002"]
    assert len(built["starter_homes"].notes) == 3
