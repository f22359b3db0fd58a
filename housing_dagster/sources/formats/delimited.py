"""Delimited text. DuckDB reads it where each line is one whole row; Python reads the rest."""

import csv
import io
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

import duckdb

from housing_dagster.errors import ConfigurationError
from housing_dagster.sources.files import SourceFile
from housing_dagster.sources.formats import limits, packing
from housing_dagster.sources.formats.encoding import (
    UTF_8,
    decode,
    decode_start,
    find_encoding,
    likely_code_page,
    seems_another_code_page,
)
from housing_dagster.sources.formats.grid import (
    HEAD_ROWS,
    Grid,
    Row,
    Sheet,
    load_relation,
    load_rows,
)
from housing_dagster.sources.formats.text_faults import (
    has_row_names,
    has_trailing_cell,
    is_fixed_width,
    joined_header_end,
)
from housing_dagster.warehouse.sql import Connection, count, literal, path_literal

# Of two that fit equally well the earlier wins, since commas also stand inside numbers and names.
DELIMITERS = ("\t", ";", "|", ",")
SPACE = " "

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))


def text_sheets(file: SourceFile, start: bytes, stated_encoding: str | None) -> list[Sheet]:
    """Return the text as each delimiter would split it, the likeliest first."""
    encoding = find_encoding(start, stated_encoding)
    text = decode_start(start, encoding)
    if "\0" in text:
        raise ConfigurationError(
            f"{file.label} holds NUL bytes, so it is not CSV, JSON, dBase, Parquet, Stata or Excel."
        )
    if len(start) == packing.CHUNK_BYTES and "\n" not in text and "\r" not in text:
        limits.check_line(file, len(start) + 1)
    sheets = [_sheet(file, text, encoding, delimiter) for delimiter in DELIMITERS]
    sheets.sort(key=lambda sheet: -sheet.usual_width)
    if encoding == UTF_8 and seems_another_code_page(start):
        likely = likely_code_page(start) or "cp1251"
        note = (
            "is not UTF-8, and reads oddly as Windows-1252. Name its code page, as "
            f'encoding = "{likely}"'
        )
        sheets = [replace(s, notes=[*s.notes, note], likely_encoding=likely) for s in sheets]
    if sheets[0].usual_width <= 1:
        spaced = _sheet(file, text, encoding, SPACE)
        if spaced.usual_width > 1 and len({len(row) for row in spaced.head if row}) == 1:
            return [spaced]
        if is_fixed_width(text):
            raise ConfigurationError(
                f"{file.label} is fixed-width text, which cannot be read. Split it into columns in "
                "a spreadsheet, and save it as CSV."
            )
    return sheets


def all_rows(file: SourceFile, delimiter: str, encoding: str) -> list[Row]:
    text = "".join(decode(packing.chunks(file), encoding))
    return [row for row in _rows(io.StringIO(text, newline=""), delimiter) if row]


def _sheet(file: SourceFile, text: str, encoding: str, delimiter: str) -> Sheet:
    def head_of(text: str) -> list[Row]:
        rows = islice(_rows(io.StringIO(text, newline=""), delimiter), HEAD_ROWS)
        return [row or [] for row in rows]

    head, notes = head_of(text), []
    if cut := joined_header_end(text, delimiter, head):
        head = head_of(f"{text[:cut]}\n{text[cut:]}")
        notes.append("has a header that runs into its first row, so the two were parted")
    if has_row_names(head):
        head[0] = ["", *head[0]]
        notes.append("has one heading too few, so its first column is taken for R's row names")
    elif has_trailing_cell(head):
        head[0] = [*head[0], ""]
        notes.append("has one heading too few, so the last cell of each row is left unread")
    load = partial(_load, file, encoding, delimiter, cut)
    return Sheet(head, load, None, None, delimiter == ";", delimiter, notes)


def _load(
    file: SourceFile,
    encoding: str,
    delimiter: str,
    cut: int | None,
    db: Connection,
    grid: Grid,
    positions: Sequence[int],
) -> None:
    """`cut` is the place in the text that lacks a line ending."""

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

    spaced = delimiter == SPACE
    if encoding == UTF_8 and not cut and not spaced:
        with packing.on_disk(file) as path:
            if load_clean(path):
                return
    texts = decode(packing.chunks(file), encoding)
    if cut:
        first = next(texts)
        texts = chain([first[:cut], "\n", first[cut:]], texts)
    with packing.temporary_file(map(str.encode, _with_one_line_ending(texts))) as path:
        if spaced:
            _count_lines(file, path)
        if spaced or not load_clean(path):
            with path.open(encoding="utf-8", newline="") as lines:
                load_rows(db, _rows(lines, delimiter), grid, positions, whole_rows=spaced)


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

    An unclosed quote swallows the lines after it, so those are put back and read again. Where a
    second stray quote closes it, each line that it swallowed is as wide as the rows before.
    """
    unread, put_back, taken = iter(lines), deque[str](), list[str]()
    if delimiter == SPACE:
        unread = (f"{line.strip()}\n" for line in unread)

    def feed() -> Iterator[str]:
        while line := (put_back.popleft() if put_back else next(unread, "")):
            taken.append(line)
            yield line

    width = 0
    while True:
        try:
            for row in csv.reader(feed(), delimiter=delimiter, strict=True, skipinitialspace=True):
                alone = [_line_alone(line, delimiter) for line in taken] if len(taken) > 1 else []
                taken.clear()
                if width > 1 and alone and all(len(each) == width for each in alone if each):
                    yield from alone
                else:
                    width = len(row) or width
                    yield row
            return
        except csv.Error:
            put_back.extendleft(reversed(taken[1:]))
            taken.clear()
            yield None


def _line_alone(line: str, delimiter: str) -> Row:
    try:
        return next(csv.reader([line], delimiter=delimiter, strict=True, skipinitialspace=True))
    except csv.Error:
        return [cell.strip('"') for cell in line.rstrip("\r\n").split(delimiter)]
