"""Sales, pairs and appraisals, on rows whose fate can be read off by eye."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers import SALES, build, query, reasons, write_study
from tests.in_memory import judged

ESTIMATES = ("price_index", "tier_index")
ROWS = [
    ("a,2000-01-15,100000,d1,1950", None),
    ("a,2000-01-15,100000,d1,1950", "duplicate"),
    ("a,2003-01-15,1,d2,1950", "nominal_price"),
    ("a,2005-01-15,150000,d3,1950", None),
    ("b,2001-01-15,900000,d4,", "multi_parcel"),
    ("c,2001-01-15,900000,d4,", "multi_parcel"),
    ("d,2001-02-15,500000,d5,", "multi_parcel"),
    ("e,2001-02-15,0,d5,", "nominal_price"),
    ("f,2001-03-15,70000,0:0,0", None),
    ("g,2001-03-15,80000,0:0,9999", None),
    ("h,1900-01-01,100000,d6,", "placeholder_date"),
    ("h,9999-12-31,100000,d7,", "placeholder_date"),
    ("h,2199-01-01,100000,d8,", "future_date"),
    ("h,1979-01-01,100000,d9,", "outside_dates"),
    ("i,1999-06-01,20000,d10,2002", "before_construction"),
    ("i,2002-06-01,200000,d11,2002", None),
    ("i,2002-11-30,210000,d12,2002", None),
    ("j,2004-01-01,100000,d13,", "conflicting_prices"),
    ("j,2004-01-01,120000,d14,", "conflicting_prices"),
    ("k,1990-01-01,100000,d15,", "before_construction"),
    ("l,soon,100000,d16,", "unreadable_sale_date"),
    ("m,2004-01-01,,d17,", "missing_price"),
    (",2004-01-01,100000,d18,", "missing_property_id"),
]


@pytest.mark.slow
def test_each_flawed_sale_is_set_aside_with_its_reason(tmp_path):
    sales = "property_id,sale_date,price,deed_id,year_built\n" + "\n".join(row for row, _ in ROWS)
    config = SALES + '[properties]\npath = "built.csv"\n[cleaning]\nearliest_date = 1980-01-01'
    write_study(tmp_path, config, sales=sales, built="property_id,year_built\nk,1995\nk,2010\n")
    build(tmp_path, skip=ESTIMATES)

    expected = dict(enumerate((reason for _, reason in ROWS), start=2))
    kept = dict.fromkeys(query(tmp_path, "FROM sales").source_row)
    assert reasons(tmp_path, "sales") | kept == expected
    pairs = query(tmp_path, "SELECT property_id, first_price, second_price FROM repeat_pairs")
    assert pairs.values.tolist() == [["a", 100000, 150000]]
    assert reasons(tmp_path, "repeat_pairs") == {18: "short_hold"}


def test_growth_is_trimmed_within_each_market_and_homes_do_not_pair_across_markets():
    sales = "property_id,market,sale_date,price\n" + "".join(
        f"{home},{market},2000-01-01,100000\n{home},{market},2002-01-01,{start + home * 1000}\n"
        for market, start in (("slow", 100_000), ("fast", 300_000))
        for home in range(20)
    )
    settings = "price_index.trim = [0.05, 0.95]"
    cleaned, pairs = judged("sales", "repeat_pairs", settings=settings, raw_sales=sales)

    trimmed = pairs.rows.dropna(subset="reason")[["market", "property_id", "reason"]]
    assert trimmed.values.tolist() == [
        [market, home, "trimmed_growth"] for market in ("fast", "slow") for home in ("0", "19")
    ]
    assert (cleaned.reasons, len(pairs.kept)) == ({}, 36)
    assert "multi_parcel (no deed_id)" in cleaned.said[0]


def test_condition_transitions_match_a_count_by_eye():
    appraisals = """
        property_id,market,appraisal_date,condition
        a,x,2012-01-01,C3
        a,x,2012-01-01,c3
        a,x,2014-01-01,4
        a,x,2016-01-01,C3
        b,x,2012-01-01,C3
        b,x,2015-01-01,C3
        b,x,2017-01-01,good
        b,y,2012-01-01,C3
        b,y,2013-01-01,C1
        b,y,2013-01-01,C2
        b,y,2018-01-01,C4
    """
    tables = ("appraisals", "appraisal_pairs", "condition_transitions")
    rated, _, transitions = judged(*tables, raw_appraisals=appraisals)

    conflicts = dict.fromkeys([10, 11], "conflicting_conditions")
    assert rated.reasons == {3: "duplicate", 8: "unknown_condition"} | conflicts
    shares = transitions.rows.groupby("market").share.agg(list)
    assert shares["x"] == [0.5, 0.5, 1, 0]
    assert shares["y"] == [0, 1]
    assert shares["all"] == pytest.approx([1 / 3, 2 / 3, 1, 0])


@pytest.mark.slow
def test_a_file_of_several_row_groups_gives_every_pair(tmp_path):
    """Finding resold homes, and counting their pairs, rest on the order in which sales are read."""
    rng = np.random.default_rng(0)
    days = pd.to_timedelta(rng.integers(0, 7000, size := 300_000), "D")
    sales = pd.DataFrame(
        {
            "property_id": rng.integers(10**5, 9 * 10**5, size),
            "market": rng.choice(list("ab"), size),
        }
    )
    sales = sales.assign(sale_date=pd.Timestamp("2000") + days, price=rng.integers(1e5, 1e6, size))
    sales = sales.drop_duplicates(["property_id", "market", "sale_date"])
    config = SALES + "[price_index]\nmin_holding_months = 0\ntrim = [0, 1]"
    built = build(write_study(tmp_path, config, sales=sales), until="repeat_pairs")
    assert built["sales"].rows == len(sales)
    assert built["repeat_pairs"].rows == sales.duplicated(["property_id", "market"]).sum()
