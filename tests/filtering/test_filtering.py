"""The filtering study's sample and joins, on rows whose fate can be read off by eye."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers import DATA, SALES, build, build_only, query, reasons, write_study

pytestmark = pytest.mark.slow
CPI = '[cpi]\npath = "cpi.csv"\n'
PRICES = ("price_index", "index_quality", "index_comparison", "tier_index")
CPI_ROWS = "date,value\n2000,100\n2001,100\n2004,125\n2015,200\n2017,200\n2018,250\n2019,250\n"


def test_the_papers_rules_apply_and_the_price_indexs_do_not(tmp_path):
    rows = [
        ("a,2000-01-01,100000,50000,80000,0.3,1990", None),
        ("a,2004-01-01,900000,75000,700000,0.3,1991", None),
        ("flip,2000-01-01,100000,50000,80000,,1990", None),
        ("flip,2000-04-01,100000,51000,80000,,1990", None),
        ("b,2000-01-01,2000001,50000,900000,0.3,1990", "high_price"),
        ("c,2000-01-01,100000,50000,19999,0.3,1990", "low_loan_to_value"),
        ("d,2000-01-01,100000,12000,80000,0.3,1990", "low_income"),
        ("e,2000-01-01,100000,1199988,80000,0.3,1990", "high_income"),
        ("f,2000-01-01,100000,50000,80000,1.01,1990", "high_debt_to_income"),
        ("g,2000-01-01,100000,50000,80000,0.3,1900", "built_too_early"),
        ("h,2000-01-01,100000,50000,80000,0.3,", "missing_year_built"),
        ("i,2000-01-01,100000,,80000,0.3,1990", "missing_income"),
        ("j,2002-01-01,100000,50000,80000,0.3,1990", "no_cpi"),
        ("k,2000-01-01,100000,50000,80000,0.3,1950", None),
        ("k,2004-01-01,100000,50000,80000,0.3,2003", None),
        ("l,2000-01-01,100000,50000,80000,0.3,1990", None),
        ("l,2001-01-01,100000,92000,80000,0.3,1990", None),
    ]
    header = "property_id,sale_date,price,buyer_income,loan_amount,debt_to_income,year_built\n"
    sales = header + "\n".join(row for row, _ in rows)
    config = SALES + CPI + "[price_index]\ntrim = [0.05, 0.95]"
    build(write_study(tmp_path, config, sales=sales, cpi=CPI_ROWS), skip=PRICES)

    expected = {number: why for number, (_, why) in enumerate(rows, start=2) if why}
    assert reasons(tmp_path, "buyer_arrivals") == expected
    assert reasons(tmp_path, "income_pairs") == {16: "tear_down", 18: "trimmed_income_change"}
    assert {3, 5} <= set(reasons(tmp_path, "repeat_pairs"))
    pairs = query(tmp_path, "FROM income_pairs").set_index("property_id")
    assert list(pairs.index) == ["a", "flip"]
    columns = ["first_real_income", "second_real_income", "years", "log_price_change", "first_age"]
    assert list(pairs.loc["a", columns]) == pytest.approx([125_000, 150_000, 4, np.log(9), 11])
    rates = query(tmp_path, "SELECT market, rate IS NULL, status FROM filtering_rates")
    assert rates.values.tolist() == [["all", True, "fewer than min_pairs = 30 pairs"]]

    steps = query(tmp_path, "FROM filtering_waterfall WHERE removed > 0 OR step = 0")
    last = ["first_arrival", "tear_down", "trimmed_income_change"]
    assert set(steps.rule[1:-3]) == set(expected.values())
    assert (list(steps.rule[-3:]), list(steps.remaining[-4:])) == (last, [8, 4, 3, 2])
    assert steps.remaining.iloc[0] == len(rows)
    summary = query(tmp_path, "FROM filtering_summary").iloc[0]
    expected = {
        "homes": 2,
        "years": (4 + 91 / 365.25) / 2,
        "monthly_real_income": (125_000 * 2 + 150_000 + 127_500) / 4 / 12,
        "age": (11 * 3 + 15) / 4,
        "price": 300_000,
        "one_pair": 1,
    }
    assert summary[list(expected)].to_dict() == pytest.approx(expected)

    settings = '[filtering]\ntear_down_years = 60\nyear_built = "newer"\nmax_income_change = 0.7'
    build_only(write_study(tmp_path, SALES + CPI + settings), "income_pairs")
    assert list(query(tmp_path, "FROM income_pairs").first_age) == [10, 11, -2, 11]


def test_the_instrument_is_the_metros_index_else_the_divisions(tmp_path):
    sales = "property_id,market,state,sale_date,price,buyer_income\n" + "".join(
        f"a,{place},{day},100000,50000\n"
        for place in ("own,VA", "gap,va", "unlisted,51", "nowhere,")
        for day in ("2000-02-10", "2004-06-30")
    )
    hpi = """
        area,year,quarter,value
        own,2000,1,100
        own,2004,2,150
        own,2004,3,999
        gap,2000,1,10
        gap,2004,3,999
        DV_SA,2000,1,200
        DV_SA,2004,2,240
    """
    config = SALES + CPI + '[house_price_indexes]\npath = "hpi.csv"'
    built = build(write_study(tmp_path, config, sales=sales, cpi=CPI_ROWS, hpi=hpi), skip=PRICES)

    found = query(tmp_path, "SELECT market, index_source, hpi_ratio FROM hpi_instruments")
    assert found.fillna(0).values.tolist() == [
        ["gap", "division", 1.2],
        ["nowhere", "none", 0],
        ["own", "metro", 1.5],
        ["unlisted", "division", 1.2],
    ]
    assert built["hpi_instruments"].notes[0].startswith("1 pairs have no index")
    assert query(tmp_path, "FROM filtering_structural").estimate.isna().all()

    write_study(tmp_path, config, hpi="area,date,value\nown,2000-01-01,100\nown,2000-04-01,90")
    build_only(tmp_path, "filtering_structural")
    stated = set(query(tmp_path, "FROM filtering_structural").status)
    assert stated == {"no pair has a price index at both of its dates"}


def test_survey_pairs_need_a_new_household_of_the_same_tenure(tmp_path):
    survey = """
        property_id,survey_year,move_in_year,income,tenure
        new,2015,2014,40000,2
        new,2017,2014,99000,2
        new,2019,2018,60000,2
        misremembered,2015,2014,40000,1
        misremembered,2017,2015,40000,2
        stayed,2015,2015,40000,1
        stayed,2017,2015,45000,1
        vacant,2015,-6,-6,-6
    """
    config = CPI + '[housing_survey]\npath = "survey.csv"\nmissing = [-6]'
    build(write_study(tmp_path, config, survey=survey, cpi=CPI_ROWS))

    assert reasons(tmp_path, "survey_arrivals") == {
        3: "not_a_recent_arrival",
        9: "missing_move_in_year",
    }
    assert reasons(tmp_path, "income_pairs") == {6: "tenure_changed", 8: "same_household"}
    (pair,) = query(tmp_path, "FROM income_pairs").itertuples()
    assert (pair.sample, pair.years) == ("survey_renters", 4)
    assert pair.log_income_change == pytest.approx(np.log(1.5 / 1.25))


def test_variants_of_the_rate_match_hand_calculations(tmp_path):
    sales = "property_id,market,sale_date,price,buyer_income,effective_year_built\n" + "".join(
        f"{home},m,2000-01-01,1e5,40000,1980\n{home},m,2004-01-01,1e5,{income},{year}\n"
        for home, income, year in (("a", 50000, 1980), ("b", 100000, 1980), ("c", 25000, 2002))
    )
    survey = "property_id,survey_year,move_in_year,income,tenure,weight\n" + "".join(
        f"{home},2015,2015,40000,2,9\n{home},2017,2017,{income},2,{weight}\n"
        for home, income, weight in (("a", 80000, 3), ("b", 40000, 1))
    )
    medians = "area,date,value\nm,2000,50000\nm,2004,100000\n"
    config = '[housing_survey]\npath = "survey.csv"\n[family_incomes]\npath = "medians.csv"\n'
    config = SALES + CPI + config + "[filtering]\nmin_pairs = 2"
    write_study(tmp_path, config, sales=sales, cpi=CPI_ROWS, survey=survey, medians=medians)
    build_only(tmp_path, "filtering_rates", "filtering_waterfall")
    found = query(tmp_path, "SELECT specification, rate FROM filtering_rates WHERE market = 'all'")
    expected = {
        "baseline": 0,
        "effective_age": np.log(2) / 2 / 4,
        "relative_to_median": np.log(1.25 / 2) / 4,
        "survey_renters": np.log(2) / 2 / 2,
        "survey_renters_weighted": np.log(2) * 3 / 4 / 2,
    }
    assert dict(found.values) == pytest.approx(expected)
    ends = "SELECT source, arg_max(remaining, step) FROM filtering_waterfall GROUP BY source"
    assert dict(query(tmp_path, ends).values) == {"sales": 3, "housing_survey": 2}


def test_tracts_are_ranked_within_their_metro(tmp_path):
    header = "tract,market,first_population,first_income,first_home_value,second_home_value,"
    tracts = f"""{header}first_college_share,second_college_share
a,x,500,10,10,30,10%,40%
small,x,499,11,11,33,10%,40%
slow,x,900,12,12,12,10%,40%
undecided,x,900,13,13,,10%,40%
""" + "".join(f"rich{n},x,900,9{n},9{n},99,50%,51%\n" for n in range(7))
    tracts += "poorer,y,900,1,1,2,10%,11%\n"
    built = build(write_study(tmp_path, '[tracts]\npath = "tracts.csv"', tracts=tracts))
    flags = query(tmp_path, "FROM gentrification").set_index("tract")
    assert list(flags.index[flags.eligible]) == ["a", "slow", "undecided"]
    assert flags.gentrified[["a", "slow", "small"]].tolist() == [True, False, False]
    assert built["gentrification"].notes[0].startswith("1 tracts lack a figure")


@pytest.mark.real_data
def test_the_gentrification_rule_gives_buzzfeeds_flags(tmp_path):
    path = DATA / "geography/buzzfeed_gentrification.csv"
    build(write_study(tmp_path, f'[tracts]\npath = "{path}"'))
    theirs = pd.read_csv(path, dtype={"GEOID": str}).set_index("GEOID").sort_index()
    ours = query(tmp_path, "FROM gentrification").set_index("tract")
    assert list(ours.index) == list(theirs.index)
    assert list(ours.eligible.fillna(False)) == list(theirs.eligible_for_gentrification)
    assert list(ours.gentrified.fillna(False)) == list(theirs.gentrified)
    assert theirs.gentrified.sum() == 289


@pytest.mark.real_data
def test_real_files_join_to_todays_metros(tmp_path):
    files = {
        "supply": "geography/saiz_elasticities.dta",
        "supply_counties": "geography/county_to_saiz_area.csv",
        "metro_definitions": "geography/cbsa_csa_definition_file_feb_2013.xls",
        "metro_centers": "geography/cbsa-report-chapter-1-data.xlsx",
        "populations": "census/cbsa-est2019-alldata.csv",
        "house_price_indexes": "fhfa/HPI_PO_metro_2020.txt",
        "cpi": "fred/CPIAUCSL.csv",
    }
    config = SALES + "".join(f'[{kind}]\npath = "{DATA / path}"\n' for kind, path in files.items())
    sales = "property_id,market,sale_date,price,buyer_income\n" + "".join(
        f"{home},12060,{year}-01-15,1e5,50000\n" for home in range(30) for year in (2000, 2010)
    )
    build(write_study(tmp_path, config, sales=sales))

    saiz = pd.read_stata(DATA / files["supply"]).set_index("msanecma")
    supply = query(tmp_path, "FROM market_supply").set_index("market")
    # Miami's metro is three of Saiz's areas, each a single county.
    miami = saiz.loc[[2680, 5000, 8960]]
    assert supply.elasticity["33100"] == pytest.approx(
        np.average(miami.elasticity, weights=miami.population)
    )
    assert (supply.index.str.len() == 5).sum() > 240
    centre = query(tmp_path, "FROM raw_metro_centers WHERE market = '35620'").iloc[0]
    assert (centre.latitude, centre.longitude) == (40.713415, -74.004809)

    hpi = pd.read_csv(DATA / files["house_price_indexes"], sep="\t").query(
        "cbsa == 12060 and qtr == 1"
    )
    hpi = hpi.set_index("yr").index_sa
    people = (
        pd.read_csv(DATA / files["populations"], encoding="latin1").query("CBSA == 12060").iloc[0]
    )
    expected = {
        "supply_elasticity": saiz.elasticity[520],
        "regulation": saiz.WRLURI[520],
        "price_growth": np.log(hpi[2010] / hpi[2000]) / 10,
        "population_growth": np.log(people.POPESTIMATE2019 / people.POPESTIMATE2010) / 9,
    }
    drivers = query(tmp_path, "SELECT driver, value FROM filtering_drivers")
    assert dict(drivers.values) == pytest.approx(expected, rel=1e-3)
