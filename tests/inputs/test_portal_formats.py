"""JSON, dBase and census tables as portals serve them, and the formats that are refused by name."""

import bz2
import datetime as dt
import gzip
import json
import lzma
import pickle
import sqlite3

import pytest

from housing_dagster.errors import ConfigurationError
from housing_dagster.study.inputs import CensusInput
from tests.folders import CASES
from tests.helpers import read, zipped

DBF = (CASES / "dbf/sales.dbf").read_bytes()
ROWS = [
    {"property_id": 12345678901234567891, "sale_date": "2015-03-15T00:00:00.000", "price": 1.5e5},
    {"price": "157500", "property_id": "Åsa", "sale_date": "2016-03-15", "extra": None},
]
NAMES = ["property_id", "sale_date", "price"]
LISTS = [[row[name] for name in NAMES] for row in ROWS]
SOCRATA_VIEW = {"view": {"columns": [{"fieldName": name} for name in NAMES]}}


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(ROWS),
        json.dumps(ROWS, indent=2, ensure_ascii=False).encode("utf-8-sig"),
        gzip.compress(json.dumps(ROWS).encode()),
        "\n".join(map(json.dumps, ROWS)),
        json.dumps([NAMES, *LISTS]),
        json.dumps({"meta": SOCRATA_VIEW, "data": LISTS}),
        json.dumps({"success": True, "result": {"fields": [{"id": "price"}], "records": ROWS}}),
        json.dumps({"features": [{"attributes": row} for row in ROWS]}),
        json.dumps({"features": [{"geometry": None, "properties": row} for row in ROWS]}),
    ],
    ids=["list", "saved", "gzip", "lines", "census", "socrata", "ckan", "arcgis", "geojson"],
)
def test_json_gives_the_same_rows_however_it_is_wrapped(tmp_path, content):
    assert read(tmp_path, content, "lower(property_id), sale_date, price") == [
        ("12345678901234567891", dt.date(2015, 3, 15), 150_000),
        ("åsa", dt.date(2016, 3, 15), 157_500),
    ]


@pytest.mark.parametrize(
    ("stamp", "day"),
    [("20150315 01:00", 15), ("20150315T010000", 15), ("20150316010000", 16), (1426550400000, 17)],
)
def test_compact_time_stamps_are_dates(tmp_path, stamp, day):
    content = json.dumps([ROWS[1] | {"sale_date": stamp}])
    assert read(tmp_path, content, "sale_date") == [(dt.date(2015, 3, day),)]


def test_a_zipped_shapefile_gives_its_table_without_the_deleted_rows(tmp_path):
    first_row = int.from_bytes(DBF[8:10], "little")
    table = DBF[:first_row] + b"*" + DBF[first_row + 1 :]
    parts = {"s.shp": b"\0\0\x27\x0a" * 99, "s.shx": b"\0\0\x27\x0a", "s.prj": "GEOGCS[]"}
    columns = {"property_id": "PARCEL", "sale_date": "SALEDATE"}
    rows = read(tmp_path, zipped(parts | {"s.dbf": table}), "sale_date, price", columns=columns)
    assert (len(rows), rows[0]) == (23, (dt.date(2016, 3, 15), 157_500))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (json.dumps(ROWS)[:-30], "cannot be read"),
        ("[]", "holds no rows"),
        (json.dumps([NAMES, LISTS[0][:2]]), "differ in length"),
        (json.dumps({"features": ROWS, "exceededTransferLimit": True}), "left rows out"),
        (DBF[:-100], "cut off"),
        (b"%PDF-1.7\n", "is a PDF"),
        (b"$FL2@(#) SPSS DATA FILE", "is an SPSS file"),
        (gzip.compress(b"X\n\0\0\0\x03"), "is an R data file"),
        (bz2.compress(b"a,b\n1,2\n"), "is a bzip2 archive"),
        (lzma.compress(b"a,b\n1,2\n"), "is an xz archive"),
        (pickle.dumps(ROWS), "is a Python pickle"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_what_cannot_be_read_whole_is_refused_by_name(tmp_path, content, said):
    with pytest.raises(ConfigurationError, match=said):
        read(tmp_path, content)


def test_a_real_sqlite_file_is_named(tmp_path):
    with sqlite3.connect(tmp_path / "file") as db:
        db.execute("CREATE TABLE sales (price)")
    with pytest.raises(ConfigurationError, match="is a SQLite database"):
        read(tmp_path)


def test_the_census_sites_table_view_is_turned_and_its_places_given_codes(tmp_path):
    indent = "\u00a0" * 4
    places = ["Baltimore County", "Baltimore city", "Census Tract 4001.02; Baltimore County"]
    (tmp_path / (name := "ACSDT5Y2022.B25003-2025-01-09T101500.csv")).write_text(
        '"Label (Grouping)",'
        + ",".join(f'"{p}; Maryland!!Estimate","{p}; Maryland!!Margin of Error"' for p in places)
        + '\n"Total:","3,000","±90","2,000","±80","100","±9"'
        + f'\n"{indent}Owner occupied","1,800","±70","900","±60","60","±8"'
        + f'\n"{indent}Renter occupied","1,200","±50","1,100","±40","40","±7"\n',
        "utf-8-sig",
    )
    select, owners = "area, survey_year, value", "variable = 'B25003_002E'"
    assert read(tmp_path, None, select, CensusInput, owners, path=name) == [
        ("24005", 2022, 1800),
        ("24510", 2022, 900),
        ("24005400102", 2022, 60),
    ]
