"""Delimited text, plain or gzipped, in the encodings that spreadsheets write."""

import codecs
import csv
import gzip
import io
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from statistics import median_low
from typing import IO, cast

import duckdb

from housing_dagster.errors import ConfigurationError
from housing_dagster.sources.files import SourceFile
from housing_dagster.sources.grid import HEADER_SEARCH_ROWS, Grid, find_header, load_rows
from housing_dagster.warehouse.sql import Connection, count, literal, path_literal

DELIMITERS = (",", "\t", ";", "|")
CHUNK_BYTES = 1 << 20
WINDOWS_FALLBACK = "housing_dagster.windows"


def open_delimited(file: SourceFile, wanted: Collection[str], has_header: bool) -> Grid:
    with _open(file) as stream:
        start = stream.read(CHUNK_BYTES)
    encoding = _encoding(start)
    text = codecs.getincrementaldecoder(encoding)(WINDOWS_FALLBACK).decode(start)
    if "\0" in text or not text.strip():
        problem = (
            "holds NUL bytes, so it is not CSV, Parquet or Excel" if text.strip() else "is empty"
        )
        raise ConfigurationError(f"{file.label} {problem}.")

    def head(delimiter: str) -> list[list[str]]:
        reader = csv.reader(io.StringIO(text[:100_000], newline=""), delimiter=delimiter)
        return list(islice(reader, HEADER_SEARCH_ROWS))

    def fit(delimiter: str) -> tuple[int, int]:
        rows = head(delimiter)
        return find_header(rows, wanted)[1], median_low(len(row) for row in rows if row)

    delimiter = max(DELIMITERS, key=fit)
    if has_header:
        skip = find_header(head(delimiter), wanted)[0] + 1
        header = head(delimiter)[skip - 1]
    else:
        skip, header = 0, [""] * fit(delimiter)[1]

    def load(db: Connection, positions: Sequence[int]) -> None:
        if encoding != "utf-8-sig" or not _load_clean(db, file, delimiter, skip, header, positions):
            load_rows(db, _rows(file, encoding, delimiter), skip, len(header), positions)

    return Grid(header, load, decimal_commas_likely=delimiter == ";")


def _load_clean(
    db: Connection,
    file: SourceFile,
    delimiter: str,
    skip: int,
    header: Sequence[str],
    positions: Sequence[int],
) -> bool:
    """Read straight through DuckDB. Return False unless each line gave exactly one row."""
    columns = {f"c{position}": "VARCHAR" for position in range(len(header))}
    try:
        db.execute(
            f"""CREATE OR REPLACE TEMP TABLE cells AS
                SELECT row_number() OVER () + {skip} AS source_row, false AS misshapen,
                       {", ".join(f"c{position}" for position in positions)}
                FROM read_csv({path_literal(file.path)}, auto_detect = false, header = false,
                    skip = {skip}, delim = {literal(delimiter)}, quote = '"', escape = '"',
                    columns = {columns}, compression = '{"gzip" if _gzipped(file) else "none"}',
                    hive_partitioning = false)"""
        )
    except duckdb.InvalidInputException:
        return False
    line_ends, last = 0, b""
    with _open(file) as stream:
        while chunk := stream.read(CHUNK_BYTES):
            line_ends, last = line_ends + chunk.count(b"\n"), chunk
    lines = line_ends - last[len(last.rstrip(b"\r\n")) :].count(b"\n") + 1
    return count(db, "cells") == lines - skip


def _rows(file: SourceFile, encoding: str, delimiter: str) -> Iterator[list[str]]:
    with io.TextIOWrapper(_open(file), encoding, WINDOWS_FALLBACK, newline="") as text:
        # Strict, since an unclosed quote would otherwise swallow the rows after it.
        reader = csv.reader(text, delimiter=delimiter, strict=True, skipinitialspace=True)
        last_good_line = 0
        try:
            for row in reader:
                last_good_line = reader.line_num
                yield row
        except csv.Error as error:
            raise ConfigurationError(
                f"{file.label} line {last_good_line + 1} has a stray or unclosed quote ({error}). "
                "Correct that line."
            ) from None


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for encoding, high_bytes in (("utf-16-le", start[1:8:2]), ("utf-16-be", start[0:8:2])):
        if high_bytes == bytes(4):
            return encoding
    return "utf-8-sig"


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Read bytes that are not UTF-8 as Windows-1252, which also suits a file that mixes both."""
    if not isinstance(error, UnicodeDecodeError) or error.encoding != "utf-8":
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(WINDOWS_FALLBACK, _as_windows_text)


def _gzipped(file: SourceFile) -> bool:
    with file.path.open("rb") as stream:
        return stream.read(2) == b"\x1f\x8b"


def _open(file: SourceFile) -> IO[bytes]:
    return cast(IO[bytes], gzip.open(file.path)) if _gzipped(file) else file.path.open("rb")
