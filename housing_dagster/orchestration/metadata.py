"""What Dagster's UI shows for a table: its columns, row count, a preview and a chart."""

import base64
from typing import Any

import dagster as dg
import pandas as pd
from tabulate import tabulate

from housing_dagster.report.charts import CHARTS
from housing_dagster.report.gallery import pictures
from housing_dagster.report.plain_text import as_markdown
from housing_dagster.schemas.columns import Table, key_of, name_of, sql_type
from housing_dagster.warehouse.record import Record
from housing_dagster.warehouse.sql import Connection, count
from housing_dagster.warehouse.store import Store

PREVIEW_ROWS = 10


def definition_metadata(schema: Table, simulated: bool) -> dict[str, Any]:
    columns = [
        dg.TableColumn(
            name,
            sql_type(column),
            column.description,
            dg.TableColumnConstraints(nullable=column.nullable),
        )
        for name, column in schema.columns.items()
    ]
    constraints = dg.TableConstraints(other=[f"unique: {', '.join(key_of(schema))}"])
    return {
        "dagster/column_schema": dg.TableSchema(columns, constraints),
        "dagster/table_name": name_of(schema),
        "simulated": simulated,
    }


def table_metadata(record: Record) -> dict[str, Any]:
    metadata: dict[str, Any] = {"dagster/row_count": record.rows, "simulated": record.simulated}
    if record.excluded:
        metadata["excluded"] = dg.MetadataValue.json(record.excluded)
    if record.notes:
        metadata["notes"] = " ".join(record.notes)
    if record.sources:
        metadata["sha256 of each file"] = dg.MetadataValue.json(record.sources)
    return metadata


def content_metadata(
    store: Store,
    db: Connection,
    name: str,
    simulated: bool,
    column: str | None = None,
    partition: str = "",
) -> dict[str, Any]:
    """Describe a table's rows, or those of one partition."""
    own = f"WHERE {column}::VARCHAR = $partition" if column else ""
    db.execute(
        f"CREATE OR REPLACE TEMP TABLE shown AS FROM {name} {own} "
        + ("" if column or name in CHARTS else f"LIMIT {PREVIEW_ROWS}"),
        {"partition": partition} if column else {},
    )
    preview = db.sql(f"FROM shown LIMIT {PREVIEW_ROWS}").to_arrow_table().to_pydict()
    cells = {heading: [_cell(value) for value in values] for heading, values in preview.items()}
    filled = {heading: texts for heading, texts in cells.items() if any(texts)}
    table = tabulate(filled, "keys", "pipe", disable_numparse=True) if filled else "No rows."
    metadata: dict[str, Any] = {
        "preview": dg.MetadataValue.md(f"**Simulated data**\n\n{table}" if simulated else table)
    }
    if column:
        metadata["dagster/partition_row_count"] = count(db, "shown")
    rows = db.execute("FROM shown").df() if name in CHARTS else pd.DataFrame()
    for label, png in pictures(store, name, rows, partition, simulated).items():
        image = base64.b64encode(png).decode()
        metadata[label] = dg.MetadataValue.md(f"![{name}](data:image/png;base64,{image})")
    return metadata


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.6g}"
    if isinstance(value, str):
        return as_markdown(value)
    return "" if value is None else str(value)
