"""The tiers' referee and verdict, with shocks that last and shocks that fade."""

import numpy as np
import pandas as pd
import pytest

from housing_dagster.cli.headlines import headlines
from housing_dagster.indexes import NotEstimable, fit_tiers, make_pairs
from housing_dagster.warehouse.catalog import open_views
from housing_dagster.warehouse.store import Store
from tests.helpers import build, query, write_study
from tests.prices.towns import simulate_town, tier_verdict_trial

pytestmark = pytest.mark.slow
TOWN = {"homes": 5000, "years": 20, "step": 12}
QUICK = {"frequency": "year", "replications": 100}


@pytest.mark.calibration
def test_sound_tiers_are_right_and_most_markets_with_lasting_shocks_are_sound():
    trials = pd.DataFrame(
        tier_verdict_trial([seed, number], gap, fade=fade, homes=5000, years=20) | {"fade": fade}
        for number, (fade, gap) in enumerate(
            [(0, 0), (0, 0.01), (0, -0.01), (0.07, 0), (0.07, 0.01)]
        )
        for seed in range(8)
    )
    lasting, fading = trials[trials.fade == 0], trials[trials.fade > 0]
    assert fading.error.mean() < -0.007
    for sound in ("sound", "sound_alone"):
        assert lasting[sound].mean() >= 0.85
        assert trials.right[trials[sound]].mean() >= 0.9
    assert abs(fading.referee_error.mean()) < 0.001
    assert trials.referee_covers.mean() >= 0.85


@pytest.mark.parametrize(("fade", "share"), [(0, 1), (0.07, 0)])
def test_the_spread_widens_by_the_walk_only_if_shocks_last(fade, share):
    sales, _ = simulate_town(0, fade=fade, **TOWN | {"homes": 15_000})
    verdict = fit_tiers(sales[["property_id", "sale_date", "price"]], **QUICK).verdict
    assert verdict.widening == pytest.approx(share * 0.07**2, abs=3 * verdict.widening_std_error)
    assert verdict.widening_std_error < 0.07**2 / 10
    assert verdict.verdict == ("unusable" if fade else "sound")
    assert "There is no referee" in verdict.reasons


@pytest.mark.parametrize("lacking", [[], ["square_feet", "bedrooms"], ["neighbourhood"]], ids=str)
def test_the_referees_rule_can_be_chosen_and_allows_for_homes_in_the_wrong_tier(lacking):
    sales, _ = simulate_town(0, fade=0.07, gap=0.01, graded_gap=True, **TOWN | {"homes": 15_000})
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


def test_headlines_and_starter_homes_do_not_rest_on_tiers_that_fail(tmp_path):
    town, truth = simulate_town(0, fade=0.07, **TOWN)
    bare = town[["property_id", "sale_date", "price"]]
    sales = pd.concat([town.assign(market="10001"), bare.assign(market="10002")])
    months = pd.DataFrame({"date": pd.date_range("2018-01-01", "2019-12-01", freq="MS")})
    areas = months.merge(pd.DataFrame({"area": ["10001", "10002"]}), "cross")
    series = {
        "house_price_indexes": areas.assign(value=100),
        "family_incomes": areas.assign(value=80_000),
        "mortgage_rates": months.assign(value=0.04),
        "expectations": months.assign(value=0.02),
    }
    config = "".join(f'{name}.path = "{name}.csv"\n' for name in ("sales", *series))
    config += """
        tiers.replications = 100
        price_index = { frequency = "year", estimators = "case_shiller" }
        affordability.backcast = "none"
        affordability.areas.10001 = { home_value = 300000, value_date = 2018-01-01 }
        affordability.areas.10002 = { home_value = 300000, value_date = 2018-01-01 }
    """
    write_study(tmp_path, config, sales=sales, **series)
    built = build(tmp_path, until="market_profile", skip=["index_quality", "index_comparison"])

    verdicts = query(tmp_path, "FROM tier_verdict")
    assert list(verdicts.verdict) == ["unusable", "unusable"]
    assert (verdicts.gap < -0.007).all()
    refereed, alone = query(tmp_path, "FROM market_profile").itertuples()
    assert abs(refereed.high_tier_growth - refereed.low_tier_growth) < 0.004
    assert np.isnan([alone.low_tier_growth, alone.tier_p_value, refereed.tier_p_value]).all()
    with open_views(Store(tmp_path)) as db:
        ((_, shown),) = headlines(db, ["tier_index"])
    assert shown.gap.fillna("").tolist() == [f"{100 * verdicts.referee_gap[0]:+.2f}", ""]
    assert "contradicts the corrected gap" in shown.attrs["remarks"][0]

    homes = query(tmp_path, "FROM starter_homes").groupby("area")
    assert list(homes.basis.first()) == ["referee", "all_homes"]
    growth = np.log(homes.home_value.last() / homes.home_value.first())
    assert list(growth) == pytest.approx([truth.iloc[-1]] * 2, abs=0.04)
    caveats = (
        query(tmp_path, "FROM dhai_variants WHERE kind = 'starter_home'").groupby("area").caveat
    )
    assert "referee contradicts" in caveats.first()["10001"]
    assert "unusable" in caveats.first()["10002"]
    assert len(built["starter_homes"].notes) == 2
