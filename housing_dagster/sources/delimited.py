"""Delimited text. DuckDB reads it where each line is one whole row; Python reads the rest."""

import csv
import io
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import duckdb

from housing_dagster.errors import ConfigurationError
from housing_dagster.sources import limits, packing
from housing_dagster.sources.encoding import UTF_8, decode, decode_start, find_encoding
from housing_dagster.sources.files import SourceFile
from housing_dagster.sources.grid import HEAD_ROWS, Grid, Row, Sheet, load_relation, load_rows
from housing_dagster.warehouse.sql import Connection, count, literal, path_literal

# Of two that fit equally well the earlier wins, since commas also stand inside numbers and names.
DELIMITERS = ("\t", ";", "|", ",")

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))


def text_sheets(file: SourceFile, start: bytes, stated_encoding: str | None) -> list[Sheet]:
    """Return the text as each delimiter would split it, the likeliest first."""
    encoding = find_encoding(start, stated_encoding)
    text = decode_start(start, encoding)
    if "\0" in text:
        raise ConfigurationError(
            f"{file.label} holds NUL bytes, so it is not CSV, Parquet, Stata or Excel."
        )
    if len(start) == packing.CHUNK_BYTES and "\n" not in text and "\r" not in text:
        limits.check_line(file, len(start) + 1)
    sheets = []
    for delimiter in DELIMITERS:
        rows = islice(_rows(io.StringIO(text, newline=""), delimiter), HEAD_ROWS)
        load = partial(_load, file, encoding, delimiter)
        sheets.append(Sheet([row or [] for row in rows], load, None, None, delimiter == ";"))
    return sorted(sheets, key=lambda sheet: -sheet.usual_width)


def _load(
    file: SourceFile,
    encoding: str,
    delimiter: str,
    db: Connection,
    grid: Grid,
    positions: Sequence[int],
) -> None:
    def load_clean(path: Path) -> bool:
        lines = _count_lines(file, path)
        columns = {f"c{position}": "VARCHAR" for position in range(len(grid.header))}
        rows = f"""read_csv({path_literal(path)}, auto_detect = false, header = false,
            skip = {grid.skip}, delim = {literal(delimiter)}, quote = '"', escape = '"',
            columns = {columns}, compression = 'none', hive_partitioning = false)"""
        try:
            load_relation(db, rows, grid.skip, positions)
        except duckdb.InvalidInputException:
            return False
        # DuckDB passes over blank lines, which would put the rows' numbers out.
        return count(db, "cells") == lines - grid.skip

    if encoding == UTF_8:
        with packing.on_disk(file) as path:
            if load_clean(path):
                return
    text = _with_one_line_ending(decode(packing.chunks(file), encoding))
    with packing.temporary_file(map(str.encode, text)) as path:
        if not load_clean(path):
            with path.open(encoding="utf-8", newline="") as lines:
                load_rows(db, _rows(lines, delimiter), grid, positions)


def _with_one_line_ending(texts: Iterable[str]) -> Iterator[str]:
    decoder = io.IncrementalNewlineDecoder(None, translate=True)
    yield from map(decoder.decode, texts)
    yield decoder.decode("", final=True)


def _count_lines(file: SourceFile, path: Path) -> int:
    """Count the lines up to the last that is not empty, and refuse one that is too long."""
    line_ends, open_line, last = 0, 0, b""
    with path.open("rb") as stream:
        while chunk := stream.read(limits.LINE_BYTES):
            ending = b"\n" if b"\n" in chunk else b"\r"
            if ending in chunk:
                limits.check_line(file, open_line + chunk.index(ending))
                open_line = len(chunk) - chunk.rindex(ending) - 1
            else:
                open_line += len(chunk)
                limits.check_line(file, open_line)
            line_ends, last = line_ends + chunk.count(b"\n"), chunk
    return line_ends - last[len(last.rstrip(b"\r\n")) :].count(b"\n") + 1


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Row | None]:
    """Yield each row, or None for a line with a stray quote.

    An unclosed quote swallows the lines after it, so those are put back and read again.
    """
    unread, put_back, taken = iter(lines), deque[str](), list[str]()

    def feed() -> Iterator[str]:
        while line := (put_back.popleft() if put_back else next(unread, "")):
            taken.append(line)
            yield line

    while True:
        try:
            for row in csv.reader(feed(), delimiter=delimiter, strict=True, skipinitialspace=True):
                taken.clear()
                yield row
            return
        except csv.Error:
            put_back.extendleft(reversed(taken[1:]))
            taken.clear()
            yield None
