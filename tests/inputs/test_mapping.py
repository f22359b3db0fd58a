"""Keys, filters, flags, joins and markets, as housing.toml sets them up."""

import pandas as pd
import pytest

from housing_dagster.errors import HousingError
from housing_dagster.study.inputs import CpiInput, HousePriceIndexInput
from tests.helpers import (
    SALES,
    build,
    build_only,
    housing,
    market_sales,
    query,
    read,
    reasons,
    write_study,
)

pytestmark = pytest.mark.slow
HEADER = "property_id,sale_date,price"


def ids(folder, rows, columns):
    content = "sale_date,price,a,b,c\n" + "".join(f"2010,1,{row}\n" for row in rows)
    found = read(folder, content, "property_id", columns={"property_id": columns})
    return [key for (key,) in found]


def test_spellings_of_an_address_give_one_key_and_neighbours_do_not(tmp_path):
    same = ["12 North Main Street Apt. 4B", "12 N. MAIN ST #4b", '" 12  n main st., Unit 4B"']
    others = ["12 N Main St 4A", "12 S Main St 4B", "12-14 N Main St 4B", "12 1/2 N Main St 4B"]
    keys = ids(tmp_path, [*same, *others, "aB3", "Ab3", "R 1.23", "R 12.3"], "a")
    assert set(keys[:3]) == {"12 N MAIN ST 4B"}
    assert len(set(keys)) == 9

    rows = ["12,First Avenue,Apt 4b", "12,1ST AVE,#4B", "12,1st Ave,", "1,21st Ave,"]
    keys = ids(tmp_path, rows, ["a", "b", "c"])
    assert keys == ["12|1ST AVE|4B", "12|1ST AVE|4B", "12|1ST AVE|", "1|21ST AVE|"]


def test_a_key_that_lacks_a_usual_part_is_missing(tmp_path):
    rows = [f"98052,{number} Elm St," for number in range(18)] + ["98052,,"] * 2
    assert ids(tmp_path, rows, ["a", "b", "c"])[17:] == ["98052|17 ELM ST|", None, None]


def test_leading_zeros_come_back(tmp_path):
    (tmp_path / "a").write_text(f"{HEADER},zip,county\n0042,2010,1,01010-1234,09001\n")
    (tmp_path / "b").write_text(f"{HEADER},zip,county\n42,2012,1,1010,9001\n7,2012,1,10101234,9001")
    select, notes = "property_id, zip, county", []
    assert read(tmp_path, None, select, path="?", notes=notes) == [
        (key, "01010", "09001") for key in ("0042", "0042", "7")
    ]
    assert "0042 and 42 in different files" in notes[0]

    content = f"{HEADER}\n0042,2010,1\n42,2012,1\n123456,2012,1\n"
    assert read(tmp_path, content, "property_id", notes=notes)[:2] == [("0042",), ("42",)]
    assert "kept apart. To join them, set `digits`" in notes[1]
    padded = read(tmp_path, None, "property_id", digits={"Property ID": 4})
    assert padded == [("0042",), ("0042",), ("123456",)]


@pytest.mark.parametrize(
    ("rule", "matching"),
    [
        ({"equals": "o'hare"}, ["O'Hare"]),
        ({"equals": [1, 45]}, ["01", "45"]),
        ({"equals": True}, ["Y"]),
        ({"starts_with": ["o'", "4"]}, ["O'Hare", "45", "450"]),
        ({"has_word": 45}, ["45", "15 45"]),
        ({"at_least": 45, "at_most": 450}, ["45", "450"]),
        ({"blank": True}, ["NULL", ""]),
    ],
)
def test_conditions_keep_exclude_and_flag(tmp_path, rule, matching):
    values = ["O'Hare", "01", "45", "450", "15 45", "Y", "NULL", ""]
    content = f"{HEADER},Sale Type\n" + "".join(f"a,2010,1,{value}\n" for value in values)
    rule, expected = rule | {"column": "sale type"}, [(value in matching,) for value in values]
    assert read(tmp_path, content, "problem IS NULL", keep=rule) == expected
    excluded = "problem IS NOT DISTINCT FROM 'filtered_sale_type'"
    assert read(tmp_path, content, excluded, exclude=[rule]) == expected
    assert read(tmp_path, content, "foreclosure", flags={"foreclosure": rule}) == expected


def test_filtered_rows_do_not_count_as_unreadable_but_may_not_be_all(tmp_path):
    content = f"{HEADER},kind\na,2010,1,home\n" + "b,2010,see deed,shop\n" * 20
    rule = {"column": "kind", "equals": "home", "reason": "not_a_home"}
    assert read(tmp_path, content, "problem", keep=rule) == [(None,)] + [("not_a_home",)] * 20
    with pytest.raises(HousingError, match="every row is set aside, most for not_a_home"):
        read(tmp_path, keep=rule | {"equals": "house"})


def test_columns_may_drift_between_files(tmp_path):
    (tmp_path / "1").write_text("Parcel,sale_date,price,Built,zip\na,2010,1,1950,10001\n")
    (tmp_path / "2").write_text("Amount;PIN;SALE DATE;Kind\n2;a;2012;home\n")
    columns = {
        "property_id": {"first_of": ["Parcel", "PIN"]},
        "price": {"first_of": ["price", "Amount"]},
        "year_built": "Built",
    }
    notes = []
    found = read(tmp_path, None, "price, year_built", path="?", columns=columns, notes=notes)
    assert found == [(1, 1950), (2, None)]
    assert notes == ["2 has no column 'Built', so no year_built; no 'zip', so no zip."]
    with pytest.raises(HousingError, match=r"no column 'Bult'.*Did you mean 'Built'"):
        read(tmp_path, path="?", columns=columns | {"year_built": "Bult"})
    with pytest.raises(HousingError, match="1 has no column 'Kind', which a rule tests"):
        read(tmp_path, path="?", columns=columns, keep={"column": "Kind", "equals": "home"})


def test_a_wide_file_gives_a_row_for_each_value(tmp_path):
    content = "Region,Rank,2010-01-31,2010-02-28\nEast (12),1,100,101\nWest (34),2,,99\n"
    found = read(
        tmp_path,
        content,
        "area, month(date), value, source_file",
        HousePriceIndexInput,
        where="reason IS NULL",
        columns={"area": "Region"},
        wide={"date": r"(\d{4}-.+)"},
        extract={"area": r".*\((\d+)\)"},
    )
    assert found == [
        ("12", 1, 100, "file [2010-01-31]"),
        ("12", 2, 101, "file [2010-02-28]"),
        ("34", 2, 99, "file [2010-02-28]"),
    ]


@pytest.mark.parametrize("cleaning", ["", "[cleaning]\ndrop_same_month = true"])
def test_overlapping_exports_give_the_results_of_one_file(tmp_path, cleaning):
    sales = market_sales(["a"]).astype({"property_id": str})
    sales["sale_date"] += pd.Timedelta(days=3)
    padded = sales.assign(property_id=sales.property_id.str.zfill(5))
    by_month = sales.assign(sale_date=sales.sale_date.dt.strftime("%Y-%m"))
    config = f'[[sales]]\npath = "*.csv"\n[tiers]\nreplications = 20\n{cleaning}'
    one = write_study(tmp_path / "one", config, all=padded)
    many = write_study(tmp_path / "many", config, a=by_month[:90], b=padded[:500], c=sales[300:])
    built = [build_only(folder, "tier_index")["sales"] for folder in (one, many)]
    assert built[0].rows == built[1].rows
    for table in ("price_index", "tier_index"):
        pd.testing.assert_frame_equal(query(one, f"FROM {table}"), query(many, f"FROM {table}"))


def test_overlapping_series_count_once(tmp_path):
    (tmp_path / "1").write_text("date,value\n2010,1\n2011,2\n")
    (tmp_path / "2").write_text("date,value\n2011,2\n2012,3\n")
    found = read(tmp_path, None, "value, reason", CpiInput, path="?")
    assert found == [(1, None), (2, None), (2, "duplicate"), (3, None)]


def test_attributes_are_joined_on_and_markets_are_looked_up(tmp_path):
    config = """
        [[sales]]
        path = "sales.csv"
        [[properties]]
        path = "homes.csv"
        [zip_crosswalk]
        path = "zips.csv"
        [metro_definitions]
        path = "counties.csv"
    """
    sales = f"""{HEADER},zip,county,square_feet
1,2010,5000,1010,,
2,2010,5000,01010,25013,
3,2010,5000,,,900
4,2010,5000,77777,,
5,2010,5000,88888,,
"""
    write_study(
        tmp_path,
        config,
        sales=sales,
        homes="property_id,zip,square_feet\n01,02020,1100\n03,,1200\n03,02020,1300\n",
        zips="zip,market,share\n01010,a,0.3\n01010,b,0.7\n02020,c,1\n88888,99999,1\n",
        counties="county,market\n25013,d\n",
    )
    build(tmp_path, skip=["tier_index"])
    found = query(tmp_path, "SELECT property_id, market, square_feet FROM sales ORDER BY 1")
    assert found.fillna(0).values.tolist() == [["1", "b", 1100], ["2", "d", 0], ["3", "c", 900]]
    assert reasons(tmp_path, "sales") == {5: "no_market", 6: "no_market"}
    assert set(query(tmp_path, "FROM price_index").market) == {"b", "c", "d"}


def test_joins_that_find_nothing_are_reported(tmp_path):
    config = SALES + '[properties]\npath = "homes.csv"\n[zip_crosswalk]\npath = "zips.csv"'
    files = {"homes": "property_id,year_built\nx,1950\n", "zips": "zip,market\n01010,a\n"}
    write_study(tmp_path, config, sales=f"{HEADER}\n1,2010,5000\n", **files)
    notes = " ".join(build(tmp_path, until="sales")["sales"].notes)
    assert "Only 0 of 1 sales are of homes in [[properties]]" in notes
    assert "1 sales stay in the market 'all'" in notes


def test_two_counties_with_the_same_parcel_numbers_stay_apart(tmp_path):
    config = (
        '[[sales]]\npath = "a.csv"\nid_prefix = "a"\n[[sales]]\npath = "b.csv"\nid_prefix = "b"'
    )
    write_study(tmp_path, config, a=f"{HEADER}\n1,2010,5000\n", b=f"{HEADER}\n1,2012,9000\n")
    assert build(tmp_path, until="repeat_pairs")["repeat_pairs"].rows == 0
    assert list(query(tmp_path, "FROM sales").property_id) == ["a|1", "b|1"]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ('keep = [{ column = "a" }]', "the rule on 'a' needs one of: equals"),
        ('keep = [{ column = "a", equal = 1 }]', "Did you mean 'equals'"),
        ('flags.forclosure = { column = "a", equals = 1 }', "Did you mean 'foreclosure'"),
        ('columns.price = ["a", "b"]', "write { first_of"),
        ('columns.price = { firstof = ["a"] }', "columns.price: unknown setting 'firstof'"),
        ("extract.zip = '('", "is not a regular expression"),
        ('keep = [{ column = "price", matches = "(?!0).*" }]', "cannot be used in a rule"),
        ('date_format = "%m/%m/%Y"', "one part of the date twice"),
        pytest.param("sheet = " + "9" * 5000, "is not valid TOML", id="long number"),
        ('encoding = "klingon"', "unknown encoding"),
        ('layout = "king"', "There is no layout 'king'"),
        ('layout = "fred"', "has no [sales] table"),
        ('url = "raw/sales.csv"', "must start with https://"),
        ("page_rows = 5", "needs a `url`"),
        ('[fetch]\nschedule = "weekly-ish"', "give a cron expression"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, setting, message):
    write_study(tmp_path, SALES + setting, sales=f"{HEADER}\n1,2010,5000\n")
    result = housing("run", tmp_path)
    assert result.exit_code == 2
    assert message in result.output
