"""Made-up files after faults seen on real ones. Their ordinary homes gain 5% a year, twice."""

import shutil

import pytest

from tests.folders import CASES
from tests.helpers import build, housing, query, reasons, write_study

pytestmark = pytest.mark.slow


def started(case, folder):
    """Take the case's own housing.toml, or the one that `housing init` proposes."""
    shutil.copytree(CASES / case, folder, dirs_exist_ok=True)
    if (folder / "housing.toml").exists():
        return ""
    (file,) = folder.iterdir()
    result = housing("init", folder, "--sales", file)
    assert result.exit_code == 0, result.output
    return result.output


def last_level(folder):
    build(folder, until="price_index")
    last = "SELECT arg_max(level, period) FROM price_index WHERE estimator = 'bmn'"
    return query(folder, last).iat[0, 0]


@pytest.mark.parametrize(
    ("case", "sales"),
    [
        ("placeholder-id", 30),
        ("bulk-sale-unnoticed", 22),
        ("deed-suffix", 26),
        ("vat-nonmarket-flag", 27),
        ("year-month-columns", 24),
        ("r-row-names", 24),
        ("two-sales-per-row", 24),
        ("uk-header-joined", 24),
        ("lakh-price", 25),
        ("geojson", 24),
        ("dbf", 24),
        ("fixed-width", 24),
    ],
)
def test_the_index_is_right_with_no_edits(tmp_path, case, sales):
    started(case, tmp_path)
    assert last_level(tmp_path) == pytest.approx(110.25, abs=0.005)
    assert len(query(tmp_path, "FROM sales")) == sales


def test_flats_at_one_address_form_no_pairs_even_if_it_is_mapped_by_hand(tmp_path):
    assert "address does not identify a home" in started("building-as-home", tmp_path)
    build(tmp_path, until="price_index")
    assert query(tmp_path, "FROM sales WHERE property_id IS NOT NULL").empty

    config = '[[sales]]\npath = "sales.csv"\ncolumns = {property_id="address", sale_date="month"}\n'
    built = build(write_study(tmp_path, config), until="sales")
    assert "too coarse" in " ".join(built["raw_sales"].notes)
    assert query(tmp_path, "FROM sales WHERE property_id IS NOT NULL").empty

    build(write_study(tmp_path, config + "trust_id = true"), until="sales")
    assert query(tmp_path, "FROM sales WHERE property_id IS NULL").empty


def test_a_time_stamp_is_not_taken_for_the_sale_date(tmp_path):
    proposal = started("record-types", tmp_path)
    assert "TODO: which column holds the date of the sale? Perhaps 14 (" in proposal
    assert "Column 5 barely varies" in proposal

    config = """
        [[sales]]
        path = "sales.dat"
        header = false
        keep = [{ column = 1, equals = "B" }]
        columns = { property_id = 3, sale_date = 5, price = 16 }
    """
    assert "columns.sale_date = 14" in housing("check", write_study(tmp_path, config)).output
    write_study(tmp_path, config.replace("sale_date = 5", "sale_date = 14"))
    assert last_level(tmp_path) == pytest.approx(110.25, abs=0.005)


@pytest.mark.parametrize(
    ("case", "values", "right"),
    [
        ("lakh-price", "price FROM raw_sales WHERE property_id = '52000'", [120_000]),
        ("two-quotes", "price FROM raw_sales", [100_000, 200_000, 300_000, 400_000]),
        ("fred-fraction-rates", "value FROM raw_mortgage_rates", [0.0362, 0.0347, 0.0345]),
    ],
)
def test_values_are_read_as_they_were_meant(tmp_path, case, values, right):
    started(case, tmp_path)
    build(tmp_path, until="sales")
    assert query(tmp_path, f"SELECT {values} ORDER BY source_row").iloc[:, 0].tolist() == right


def test_only_king_countys_first_sale_is_ordinary(tmp_path):
    started("king", tmp_path)
    build(tmp_path, until="exclusions")
    assert reasons(tmp_path, "sales") == {
        7: "tear_down",
        8: "not_arms_length",
        9: "not_arms_length",
        10: "land",
    }
    kept = query(tmp_path, "FROM sales ORDER BY source_row")
    assert kept.foreclosure.tolist() == [False, True, True, True, True]


def test_cook_countys_own_flags_and_land_are_set_aside(tmp_path):
    started("cook", tmp_path)
    build(tmp_path, until="exclusions")
    assert reasons(tmp_path, "sales") == {
        3: "nominal_price",
        4: "not_arms_length",
        5: "recorded_again",
        6: "land",
        7: "not_a_home",
        8: "not_arms_length",
    }


def test_the_land_registrys_street_is_part_of_a_homes_key(tmp_path):
    started("hmlr", tmp_path)
    build(tmp_path, until="sales")
    homes = query(tmp_path, "SELECT list(source_row ORDER BY 1) FROM sales GROUP BY property_id")
    assert sorted(map(sorted, homes.iloc[:, 0])) == [[1, 2], [3], [4], [5], [7]]


def test_fhfas_expanded_metros_and_the_census_api_need_no_mapping(tmp_path):
    config = f"""
        house_price_indexes.path = '{CASES}/fhfa-expanded/hpi_exp_metro.txt'
        census.path = '{CASES}/census-api/acs2022.json'
    """
    build(write_study(tmp_path, config), until="raw_census")
    index = query(tmp_path, "SELECT area, date::VARCHAR, value FROM raw_house_price_indexes")
    assert index.values.tolist() == [["10000", "1991-01-01", 100]]
    census = query(tmp_path, "SELECT area, survey_year, variable, value FROM raw_census ORDER BY 3")
    assert census.values.tolist() == [
        ["1400000US06001400100", 2022, f"B25003_00{cell}E", households]
        for cell, households in [(1, 100), (2, 60), (3, 40)]
    ]


@pytest.mark.parametrize(
    ("config", "said"),
    [
        (f"[[housing_survey]]\npath = '{CASES}/ahs-old/tahs85n.csv'", "are not supported"),
        ((CASES / "windows-path/housing.toml").read_text(), "in single quotes"),
        ('[[sales]]\npath = "C:\\temp\\new.csv"', "in single quotes"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, config, said):
    result = housing("check", write_study(tmp_path, config))
    assert result.exit_code == 2
    assert said in result.output
