import numpy as np
import pandas as pd
import pytest

from housing_dagster.errors import HousingError
from housing_dagster.estimators.affordability.owner_cost import CAUSES, components, split_change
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


def quarters(area, values, start="2007-01-01"):
    dates = pd.date_range(start, periods=len(values), freq="QS")
    return pd.DataFrame({"area": area, "date": dates, "value": values})


def yearly(**by_area):
    rows = [(a.lstrip("_"), *each) for a, values in by_area.items() for each in values.items()]
    return pd.DataFrame(rows, columns=["area", "date", "value"])


def test_costs_add_up_and_changes_split_exactly(study):
    rows = query(study, "FROM owner_cost WHERE area = 'US' AND period = '2007-01-01'").iloc[0]
    assert list(rows.filter(like="_cost")) == pytest.approx(
        [18_000, 3000, -3780, 7500, 150, 1800, -9000, 17_670]
    )
    assert query(study, "FROM dhai WHERE area = 'US'").required_income[0] == pytest.approx(70_680)
    changes = query(study, "FROM dhai_changes WHERE area = 'dear'").set_index("period")
    assert changes.change.iloc[0] == pytest.approx(changes.expectations.iloc[0]) != 0

    rng = np.random.default_rng(0)
    usual = {
        "home_value": 3e5,
        "family_income": 8e4,
        "mortgage_rate": 0.06,
        "expected_growth": 0.03,
    }
    usual |= {"property_tax_rate": 0.01, "interest_saving": 0.2, "property_tax_saving": 0.1}
    causes = ["price", "income", "rate", "expectations", "tax", "tax", "tax"]

    def homes(factors):
        rows = pd.DataFrame(factors * [*usual.values()], columns=list(usual))
        rows = rows.join(components(rows, {"upkeep": 0.03}))
        return rows.assign(dhai=25 * rows.family_income / rows.owner_cost)

    found = split_change(*map(homes, rng.uniform(0.7, 1.3, (2, 50, 7))))
    np.testing.assert_allclose(found[list(CAUSES)].sum(axis=1), found.change, atol=1e-10)
    alone = split_change(homes(np.ones((7, 7))), homes(1 + 0.2 * np.eye(7)))
    assert [alone[c][n] for n, c in enumerate(causes)] == pytest.approx(list(alone.change))


@pytest.fixture(scope="module")
def dear_homes(tmp_path_factory):
    """Texans with $400,000 and a $1.25 million home, on either side of the caps."""
    config = (
        CONFIG.split("[affordability.areas]")[0]
        + """
        sales = { path = "sales.csv", market = "a" }
        median_prices = { path = "medians.csv", area = "b" }
        alternative_expectations = { path = "other.csv", name = "it's high" }
        tax_benefits.scenarios.repeal = { interest_deduction = false }
        tax_benefits.scenarios.credit = { interest_credit = 0.1, salt_cap = "none" }
        [affordability]
        hoi.min_sales = 4
        property_tax_rate = 0.02
        areas.a = { home_value = 1250000, value_date = 2018-01-01, state = "TX" }
        areas.b = { home_value = 1250000, value_date = 2018-01-01, state = "TX" }
        [affordability.scenarios]
        shock = { rate_change = 0.01, price_change = -0.2, expected_growth = 0 }
        repeal = { reform = "repeal" }
        credit = { reform = "credit" }
    """
    )
    folder = write_study(
        tmp_path_factory.mktemp("caps"),
        config,
        hpi=yearly(a={2017: 100, 2018: 100}, b={2017: 100, 2018: 100}),
        rates="date,value\n2017,6\n2018,6\n",
        incomes=yearly(a={2017: 4e5, 2018: 4e5}, b={2017: 4e5, 2018: 4e5}),
        growth="date,value\n2017,0.04\n2018,0.04\n",
        other="date,value\n2017,0.05\n2018,0.2\n",
        medians="date,value\n2018,500000\n",
        sales=pd.DataFrame(
            {"property_id": list("abcd"), "sale_date": "2018-02-01"}
            | {"price": [2e5, 1_313_000, 1_314_000, 2e6]}
        ),
    )
    build(folder)
    return folder


def test_the_caps_since_2018_limit_the_tax_saved(dear_homes):
    before, after = query(dear_homes, "FROM owner_cost WHERE area = 'a'").iloc[[0, 4]].itertuples()
    assert before.interest_saving == before.property_tax_saving == before.income_tax_rate > 0.3
    # Taxable income is 400,000 - 45,000 - 10,000. Three quarters of the loan count, and two fifths
    # of the property tax.
    assert after.income_tax_cost == pytest.approx(-0.32 * (0.75 * 75_000 + 10_000))


def test_scenarios_and_the_band_of_expectations(dear_homes):
    first = "area = 'a' AND period = '2018-01-01'"
    rows = query(dear_homes, f"FROM dhai_variants WHERE {first}").set_index("variant")
    untaxed = 1_250_000 * (0.08 + 0.0315 - 0.04)
    assert rows.owner_cost["repeal"] == pytest.approx(untaxed)
    assert rows.owner_cost["credit"] == pytest.approx(untaxed - 0.1 * 0.75 * 75_000 - 0.32 * 25_000)
    assert rows.owner_cost["shock"] == pytest.approx(121_500 - 0.32 * (70_000 * 75 / 80 + 10_000))
    assert rows.status["it's high"] == "owner cost is not above zero"
    usual = query(dear_homes, f"FROM dhai WHERE {first}").iloc[0]
    assert (rows.change["survey"], usual.dhai_low) == pytest.approx((0, rows.dhai["fixed"]))
    assert np.isnan(usual.dhai_high)


def test_hai_and_hoi_match_hand_calculations(dear_homes):
    """At 6% a dollar costs 0.00599551 a month, so 28% of income carries a price of $1,313,764."""
    rows = query(dear_homes, "FROM affordability_indexes WHERE period = '2018-01-01'")
    hai = 100 * 0.25 * 4e5 / (12 * 0.00599551 * 0.8 * np.array([1_313_500, 500_000]))
    assert list(rows.hai) == pytest.approx(hai)
    assert list(rows.hai_price_from) == ["sales", "median_prices"]
    assert (rows.hoi[0], rows.hoi_rebased[0], rows.base_year[0]) == (50, 100, 2018)


def test_parts_make_up_metros_and_regions_and_every_stand_in_is_named(tmp_path):
    valued = "{ home_value = 100000, value_date = 2007-01-01 }"
    config = (
        CONFIG.split("[affordability.areas]")[0]
        + f"""
        metro_definitions.path = "metros.csv"
        populations.path = "people.csv"
        fallback_indexes.path = "fallback.csv"
        [affordability]
        max_extrapolated_years = 1
        areas.West = {valued}
        areas.31080 = {valued[:-1]}, state = "CA" }}
        areas.17410 = {valued}
        areas.US = {valued}
    """
    )
    flat, rising = [100] * 20, [100] + [110] * 19
    write_study(
        tmp_path,
        config,
        metros="county,market,division\n06037,31080,31084\n06059,31080,11244\n39035,17410,\n",
        hpi=pd.concat(
            [quarters(a, rising) for a in ("31084", "DV_MT", "US")]
            + [quarters(a, flat) for a in ("11244", "DV_PAC")]
        ),
        fallback=pd.concat([quarters("17460", rising), quarters("31080", flat)]),
        people=yearly(
            _31084={2007: 3},
            _11244={2007: 1},
            _06037={2007: 3},
            _06059={2007: 1},
            Utah={2006: 1, 2007: 2.6},
            CA={2007: 7.6},
        ),
        incomes=yearly(
            US={2007: 50, 2008: 60, 2009: 70, 2010: 80},
            _42044={2007: 80},
            _31084={2007: 40},
            _06037={2009: 60, 2010: 60, 2011: 66},
            _06059={2009: 100, 2010: 100, 2011: 110},
            _17460={2007: 100},
        ),
        rates=yearly(US=dict.fromkeys(range(2007, 2012), 6)),
        growth=yearly(US=dict.fromkeys(range(2007, 2012), 0.03), West={2007: 0.04}),
    )
    build(tmp_path, until="affordability_inputs")
    rows = query(tmp_path, "FROM affordability_inputs WHERE month(period) = 4")
    west, angeles, cleveland, nation = (
        rows[rows.area == a] for a in ("West", "31080", "17410", "US")
    )
    # Utah has 2.4 of 10 by the second quarter of 2007.
    assert west.home_value.iloc[0] == pytest.approx(1e5 * 1.1**0.24)
    assert angeles.home_value.iloc[0] == pytest.approx(1e5 * 1.1**0.75)
    assert list(angeles.family_income) == pytest.approx([50, 60, 70, 70, 77])
    assert list(nation.family_income) == pytest.approx([50, 60, 70, 80, 88])
    assert list(angeles.expectations_area[:2]) == ["West", "US"]
    assert angeles.stand_ins.iloc[1] == (
        "prices: from 11244 31084; income: interpolated; expectations: US; "
        "property tax: the default"
    )
    assert list(cleveland.status[1:3]) == ["ok", "no family income"]
    assert "the fallback index from 17460; income: extrapolated" in cleveland.stand_ins.iloc[1]
    assert list(nation.stand_ins.notna()) == [False] * 4 + [True]


def test_a_study_with_no_survey_can_use_trailing_growth(tmp_path):
    config = CONFIG.replace('expectations.path = "growth.csv"', "")
    config += '[affordability]\nexpectations = "trailing"\ntrailing_years = 7'
    build(write_study(tmp_path, config, **FILES), until="dhai")
    assert query(tmp_path, "FROM owner_cost").expected_growth[0] == pytest.approx(
        1.5 ** (1 / 7) - 1
    )
    with pytest.raises(HousingError, match="there is no 'trailng'"):
        build(write_study(tmp_path, config.replace('"trailing"', '"trailng"')))
