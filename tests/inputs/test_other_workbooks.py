"""OpenDocument (ods) and binary Excel (xlsb) workbooks, written here part by part."""

import gzip
import struct
from datetime import date

import pytest

from housing_dagster.errors import HousingError
from tests.helpers import read, zipped

HEADER = ["property_id", "sale_date", "price"]
SALES = [("007", date(2010, 3, 15), 250_000.5), ("Åsa", date(2014, 11, 2), 1_310_500)]
COLUMNS = ", ".join(HEADER)
OPEN_DOCUMENT = "urn:oasis:names:tc:opendocument:xmlns"


def sheet(rows, first=0):
    """A sheet is {row: {column: value}}, both counted from 0."""
    return {number: dict(enumerate(row)) for number, row in enumerate(rows, first)}


def ods_cell(value):
    if isinstance(value, str):
        kind, text = '"string"', f"<text:p>{value}</text:p>"
    elif isinstance(value, date):
        kind, text = f'"date" office:date-value="{value}"', ""
    else:
        kind, text = f'"float" office:value="{value}"', ""
    return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"


def ods_row(cells, repeated=1):
    return f'<table:table-row table:number-rows-repeated="{repeated}">{cells}</table:table-row>'


def blank_cells(count):
    return f'<table:table-cell table:number-columns-repeated="{count}"/>'


def blank_rows(count):
    return ods_row(blank_cells(1024), count)


def with_blanks(items, blanks, size):
    """Spreadsheets write each run of blanks once, out to the edge of the sheet."""
    text, reached = "", 0
    for place, item in [*sorted(items.items()), (size, "")]:
        text += (blanks(place - reached) if place > reached else "") + item
        reached = place + 1
    return text


def ods(**sheets):
    tables = ""
    for name, rows in sheets.items():
        written = {
            number: ods_row(
                with_blanks({n: ods_cell(v) for n, v in row.items()}, blank_cells, 1024)
            )
            for number, row in rows.items()
        }
        body = with_blanks(written, blank_rows, 1 << 20)
        tables += f'<table:table table:name="{name}">{body}</table:table>'
    spaces = " ".join(f'xmlns:{n}="{OPEN_DOCUMENT}:{n}:1.0"' for n in ("office", "table", "text"))
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f'<manifest xmlns="{OPEN_DOCUMENT}:manifest:1.0"/>',
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


def record(kind, content=b""):
    """An xlsb record is its kind and its length, seven bits to a byte, and then its content."""
    numbers = ([n] if n < 128 else [n & 127 | 128, n >> 7] for n in (kind, len(content)))
    return b"".join(map(bytes, numbers)) + content


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb_cell(column, value):
    if isinstance(value, str):
        return record(6, struct.pack("<II", column, 0) + wide(value))
    if isinstance(value, date):  # A count of days, in the second style.
        return record(5, struct.pack("<IId", column, 1, (value - date(1899, 12, 30)).days))
    return record(5, struct.pack("<IId", column, 0, value))


def xlsb_sheet(rows):
    """The sheet declares that it has one cell, whatever it holds."""
    content = record(129) + record(148, bytes(16)) + record(145)
    for number, row in sorted(rows.items()):
        content += record(0, struct.pack("<I", number) + bytes(13))
        content += b"".join(xlsb_cell(*cell) for cell in row.items())
    return content + record(146) + record(130)


def xlsb(**sheets):
    parts, listed, links = {}, b"", ""
    for number, (name, rows) in enumerate(sheets.items(), 1):
        parts[f"xl/worksheets/sheet{number}.bin"] = xlsb_sheet(rows)
        listed += record(156, struct.pack("<II", 0, number) + wide(f"rId{number}") + wide(name))
        links += f'<Relationship Id="rId{number}" Target="worksheets/sheet{number}.bin"/>'
    general, day = (record(47, struct.pack("<HH", 0, code) + bytes(12)) for code in (0, 14))
    parts["xl/styles.bin"] = record(617, struct.pack("<I", 2)) + general + day + record(618)
    parts["xl/workbook.bin"] = record(131) + record(143) + listed + record(144) + record(132)
    parts["xl/_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    return zipped(parts)


@pytest.fixture(params=[ods, xlsb])
def workbook(request):
    return request.param


@pytest.mark.parametrize(
    "pack",
    [bytes, gzip.compress, lambda content: zipped({"sales": content})],
    ids=["plain", "gzip", "zip"],
)
def test_codes_dates_and_numbers_are_read(tmp_path, workbook, pack):
    assert read(tmp_path, pack(workbook(Sales=sheet([HEADER, *SALES]))), COLUMNS) == SALES


def test_the_table_is_found_and_its_rows_keep_their_numbers(tmp_path, workbook):
    table = sheet([["Sales by year"]]) | sheet([HEADER, SALES[0]], 3) | sheet([SALES[1]], 8)
    content = workbook(Notes=sheet([["Read me"]]), Sales=table)
    assert read(tmp_path, content, "source_row, property_id") == [(5, "007"), (9, "Åsa")]


def test_two_likely_sheets_need_a_choice(tmp_path, workbook):
    content = workbook(Early=sheet([HEADER, SALES[0]]), Late=sheet([HEADER, SALES[1]]))
    with pytest.raises(HousingError, match=r"Early, Late\. Choose one with `sheet`"):
        read(tmp_path, content)
    assert read(tmp_path, content, COLUMNS, sheet="Late") == SALES[1:]


def test_a_far_stray_cell_is_refused(tmp_path, workbook):
    content = workbook(Sales=sheet([HEADER, *SALES]) | {5999: {999: "stray"}})
    with pytest.raises(HousingError, match=r"6,000 rows by 1,000 columns.*Delete its stray cells"):
        read(tmp_path, content)


def test_a_workbook_that_was_cut_off_is_refused_by_name(tmp_path, workbook):
    (tmp_path / "cut").write_bytes(workbook(Sales=sheet([HEADER, *SALES]))[:-40])
    with pytest.raises(HousingError, match=r"\bcut\b"):
        read(tmp_path, path="cut")
