import pytest

from tests.helpers import build, housing, query, write_study

CONFIG = """
    house_price_indexes.path = "hpi.csv"
    mortgage_rates = { path = "rates.csv", unit = "percent" }
    family_incomes.path = "incomes.csv"
    expectations.path = "growth.csv"

    [affordability.areas]
    US = { home_value = 200000, value_date = 2000-04-01 }
    cheap = { home_value = 50000, value_date = 2000-04-01, state = "TX" }
    dear = { home_value = 200000, value_date = 2000-04-01, state = "GA", property_tax_rate = 0.02 }
    typo = { home_value = 200000, value_date = 2000-04-01 }
"""
AREAS = ("US", "cheap", "dear")
FILES = {
    "hpi": "area,date,value\n"
    + "".join(f"{a},2000,100\n{a},2007,150\n{a},2008,150\n" for a in AREAS),
    "rates": "date,value\n2007-01-04,5\n2007-01-11,7\n2007-02-01,6\n2007-03-01,6\n2007-04-05,6\n"
    "2007-10-04,6\n2008-01-03,6\n",
    "incomes": "area,date,value\n" + "".join(f"{a},2007,80000\n{a},2008,80000\n" for a in AREAS),
    "growth": "area,date,value\nUS,2007Q1,0.03\nUS,2007Q2,0.03\nUS,2007Q3,0.03\nUS,2007Q4,0.2\n"
    "US,2008Q1,0.03\ndear,2007Q1,0.04\ndear,2008Q2,0.04\n",
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = write_study(tmp_path_factory.mktemp("dhai"), CONFIG, **FILES)
    build(folder)
    return folder


@pytest.mark.parametrize(
    ("area", "cost"),
    [
        # In 2007 this family's federal bracket is 15%, and the assumed state rate adds 3%.
        ("US", 300_000 * (0.07 * (1 - 0.18) + 0.0315 - 0.03)),
        # Interest of 3,600 and property tax of 750 are below the standard deduction.
        ("cheap", 75_000 * (0.07 + 0.0315 - 0.03)),
        # Georgia's 6% is itself deductible: 15% x 0.94 + 6%. The area has its own expectations.
        ("dear", 300_000 * (0.08 * (1 - 0.201) + 0.0315 - 0.04)),
    ],
)
def test_owner_cost_and_dhai_match_hand_calculations(study, area, cost):
    (row,) = query(study, f"FROM dhai WHERE area = '{area}' AND period = '2007-01-01'").itertuples()
    assert (row.owner_cost, row.dhai) == pytest.approx((cost, 100 * 0.25 * 80_000 / cost))


def test_gaps_and_a_cost_below_zero_give_a_reason_and_no_index(study):
    rows = query(study, "FROM dhai WHERE area = 'US' AND year = 2007")
    assert list(rows.status) == ["ok", "ok", "no mortgage rate", "owner cost is not above zero"]
    assert list(rows.dhai.notna()) == [True, True, False, False]
    assert list(rows.partial_quarter[:2]) == [False, True]
    typo = query(study, "FROM dhai WHERE area = 'typo'")
    assert set(typo.status) == {"no house price index at value_date"}


def test_years_are_built_one_at_a_time_and_leave_with_their_inputs(tmp_path):
    write_study(tmp_path, CONFIG, **FILES)
    for year, stored in (("2008", [2008]), ("2007", [2007, 2008])):
        assert housing("run", tmp_path, "--select", "dhai", "--partition", year).exit_code == 0
        assert sorted(set(query(tmp_path, "FROM dhai").year)) == stored
    write_study(tmp_path, CONFIG, rates=FILES["rates"].replace("2008-01-03,6\n", ""))
    assert housing("run", tmp_path).exit_code == 0
    assert set(query(tmp_path, "FROM dhai").year) == {2007}
