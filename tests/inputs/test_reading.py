"""Files as people save them, against the clean file's rows."""

import gzip
import io
from datetime import date

import openpyxl
import pandas as pd
import pytest
import xlwt

from housing_dagster.errors import HousingError
from housing_dagster.sources.formats import delimited, limits
from housing_dagster.study.inputs import HousePriceIndexInput, MortgageRateInput, SalesInput
from tests.helpers import read, zipped

CLEAN = (
    "property_id,market,sale_date,price\n007,Cañon,2010-03-15,250000.5\n8,x,2014-11-02,1310500\n"
)
EXPECTED = [("007", "Cañon", date(2010, 3, 15), 250000.5), ("8", "x", date(2014, 11, 2), 1310500)]
FRAME = pd.DataFrame(EXPECTED, columns=["property_id", "market", "sale_date", "price"])


def with_values(*values):
    text = CLEAN
    for old, new in zip(("2010-03-15", "250000.5", "2014-11-02", "1310500"), values, strict=True):
        text = text.replace(old, new)
    return text


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def old_excel():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sales")
    for row, values in enumerate([["Sales by year"], FRAME.columns, *EXPECTED]):
        for column, value in enumerate(values):
            style = xlwt.easyxf(num_format_str="M/D/YY" if isinstance(value, date) else "General")
            sheet.write(row, column, value, style)
    return written(book.save)


def stata(version):
    frame = FRAME.astype({"sale_date": "datetime64[s]", "property_id": "category"})
    options = {"write_index": False, "convert_dates": {"sale_date": "td"}, "version": version}
    return written(lambda file: frame.to_stata(file, **options))


HEADER, FIRST, SECOND = CLEAN.splitlines(keepends=True)
XLSX = written(lambda file: FRAME.to_excel(file, index=False))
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
    "two-digit years": with_values("3/15/10", "250000.5", "11/2/14", "1310500"),
    "short month names": with_values("15-Mar-10", "250000.5", "02NOV2014:00:00:00", "1310500"),
    "long dates": with_values('"Monday, March 15, 2010"', "250000.5", "1414900800000", "1310500"),
    "pipes": CLEAN.replace(",", "|"),
    "mixed line endings": HEADER + FIRST.replace("\n", "\r\n") + SECOND.replace("\n", "\r"),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "second header row": HEADER + "Parcel,Market,Date of sale,Dollars\n" + FIRST + SECOND,
    "footnotes": CLEAN + "\n" + "Note: not adjusted.\n" * 5 + 'Source: the "county\n',
    "zip": zipped({"sales.csv": CLEAN, "__MACOSX/._sales.csv": b"\0", "README.txt": "Sales"}),
    "zip of years": zipped({"a/2010.csv": HEADER + FIRST, "a/2014.csv": HEADER + SECOND}),
    "zipped workbook": zipped({"sales.xlsx": XLSX}),
    "zipped gzip": zipped({"sales.csv.gz": gzip.compress(CLEAN.encode("utf-16"))}),
    "gzipped parquet": gzip.compress(written(FRAME.to_parquet)),
    "xls": old_excel(),
    "stata 10": stata(114),
    "stata 14": stata(118),
    "quoted codes": CLEAN.replace("007", "'007'").replace("\n8", "\n8.0"),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_as_people_save_it_reads_like_the_clean_file(tmp_path, form):
    assert read(tmp_path, SAVED_AS[form], where="reason IS NULL") == EXPECTED


@pytest.mark.parametrize(
    "form", ["clean", "gzip", "zip", "windows", "utf-16 with tabs", "dollars", "old mac"]
)
def test_a_regular_file_does_not_pass_through_python_row_by_row(tmp_path, monkeypatch, form):
    monkeypatch.delattr(delimited, "load_rows")
    assert read(tmp_path, SAVED_AS[form]) == EXPECTED


def test_another_code_page_can_be_named(tmp_path):
    content = CLEAN.replace("Cañon", "Łódź").encode("cp1250")
    assert read(tmp_path, content, "market", encoding="windows-1250") == [("Łódź",), ("x",)]


@pytest.mark.parametrize("opening", ["", "Sales, 2010-14\n", "a,b,c,d\n"])
def test_columns_mapped_by_number_lose_no_row_with_or_without_a_header(tmp_path, opening):
    content = opening + FIRST + SECOND
    numbers = {"property_id": 1, "market": 2, "sale_date": 3, "price": 4}
    assert read(tmp_path, content, where="reason IS NULL", columns=numbers) == EXPECTED


@pytest.mark.parametrize(
    ("texts", "dates"),
    [
        (["2010-03", "03/2011", "Mar-12", "2013m3", "201403", "2015 Sept"], None),
        (["2010", "2011Q3", "Q2 2012"], ["2010-01-01", "2011-07-01", "2012-04-01"]),
        (["12/31/55", "1/2/28", "1/2/03"], ["1955-12-31", "2028-01-02", "2003-01-02"]),
        (["31.12.99", "01.02.03"], ["1999-12-31", "2003-02-01"]),
        (["2010", "2010.5", "10-Mar", "100305", "2010-02-30"], ["2010-01-01"] + ["None"] * 4),
    ],
)
def test_coarse_and_short_dates(tmp_path, texts, dates):
    dates = dates or [*(f"{year}-03-01" for year in range(2010, 2015)), "2015-09-01"]
    content = "property_id,sale_date,price\n" + "".join(f"a,{text},1\n" for text in texts)
    found = read(tmp_path, content, "sale_date", max_unreadable_share=1)
    assert [str(day) for (day,) in found] == dates


def test_a_year_and_a_month_stand_for_a_sale_date_only_when_mapped(tmp_path):
    content = "property_id,year,Mo,price\na,2010,Mar,1\n"
    parts = {"year": "year", "month": "Mo"}
    assert read(tmp_path, content, "sale_date", columns=parts) == [(date(2010, 3, 1),)]
    with pytest.raises(HousingError, match="no column 'sale_date'"):
        read(tmp_path)


def test_a_stray_quote_costs_one_row(tmp_path):
    content = HEADER + '1,"open,2010-01-01,5\n' + FIRST + '2,"a"b,2010-01-01,5\n' + SECOND
    assert read(tmp_path, content, "source_row, property_id, problem") == [
        (2, None, "stray_quote"),
        (3, "007", None),
        (4, None, "stray_quote"),
        (5, "8", None),
    ]


def test_the_share_of_unreadable_rows_that_stops_a_step_is_a_setting(tmp_path):
    content = CLEAN + FIRST * 93 + "9,x,2015-01-01,dear\n" * 5
    assert len(read(tmp_path, content, where="reason = 'unreadable_price'")) == 5
    with pytest.raises(HousingError, match=r"5 of 100 rows.*row 97 has 'dear'; row 98"):
        read(tmp_path, max_unreadable_share=0.04)


def test_a_member_of_an_archive_can_be_chosen(tmp_path):
    found = read(tmp_path, SAVED_AS["zip of years"], "source_file", member="2014.*")
    assert found == [("file/a/2014.csv",)]
    with pytest.raises(HousingError, match=r"holds no file '2015\.csv'"):
        read(tmp_path, member="2015.csv")


def test_parquet_and_excel_are_recognized_by_content(tmp_path):
    FRAME.to_parquet(tmp_path / "file")
    assert read(tmp_path) == EXPECTED
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Read me"]}).to_excel(book, sheet_name="Notes")
        FRAME.to_excel(book, sheet_name="Sales", index=False, startrow=2)
    assert read(tmp_path, (tmp_path / "book.xlsx").read_bytes()) == EXPECTED
    assert read(tmp_path, select="source_row") == [(4,), (5,)]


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
    assert read(tmp_path, rates, "value", MortgageRateInput) == [(0.05,), (0.04,)]
    assert read(tmp_path, rates.replace(",5", ",0.05"), "value", MortgageRateInput)[0] == (0.05,)
    with pytest.raises(HousingError, match=r"mostly in percents, but 0\.06 could be a fraction"):
        read(tmp_path, rates + "2010-03,5\n2010-04,0.06\n", "value", MortgageRateInput)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "is a picture"),
        (b"\x89ABC\r\n\x1a\n\x00\x00", "is not CSV"),
        ("<!DOCTYPE html><html>Sign in</html>", "is HTML"),
        (stata(118)[:900], "cannot be read"),
        (zipped({"inner.zip": SAVED_AS["zip"]}), "archive inside another"),
        (FIRST + SECOND, "no header: map its 4 columns by number"),
        (with_values("15/03/10", "1", "02/11/14", "2"), "whether the year comes first"),
        (with_values("3/4/10", "1", "11/2/14", "2"), 'day or month.*"%m/%d/%y"'),
        (b"PK\x03\x04 cut off", "cannot be read"),
        (b"PAR1 cut off", "cannot be read"),
        (gzip.compress(CLEAN.encode())[:-12], "cannot be read"),
        (CLEAN.splitlines()[0], "no rows"),
        (CLEAN.replace("price", "prices"), "no column 'price'.*Did you mean 'prices'"),
        (CLEAN.replace("market", "price"), "2 columns named 'price'"),
        (with_values("03/04/2010", "1", "11/02/2014", "2"), "whether day or month"),
        (with_values("03/15/2010", "1", "22/02/2014", "2"), "day first in '22/02/2014'"),
        (with_values("2010", "250.000", "2014", "310.500").replace(",", ";"), "Set decimal"),
        (with_values("2010", "lots", "2014", "more"), "unreadable_price.*row 2 has 'lots'"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_file_that_cannot_be_trusted_is_refused_by_name(tmp_path, content, message):
    with pytest.raises(HousingError, match=f"^file.*{message}"):
        read(tmp_path, content)


def test_a_date_format_settles_ambiguous_dates(tmp_path):
    text = with_values("15/03/10", "250000.5", "02/11/14", "1310500")
    assert read(tmp_path, text, date_format="%d/%m/%y") == EXPECTED


def test_files_past_the_limits_are_refused(tmp_path):
    padding = CLEAN.encode() + b"\n" * (limits.BYTES_AT_ANY_RATIO + 1)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "price", "stray"
    for content, limit in [
        ("x" * 2 * limits.LINE_BYTES, "line longer than the limit of 1 MB"),
        (CLEAN + "x" * (limits.LINE_BYTES + 1) + "\n", "line longer than the limit of 1 MB"),
        (CLEAN.replace("\n", "," * limits.COLUMNS + "\n"), "20,004 columns"),
        (gzip.compress(padding), "200 times its packed size"),
        (zipped({"sales.csv": padding}), "200 times its packed size"),
        (written(book.save), "1,000,000 rows by 16,384 columns"),
    ]:
        with pytest.raises(HousingError, match=limit):
            read(tmp_path, content)


@pytest.mark.parametrize(
    ("town", "encoding", "noted"),
    [
        ("Москва", "cp1251", True),
        ("北京市", "gbk", True),
        ("Åmål", "cp1252", False),
        ("北京市", "utf-8", False),
    ],
)
def test_a_code_page_that_is_not_western_is_noticed(tmp_path, town, encoding, noted):
    content, notes = f"market,sale_date,price\n{town},2010-01-01,5000\n".encode(encoding), []
    read(tmp_path, content, notes=notes)
    assert ("Name its code page" in str(notes)) == noted
    notes.clear()
    assert read(tmp_path, None, "market", notes=notes, encoding=encoding) == [(town,)]
    assert notes == []


def test_a_metro_and_a_state_have_one_spelling(tmp_path):
    spellings = ["35620,NY", '"35,620",N.Y.', "35\N{NO-BREAK SPACE}620,ny"]
    content = "market,state,sale_date,price\n" + ",2010-01-01,5000\n".join([*spellings, ""])
    assert read(tmp_path, content, "market, state") == [("35620", "NY")] * 3


def test_a_table_as_r_writes_it_by_default(tmp_path):
    content = """"property_id" "market" "sale_date" "price"
"1" "007" "Cañon" "2010-03-15" 250000.5
"2" "8" "x" "2014-11-02" 1310500
"""
    assert read(tmp_path, content) == EXPECTED
