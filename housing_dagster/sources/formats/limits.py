"""Sizes far beyond any real file. Past them, reading would exhaust the machine before it failed."""

from housing_dagster.errors import ConfigurationError
from housing_dagster.sources.files import SourceFile

LINE_BYTES = 1 << 20
COLUMNS = 20_000
UNPACKED_BYTES = 64 << 30
WORKBOOK_BYTES = 4 << 30
WORKBOOK_CELLS = 200_000_000
CELLS_HOWEVER_EMPTY, CELLS_PER_FILLED = 5_000_000, 20
SMALL_WORKBOOK_BYTES, SMALL_WORKBOOKS_TEXT = 1 << 20, 1 << 30
JSON_CHARACTERS = 1 << 30
PACKING_RATIO = 200
BYTES_AT_ANY_RATIO = 64 << 20


def check_line(file: SourceFile, length: int) -> None:
    if length > LINE_BYTES:
        raise ConfigurationError(
            f"{file.label} has a line longer than the limit of {LINE_BYTES >> 20} MB, so it is "
            "probably not a table. Export it again as CSV."
        )


def check_columns(file: SourceFile, columns: int) -> None:
    if columns > COLUMNS:
        raise ConfigurationError(
            f"{file.label} has {columns:,} columns, past the limit of {COLUMNS:,}. "
            "Export only those that the study needs."
        )


def check_unpacked(file: SourceFile, size: int, packed: int, most: int = UNPACKED_BYTES) -> None:
    if size > most:
        limit = f"{most >> 30} GB"
    elif size > max(BYTES_AT_ANY_RATIO, PACKING_RATIO * packed):
        limit = f"{PACKING_RATIO} times its packed size"
    else:
        return
    raise ConfigurationError(
        f"{file.label} unpacks to more than the limit of {limit}. "
        "If it is real data, save it as plain CSV or as Parquet."
    )


def check_cells(file: SourceFile, rows: int, columns: int, filled: int | None = None) -> None:
    most = WORKBOOK_CELLS
    if filled is not None:
        most = min(most, max(CELLS_HOWEVER_EMPTY, CELLS_PER_FILLED * filled))
    if rows * columns > most:
        raise ConfigurationError(
            f"{file.label} has a sheet of {rows:,} rows by {columns:,} columns, past the limit of "
            f"{most:,} cells. Delete its stray cells, or save it as CSV."
        )


def check_workbook_text(file: SourceFile, characters: int) -> None:
    if characters > SMALL_WORKBOOKS_TEXT:
        raise ConfigurationError(
            f"{file.label} could unfold to more than the limit of {SMALL_WORKBOOKS_TEXT >> 30} GB "
            "of text. Delete its very long cells, or save it as CSV."
        )


def check_json(file: SourceFile, characters: int) -> None:
    if characters > JSON_CHARACTERS:
        raise ConfigurationError(
            f"{file.label} is JSON past the limit of {JSON_CHARACTERS >> 30} GB. Export it as CSV."
        )
