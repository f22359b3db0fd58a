"""Excel and OpenDocument workbooks."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial, reduce
from pathlib import Path

from python_calamine import CalamineWorkbook

from housing_dagster.errors import ConfigurationError
from housing_dagster.sources import limits, packing
from housing_dagster.sources.files import SourceFile
from housing_dagster.sources.grid import HEAD_ROWS, Grid, Row, Sheet, load_rows
from housing_dagster.warehouse.sql import Connection

_LAST_CELL = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]+)(\d+)"')


def workbook_sheets(file: SourceFile) -> list[Sheet]:
    with _open(file) as book:
        return [
            Sheet(list(_rows(book, name, HEAD_ROWS)), partial(_load, file), name)
            for name in book.sheet_names
        ]


def _load(file: SourceFile, db: Connection, grid: Grid, positions: Sequence[int]) -> None:
    with _open(file) as book:
        load_rows(db, _rows(book, str(grid.sheet.name)), grid, positions)


@contextmanager
def _open(file: SourceFile) -> Iterator[CalamineWorkbook]:
    with packing.on_disk(file) as path, path.open("rb") as stream:
        if stream.peek(4).startswith(packing.ZIP_START):
            _check_size(file, path)
        yield CalamineWorkbook.from_filelike(stream)


def _check_size(file: SourceFile, path: Path) -> None:
    """A sheet is read into memory whole, from its first cell to its last."""
    with zipfile.ZipFile(path) as archive:
        if not packing.is_workbook(archive.namelist()):
            raise ConfigurationError(f"{file.label} is an archive inside another. Unzip it first.")
        size = sum(entry.file_size for entry in archive.infolist())
        limits.check_unpacked(file, size, path.stat().st_size, limits.WORKBOOK_BYTES)
        for name in archive.namelist():
            if name.startswith("xl/worksheets/"):
                with archive.open(name) as sheet:
                    last = _LAST_CELL.search(sheet.read(4096))
                if last:
                    columns = reduce(lambda n, letter: 26 * n + letter - ord("A") + 1, last[1], 0)
                    limits.check_cells(file, int(last[2]), columns)


def _rows(book: CalamineWorkbook, name: str, limit: int | None = None) -> Iterator[Row]:
    for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=limit):
        yield [_cell_text(cell) for cell in row]


def _cell_text(cell: object) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
