import gzip
from datetime import date

import pandas as pd
import pytest

from housing_dagster.errors import HousingError
from housing_dagster.sources.reader import read_files
from housing_dagster.study.inputs import HousePriceIndexInput, MortgageRateInput, SalesInput
from housing_dagster.warehouse.sql import connect

CLEAN = (
    "property_id,market,sale_date,price\n007,Cañon,2010-03-15,250000.5\n8,x,2014-11-02,1310500\n"
)
EXPECTED = [("007", "Cañon", date(2010, 3, 15), 250000.5), ("8", "x", date(2014, 11, 2), 1310500)]
COLUMNS = "property_id, market, sale_date, price"
FRAME = pd.DataFrame(EXPECTED, columns=COLUMNS.split(", "))


def read(folder, content=None, columns=COLUMNS, kind=SalesInput, **settings):
    if content is not None:
        (folder / "file").write_bytes(content.encode() if isinstance(content, str) else content)
    with connect() as db:
        table, _ = read_files(db, [kind(**{"path": "file"} | settings)], folder)
        return db.execute(
            f"SELECT {columns} FROM {table} ORDER BY source_file, source_row"
        ).fetchall()


def with_values(*values):
    text = CLEAN
    for old, new in zip(("2010-03-15", "250000.5", "2014-11-02", "1310500"), values, strict=True):
        text = text.replace(old, new)
    return text


SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "mixed encodings": b"Sales \x96 2014\n" + CLEAN.encode(),
    "old mac": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "title and blank rows": "County sales, all\n\n" + CLEAN.replace("\n8", "\n\n,,,\n8") + "\n\n",
    "header spelling": CLEAN.replace("property_id", " Property ID").replace("price", "PRICE"),
    "dollars": with_values("3/15/2010", '"$250,000.50 "', "11/2/2014", '"$1,310,500"'),
    "decimal commas": with_values("15.03.2010", "250.000*5", "02.11.2014", "1.310.500")
    .replace(",", ";")
    .replace("*", ","),
    "time stamps": with_values(
        "2010/03/15 23:00:00-05", "2.500005e5", "2014-11-02T04:00", "1310500"
    ),
    "serials and names": with_values("40252", "250000.5", "2 Nov 2014", "1310500"),
    "quoted codes": CLEAN.replace("007", "'007'").replace("\n8", "\n8.0"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_text_as_people_save_it_reads_like_the_clean_file(tmp_path, form):
    assert read(tmp_path, SAVED_AS[form]) == EXPECTED


def test_parquet_and_excel_are_recognized_by_content(tmp_path):
    FRAME.to_parquet(tmp_path / "file")
    assert read(tmp_path) == EXPECTED
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Read me"]}).to_excel(book, sheet_name="Notes")
        FRAME.to_excel(book, sheet_name="Sales", index=False, startrow=2)
    assert read(tmp_path, (tmp_path / "book.xlsx").read_bytes()) == EXPECTED
    assert read(tmp_path, columns="source_row") == [(4,), (5,)]


def test_a_workbook_with_two_likely_sheets_needs_a_choice(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        FRAME[:1].to_excel(book, sheet_name="2010", index=False)
        FRAME[1:].to_excel(book, sheet_name="2014", index=False)
    with pytest.raises(HousingError, match=r"2010, 2014\. Choose one with `sheet`"):
        read(tmp_path, path="book.xlsx")
    assert read(tmp_path, path="book.xlsx", sheet="2014") == EXPECTED[1:]


def test_rows_keep_their_numbers_past_blank_lines_and_bad_rows(tmp_path):
    text = CLEAN + "\n9,x,2015-01-01,1,200\n1.23457E+11,x,2015-01-01,5\nSource: the county\n"
    assert read(tmp_path, text, "source_row, problem") == [
        (2, None),
        (3, None),
        (5, "too_many_fields"),
        (6, "unreadable_property_id"),
        (7, "missing_market"),
    ]


def test_globs_variables_compound_keys_and_constants(tmp_path, monkeypatch):
    folder = tmp_path / "o'dd [1]"
    folder.mkdir()
    (folder / "a1.csv").write_text("Block,Lot,Day,Paid,year_built\n1,23,2010-01-01,5,old\n")
    (folder / "a2.csv").write_text("Paid,Day,Lot,Block\n6,2011-01-01,23,1|\n")
    monkeypatch.setenv("PREFIX", "a")
    mapping = {"property_id": ["Block", "Lot"], "sale_date": "Day", "price": "Paid"}
    source = SalesInput(path="${PREFIX}*.csv", columns=mapping, market="x'y", ignore=["year_built"])
    found = read(folder, None, "source_file, property_id, market, price", lambda **_: source)
    assert found == [("a1.csv", "1|23", "x'y", 5), ("a2.csv", r"1\||23", "x'y", 6)]


def test_series_without_a_header_and_rates_in_percent(tmp_path):
    positions = {"area": 1, "year": 2, "quarter": 3, "value": 4}
    source = HousePriceIndexInput(
        path="file", header=False, columns=positions, recode={"area": {"USA": "US"}}
    )
    found = read(
        tmp_path, "USA,1990,4,-\nUSA,1991,2,99.5\n", "area, date, value", lambda **_: source
    )
    assert found == [("US", date(1990, 10, 1), None), ("US", date(1991, 4, 1), 99.5)]
    rates = "date,value\n2010-01,5\n2010-02,4%\n"
    assert read(tmp_path, rates, "value", MortgageRateInput, unit="percent") == [(0.05,), (0.04,)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "not CSV, Parquet or Excel"),
        (b"PK\x03\x04 cut off", "cannot be read"),
        (b"PAR1 cut off", "cannot be read"),
        (gzip.compress(CLEAN.encode())[:-12], "cannot be read"),
        (CLEAN.splitlines()[0], "no rows"),
        (CLEAN.replace("price", "prices"), "no column 'price'.*Did you mean 'prices'"),
        (CLEAN.replace("market", "price"), "2 columns named 'price'"),
        (CLEAN.replace("Cañon", '"Cañon'), "line 2 has a stray or unclosed quote"),
        (with_values("03/04/2010", "1", "11/02/2014", "2"), "whether day or month"),
        (with_values("03/15/2010", "1", "22/02/2014", "2"), "day first in '22/02/2014'"),
        (with_values("2010", "250.000", "2014", "310.500").replace(",", ";"), "Set decimal"),
        (with_values("2010", "lots", "2014", "more"), "unreadable_price.*row 2 has 'lots'"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_by_name(tmp_path, content, message):
    with pytest.raises(HousingError, match=f"^file.*{message}"):
        read(tmp_path, content)


def test_a_date_format_settles_ambiguous_dates(tmp_path):
    text = with_values("15/03/10", "250000.5", "02/11/14", "1310500")
    assert read(tmp_path, text, date_format="%d/%m/%y") == EXPECTED
