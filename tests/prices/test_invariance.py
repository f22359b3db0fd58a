"""Pairs and indexes do not depend on how the sales were written down."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from housing_dagster.estimators.prices.catalogue import PLAIN_REPEAT_SALES
from housing_dagster.indexes import fit_index, make_pairs
from tests.helpers import build, market_sales, query, write_study

pytestmark = pytest.mark.slow
seeded = settings(derandomize=True, database=None, deadline=None, phases=[Phase.generate])
seeds = st.integers(0, 2**31)
crowded_sales = st.lists(
    st.tuples(st.sampled_from("pqr"), st.integers(0, 12), st.sampled_from([1e5, 1.5e5, 2e5])),
    min_size=1,
    max_size=15,
).map(
    lambda rows: pd.DataFrame(
        [(home, pd.Timestamp(2010 + half // 2, 1 + half % 2 * 6, 1), p) for home, half, p in rows],
        columns=["property_id", "sale_date", "price"],
    )
)


@settings(seeded, max_examples=25)
@given(crowded_sales, seeds)
def test_pairs_join_each_homes_consecutive_sales_in_any_row_order(sales, seed):
    expected = set()
    for home, own in sales.groupby("property_id"):
        prices = own.groupby("sale_date").price
        days = prices.first().index[prices.nunique() == 1]
        expected |= {(home, days[n], days[n + 1]) for n in range(len(days) - 1)}
    pairs = make_pairs(sales.sample(frac=1, random_state=seed), min_holding_months=0)
    assert sorted(map(tuple, pairs.iloc[:, :3].values)) == sorted(expected)


@pytest.mark.parametrize("estimator", PLAIN_REPEAT_SALES)
@settings(seeded, max_examples=4)
@given(seeds, st.floats(1e-4, 1e4))
def test_row_order_and_the_currency_unit_leave_an_index_alone(estimator, seed, unit):
    sales = market_sales("a", seed=seed)
    other = sales.sample(frac=1, random_state=seed).assign(price=sales.price * unit)
    tables = (fit_index(each, estimator, frequency="quarter").table for each in (sales, other))
    pd.testing.assert_frame_equal(*tables, rtol=1e-7)


@settings(seeded, max_examples=3)
@given(seeds, st.integers(2, 4), st.sampled_from([100, 1 / 8]))
def test_a_study_ignores_row_order_file_splits_and_the_unit(tmp_path_factory, seed, files, unit):
    sales = market_sales("ab", pairs=200, seed=seed)
    sales = pd.concat([sales, sales.head(20), sales.tail(5).assign(price=9e5)], ignore_index=True)
    rng = np.random.default_rng(seed)
    other = sales.iloc[rng.permutation(len(sales))].assign(price=sales.price * unit)
    parts = {f"sales_{n}": part for n, part in other.groupby(rng.integers(files, size=len(other)))}
    config = 'sales.path = "sales*.csv"\ncleaning.nominal_price = 0'
    studies = [
        write_study(tmp_path_factory.mktemp("study"), config, **each)
        for each in ({"sales": sales}, parts)
    ]
    for study in studies:
        build(study, until="price_index")
    pairs = "SELECT market, property_id, first_date, second_date FROM repeat_pairs"
    for sql in (pairs, "FROM price_index"):
        pd.testing.assert_frame_equal(*(query(study, sql) for study in studies), rtol=1e-7)
