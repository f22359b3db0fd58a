import numpy as np
import pandas as pd
import pytest

from housing_dagster.estimators.affordability.owner_cost import CAUSES, components, split_change
from tests.affordability.studies import CONFIG, FILES, INPUTS, yearly
from tests.helpers import build, housing, query, write_study

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = write_study(tmp_path_factory.mktemp("dhai"), CONFIG, **FILES)
    build(folder)
    return folder


@pytest.mark.parametrize(
    ("area", "untaxed", "saved", "papers_saving"),
    [
        # In 2007 this family's bracket is 15%, and the assumed state rate adds 3%. With state tax
        # it deducts 19,800, where the standard deduction is 10,700.
        ("US", 300_000 * (0.07 + 0.0315 - 0.03), 0.18 * 9100, 0.18 * 21_000),
        # Interest of 3,600 and property tax of 750 are below the standard deduction.
        ("cheap", 75_000 * (0.07 + 0.0315 - 0.03), 0, 0),
        # Georgia takes 6% of what exceeds its own 3,000, and its remaining 2,632 is deductible. At
        # the margin that is 15% x 0.94 + 6%. The area has its own expectations.
        (
            "dear",
            300_000 * (0.08 + 0.0315 - 0.04),
            0.06 * (20_400 - 3000) + 0.15 * (20_400 + 2632 - 10_700),
            0.201 * 24_000,
        ),
    ],
)
def test_owner_cost_and_dhai_match_hand_calculations(study, area, untaxed, saved, papers_saving):
    (row,) = query(study, f"FROM dhai WHERE area = '{area}' AND period = '2007-01-01'").itertuples()
    cost, affordable = untaxed - saved, 100 * 0.25 * 80_000
    assert (row.owner_cost, row.dhai) == pytest.approx((cost, affordable / cost))
    assert row.paper_dhai == pytest.approx(affordable / (untaxed - papers_saving))


def test_a_setting_makes_the_papers_tax_rule_the_main_one(study, tmp_path):
    build(write_study(tmp_path, CONFIG + '[affordability]\ntax_rule = "paper"', **FILES))
    rows, usual = (query(each, "FROM dhai WHERE dhai > 0") for each in (tmp_path, study))
    assert list(rows.dhai) == list(rows.paper_dhai) == list(usual.paper_dhai)
    assert rows.required_income[0] == pytest.approx(70_680)
    assert query(tmp_path, "FROM owner_cost").income_tax_cost[0] == pytest.approx(-3780)
    assert set(query(tmp_path, "FROM dhai_variants WHERE variant = 'survey'").change.dropna()) == {
        0
    }


def test_the_tax_saved_has_no_cliff_where_a_family_starts_to_itemize(tmp_path):
    values = np.arange(250_000, 450_000, 10_000)
    config = INPUTS + "[affordability.areas]\n"
    config += "".join(f"a{v} = {{ home_value = {v}, value_date = 2024-01-01 }}\n" for v in values)
    write_study(
        tmp_path,
        config,
        hpi=yearly(**{f"a{value}": {2024: 100} for value in values}),
        incomes=yearly(**{f"a{value}": {2024: 150_000} for value in values}),
        rates="date,value\n2024,7\n",
        growth="date,value\n2024,0.04\n",
    )
    build(tmp_path, until="dhai")
    rows = query(tmp_path, "FROM dhai WHERE period = '2024-01-01' ORDER BY area")
    assert (rows.dhai.diff()[1:] < 0).all()
    assert rows.paper_dhai.diff().max() > 30
    # State tax of 4,500 counts toward the standard deduction of 29,200. The bracket is 22%.
    saved = -query(
        tmp_path, "FROM owner_cost WHERE month(period) = 1 ORDER BY area"
    ).income_tax_cost
    assert list(saved) == pytest.approx(0.25 * (0.066 * values + 4500 - 29_200).clip(0), abs=0.01)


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


def test_costs_add_up_and_changes_split_exactly(study):
    rows = query(study, "FROM owner_cost WHERE area = 'US' AND period = '2007-01-01'").iloc[0]
    assert list(rows.filter(like="_cost")) == pytest.approx(
        [18_000, 3000, -1638, 7500, 150, 1800, -9000, 19_812]
    )
    assert query(study, "FROM dhai WHERE area = 'US'").required_income[0] == pytest.approx(79_248)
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
        INPUTS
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
    untaxed = 1_250_000 * (0.08 + 0.0315 - 0.04)
    assert before.income_tax_rate > 0.3
    assert before.cost_by_paper_rule == pytest.approx(untaxed - before.income_tax_rate * 100_000)
    # Taxable income is 400,000 - 45,000 - 10,000. Three quarters of the loan count, and two fifths
    # of the property tax.
    assert after.cost_by_paper_rule == pytest.approx(untaxed - 0.32 * (0.75 * 75_000 + 10_000))
    assert after.income_tax_cost == pytest.approx(-0.32 * (45_000 + 10_000 - 24_000))


def test_scenarios_and_the_band_of_expectations(dear_homes):
    first = "area = 'a' AND period = '2018-01-01'"
    rows = query(dear_homes, f"FROM dhai_variants WHERE {first}").set_index("variant")
    untaxed, papers = 1_250_000 * (0.08 + 0.0315 - 0.04), 25 * 4e5 / rows.paper_dhai
    assert (rows.owner_cost["repeal"], papers["repeal"]) == pytest.approx((untaxed, untaxed))
    assert papers["credit"] == pytest.approx(untaxed - 0.1 * 0.75 * 75_000 - 0.32 * 25_000)
    assert papers["shock"] == pytest.approx(121_500 - 0.32 * (70_000 * 75 / 80 + 10_000))
    assert rows.owner_cost["shock"] == pytest.approx(121_500 - 0.32 * (52_500 + 10_000 - 24_000))
    # With no cap, property tax and a sales tax of under 3,000 pass the standard deduction.
    assert 0.32 * 1000 < untaxed - 4500 - rows.owner_cost["credit"] < 0.32 * 4000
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
