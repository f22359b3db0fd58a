"""housing query"""

import csv
import json
import math
import sys
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb

from housing_dagster.cli.console import SIMULATED, err, print_table
from housing_dagster.errors import ConfigurationError
from housing_dagster.plain_text import as_spreadsheet_text
from housing_dagster.study.config import study_folder
from housing_dagster.warehouse.catalog import open_views
from housing_dagster.warehouse.store import Store

MOST_TABLE_ROWS = 1000


def run_query(folder: Path, sql: str, output: str, bom: bool = False) -> None:
    if bom and output != "csv":
        raise ConfigurationError("--bom goes with --format csv.")
    store = Store(study_folder(folder))
    if not store.records():
        raise ConfigurationError(f"{folder} has no tables yet. Build them with `housing run`.")
    with open_views(store) as db:
        if db.execute("SELECT simulated FROM study").fetchall()[0][0]:
            err.print(SIMULATED, style="yellow")
        try:
            result = db.execute(sql)
            if bom:
                sys.stdout.write("\N{BYTE ORDER MARK}")
            _write(result, output)
        except duckdb.Error as error:
            raise ConfigurationError(str(error)) from None


def _write(result: duckdb.DuckDBPyConnection | None, output: str) -> None:
    if result is None or not result.description:
        raise ConfigurationError("The SQL holds no query.")
    headers = [column[0] for column in result.description]
    if output == "table":
        print_table(headers, result.fetchmany(MOST_TABLE_ROWS))
        if result.fetchone():
            err.print(
                f"Only the first {MOST_TABLE_ROWS:,} rows are shown. Use --format csv for all."
            )
    elif output == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(headers)
        writer.writerows([as_spreadsheet_text(cell) for cell in row] for row in _rows(result))
    else:
        if len(set(headers)) < len(headers):
            raise ConfigurationError("JSON needs a different name for each column. Use AS.")
        records = [dict(zip(headers, map(_as_json, row), strict=True)) for row in _rows(result)]
        print(json.dumps(records, default=str))


def _rows(result: duckdb.DuckDBPyConnection) -> Iterator[tuple[Any, ...]]:
    while rows := result.fetchmany(10_000):
        yield from rows


def _as_json(cell: object) -> object:
    if isinstance(cell, float | Decimal):
        return float(cell) if math.isfinite(cell) else None
    return cell
