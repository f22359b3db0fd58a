"""The three-part fit of pairs' errors, and what the referee knows, against planted truth."""

import numpy as np
import pandas as pd
import pytest

from housing_dagster.estimators.prices.all_sales.sample import Sales
from housing_dagster.estimators.prices.tiers import referee, spread
from housing_dagster.estimators.sales.pairs import Pairs
from tests.prices.tier_markets import simulate_market
from tests.prices.towns import paired


def fading_of(**market):
    pairs = paired(simulate_market(0, homes=60_000, years=24, **market))
    return spread.measure(Pairs.from_frame(pairs, "quarter")).fading


def test_shocks_that_last_keep_the_whole_correction():
    fading = fading_of(walk=0.06)
    assert (fading.share, fading.share_error) == (1, 0)
    assert fading.walk == pytest.approx(0.06**2, rel=0.05)


@pytest.mark.parametrize("walk", [0, 0.04])
def test_the_walk_is_told_from_shocks_that_fade(walk):
    fading = fading_of(walk=walk, fading=0.08, fade=0.25)
    assert fading.fades[fading.misfits.argmin()] == 0.25
    assert fading.share * fading.walk == pytest.approx(walk**2, abs=0.0003)
    assert 0 < fading.share_error < 0.15


def test_a_homes_value_ignores_what_happens_after_its_first_sale():
    sales = simulate_market(0, homes=3000, places=20)
    first_year = sales.groupby("property_id").sale_date.min().dt.year.to_numpy()
    resale = sales.sort_values("sale_date").duplicated("property_id").sort_index()
    grown = np.where(resale & (sales.property_id % 5 == 0), 1.5, 1)
    booming = np.where((sales.sale_date.dt.year >= 2008) & (sales.neighbourhood < 10), 1.5, 1)
    later = sales.assign(
        square_feet=sales.square_feet * grown, price=sales.price * grown**0.8 * booming
    )
    before, after = (referee.predicted_values(Sales.from_frame(each)) for each in (sales, later))
    moved = pd.Series(after - before)
    assert moved[first_year < 2008].std() < 0.02 < 0.05 < moved[first_year > 2012].std()
    assert referee.has_only_todays_sizes(Sales.from_frame(sales))
    assert not referee.has_only_todays_sizes(Sales.from_frame(later))
    assert not referee.has_only_todays_sizes(Sales.from_frame(sales.drop(columns="square_feet")))
