"""A recorder's loans, on rows whose fate can be read off by eye."""

import numpy as np
import pandas as pd
import pytest

from housing_dagster.errors import ConfigurationError, DataError
from tests.helpers import SALES, build_only, query, reasons, write_study

pytestmark = pytest.mark.slow
LOANS = SALES + '[[mortgages]]\npath = "loans.csv"\n[ltv]\namortization_years = 0\n'


def financing(folder):
    rows = query(folder, "SELECT property_id, financing, loan_amount FROM sale_loans")
    return [(home, kind, None if np.isnan(loan) else loan) for home, kind, loan in rows.values]


def test_loans_become_purchase_loans_and_refinancings(tmp_path):
    sales = """
        property_id,sale_date,price
        007,2010-03-01,200000
        cash,2010-06-01,200000
        early,2009-06-01,200000
        flip,2010-01-10,100000
        flip,2010-02-20,150000
        late,2013-01-15,200000
        no_amount,2011-01-01,200000
        one_of_many,2011-05-01,200000
        twin,2011-07-01,250000
    """
    loans = """
        property_id,loan_date,loan_amount,lender
        7,2010-03-02,160000,A
        7,2010-03-02,"$30,000",B
        7,2010-03-02,160000,A
        7,2012-05-01,150000,A
        7,2012-05-04,20000,A
        7,2012-11-01,140000,A
        cash,2010-08-01,90000,A
        flip,2010-02-19,120000,A
        no_amount,2011-01-01,,A
        one_of_many,2011-05-01,5000000,A
        unsold,2011-05-01,5000000,A
        twin,2011-07-01,200000,A
        neighbour,2011-07-01,200000,A
        7,1900-01-01,1,A
    """
    built = build_only(write_study(tmp_path, LOANS, sales=sales, loans=loans), "exclusions")
    assert financing(tmp_path) == [
        ("007", "loan", 190_000),
        ("cash", "cash", 0),
        ("early", "unknown", None),
        ("flip", "cash", 0),
        ("flip", "loan", 120_000),
        ("late", "unknown", None),
        ("no_amount", "unknown", None),
        ("one_of_many", "unknown", None),
        ("twin", "loan", 200_000),
    ]
    assert reasons(tmp_path, "recorded_loans") == {
        4: "duplicate",
        10: "no_amount",
        11: "blanket_loan",
        12: "home_not_in_sales",
        14: "home_not_in_sales",
        15: "placeholder_date",
    }
    assert "2 of 9 sales lie where" in built["recorded_loans"].notes[0]
    loans = query(tmp_path, "SELECT property_id, purpose, amount FROM loans")
    assert loans.values.tolist() == [
        ["007", "purchase", 190_000],
        ["007", "refinancing", 170_000],
        ["007", "refinancing", 140_000],
        ["cash", "purchase", 0],
        ["cash", "refinancing", 90_000],
        ["flip", "purchase", 120_000],
        ["twin", "purchase", 200_000],
    ]
    assert list(reasons(tmp_path, "ltv_sales").values()).count("unknown_loan") == 4


def test_a_loans_id_shows_a_blanket_and_a_sales_own_loan_comes_first(tmp_path):
    sales = """
        property_id,sale_date,price,loan_amount
        a,2010-03-01,200000,
        b,2010-03-01,200000,
        c,2010-03-01,200000,111000
    """
    loans = """
        property_id,loan_id,loan_date,loan_amount
        a,1,2010-03-01,150000
        z,1,2010-03-01,150000
        b,2,2010-03-01,75000
        b,3,2010-03-01,75000
        c,4,2010-03-01,150000
    """
    build_only(write_study(tmp_path, LOANS, sales=sales, loans=loans), "loans")
    assert financing(tmp_path)[:2] == [("a", "unknown", None), ("b", "loan", 150_000)]
    assert list(query(tmp_path, "FROM loans").amount) == [150_000, 111_000]


@pytest.fixture
def town():
    """Thirty sales a month for five years, of which two in three have a loan."""
    days = pd.date_range("2010", "2014-12", freq="MS").repeat(30) + pd.Timedelta(days=9)
    sales = pd.DataFrame({"property_id": np.arange(len(days)) + 1000, "sale_date": days})
    sales = sales.assign(price=200_000 + sales.index, county="55079")
    loans = sales[sales.index % 3 > 0].rename(columns={"sale_date": "loan_date"})
    return sales, loans[["property_id", "loan_date"]].assign(loan_amount=150_000)


def test_gaps_in_the_loans_are_unknown_and_not_cash(tmp_path, town):
    sales, loans = town
    stray, day = loans.index == 1, loans.loan_date
    held = stray | day.between("2011", "2011-12-31") | day.between("2013", "2014-06-30")
    elsewhere = sales.assign(property_id=sales.property_id + 9000, county="55133")[:600]
    write_study(tmp_path, LOANS, sales=pd.concat([sales, elsewhere]), loans=loans[held])
    build_only(tmp_path, "loan_coverage")
    years = query(tmp_path, "SELECT financed, cash, unknown FROM loan_coverage")
    assert years.values.tolist() == [
        [0, 0, 360 + 360],
        [240, 120, 240],
        [0, 0, 360],
        [240, 120, 0],
        [120, 60, 180],
    ]

    write_study(tmp_path, LOANS + "[linking]\ncovered_years = [2011, 2012]", sales=sales)
    build_only(tmp_path, "loan_coverage")
    assert list(query(tmp_path, "FROM loan_coverage").cash) == [0, 120, 360, 0, 0]


def test_a_sale_with_an_unknown_loan_ends_its_sellers_time(tmp_path):
    sales = """
        property_id,sale_date,price
        a,2010-02-01,100000
        a,2011-02-01,50000
        a,2012-02-01,100000
        a,2013-02-01,100000
        a,2015-02-01,100000
    """
    loans = """
        property_id,loan_date,loan_amount
        a,2010-02-01,80000
        a,2011-02-01,0
        a,2011-09-01,10000
        a,2012-02-01,0
        a,2013-02-01,70000
    """
    build_only(write_study(tmp_path, LOANS, sales=sales, loans=loans), "ltv_at_sale", "exclusions")
    assert reasons(tmp_path, "ltv_sales") == {4: "unknown_loan", 6: "unknown_loan"}
    assert reasons(tmp_path, "loans") == {3: "unknown_loan", 4: "owner_not_followed"}
    at_sale = query(tmp_path, "FROM ltv_at_sale")
    assert list(at_sale.buyer_ltv) == pytest.approx([0.8, np.nan, 0.7], nan_ok=True)
    assert list(at_sale.seller_ltv) == pytest.approx([np.nan, 1.6, np.nan], nan_ok=True)
    assert "unknown loan" in at_sale.caveat[0]


def test_small_refinancings_are_shown_and_can_be_set_aside(tmp_path, town):
    sales, loans = town
    later = loans[:200].assign(loan_date=pd.Timestamp("2014-01-01"), loan_amount=30_000)
    build_only(
        write_study(tmp_path, LOANS, sales=sales, loans=pd.concat([loans, later])), "ltv_summary"
    )
    assert query(tmp_path, "FROM ltv_summary").caveat.str.contains("second liens").all()

    build_only(write_study(tmp_path, LOANS + "[linking]\nsecond_lien_below = 0.5"), "ltv_summary")
    assert query(tmp_path, "FROM ltv_summary").caveat.isna().all()
    assert set(query(tmp_path, "FROM loans").purpose) == {"purchase"}


def test_ids_that_do_not_agree_are_warned_of(tmp_path, town):
    sales, loans = town
    write_study(tmp_path, LOANS, sales=sales, loans=loans.assign(property_id=loans.index + 50_000))
    built = build_only(tmp_path, "sale_loans")
    assert built["recorded_loans"].warnings[0].startswith("Only 0 of 1,800 sales have a purchase")
    assert set(query(tmp_path, "FROM sale_loans").financing) == {"unknown"}

    write_study(tmp_path, LOANS, loans=loans.drop(columns="property_id"))
    with pytest.raises(ConfigurationError, match="no column 'property_id'"):
        build_only(tmp_path, "sale_loans")


MASTER = """
    DOCUMENT ID,CRFN,BOROUGH,DOC. TYPE,DOC. DATE,DOC. AMOUNT,RECORDED / FILED,% TRANSFERRED
    1,,3,DEED,04/14/2010,500000,04/20/2010,100
    2,,3,MTGE,04/14/2010,400000,04/20/2010,0
    3,,4,DEED,,300000,06/15/2010,0
    4,,3,DEED,04/14/2010,900000,04/20/2010,100
    5,,3,DEED,04/14/2010,250000,04/20/2010,50
    6,,1,DEED,04/14/2010,9000000,04/20/2010,100
    7,,3,MTGE,05/14/2012,20000,05/20/2012,0
    8,,3,M&CON,05/14/2012,410000,05/20/2012,0
    9,,4,MTGE,06/15/2010,2000000,06/20/2010,0
    10,,3,SAT,05/14/2012,0,05/20/2012,0
    11,,3,DEED,04/14/2010,500000,04/20/2010,100
    1,,3,DEED,04/14/2010,500000,04/20/2010,100
"""
LEGALS = """
    DOCUMENT ID,BOROUGH,BLOCK,LOT,EASEMENT,PARTIAL LOT,AIR RIGHTS,SUBTERRANEAN RIGHTS,PROPERTY TYPE
    1,3,108,15,N,E,N,N,D2
    1,3,108,15,N,E,N,N,D2
    2,3,108,15,N,E,N,N,D2
    3,4,20,1001,N,E,N,N,SC
    4,3,5,1,N,E,N,N,D1
    4,3,5,2,N,E,N,N,VR
    5,3,6,1,N,E,N,N,D1
    6,1,7,1,N,E,N,N,OF
    7,3,108,15,N,E,N,N,D2
    8,3,108,15,N,E,N,N,D2
    9,4,20,1001,N,E,N,N,SC
    9,4,20,1002,N,E,N,N,SC
"""
ACRIS = 'sales.path = "master.csv"\nmortgages.path = "master.csv"\nltv.amortization_years = 0\n'


def test_acris_gives_both_sales_and_mortgages(tmp_path):
    write_study(tmp_path, ACRIS + 'legals.path = "legals.csv"', master=MASTER, legals=LEGALS)
    build_only(tmp_path, "exclusions")
    sales = query(tmp_path, "SELECT property_id, sale_date::VARCHAR, county, units FROM sales")
    assert sales.values.tolist() == [
        ["3|108|15", "2010-04-14", "36047", 2],
        ["4|20|1001", "2010-06-15", "36081", 1],
    ]
    aside = {row: why for row, why in reasons(tmp_path, "sales").items() if why != "not_a_deed"}
    assert aside == {
        5: "multi_parcel",
        6: "partial_sale",
        7: "not_a_home",
        12: "not_in_legals",
        13: "duplicate",
    }
    assert financing(tmp_path) == [("3|108|15", "loan", 400_000), ("4|20|1001", "unknown", None)]
    assert reasons(tmp_path, "recorded_loans")[10] == "blanket_loan"
    assert list(query(tmp_path, "FROM recorded_loans WHERE first_lien").total_amount) == [
        4e5,
        4.1e5,
    ]


def test_acris_says_that_it_needs_its_legals(tmp_path):
    with pytest.raises(DataError, match=r"\[\[legals\]\]"):
        build_only(write_study(tmp_path, ACRIS, master=MASTER), "sales")
