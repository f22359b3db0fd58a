"""Fill a table in the order of its key, and validate it."""

from collections.abc import Sequence

import duckdb

from housing_dagster.schemas.columns import Table, order_of, types_of
from housing_dagster.schemas.validation import (
    SchemaViolation,
    is_in_key_order,
    require_unique_key,
    validate_values,
)
from housing_dagster.warehouse.sql import Connection, select_list

LARGE_ROWS = 100_000
"""From this size on, sorting a table and storing its empty columns are worth avoiding."""


def fill_table(
    db: Connection,
    target: str,
    schema: Table,
    rows: str,
    carried: Sequence[str] = (),
    by: str | None = None,
    without_empty_columns: bool = False,
) -> None:
    """Create `target` from `rows`, which are validated, and the `carried` partitions of `previous`.

    Those were validated when they were stored. Columns added since then are NULL in them.
    """
    try:
        was_sorted = _insert(db, target, schema, rows, without_empty_columns)
    except (duckdb.BinderException, duckdb.ConversionException) as error:
        raise SchemaViolation(schema, str(error).splitlines()[0]) from None
    validate_values(db, with_every_column(db, target, schema), schema)
    if carried:
        kept = f"FROM previous.{schema.name} WHERE {by}::VARCHAR IN $carried"
        _sort(db, target, schema, f"FROM {target} UNION ALL BY NAME {kept}", carried=carried)
    # Keys that rise from row to row are unique, which is far quicker to see.
    if not is_in_key_order(db, target, schema):
        require_unique_key(db, with_every_column(db, target, schema), schema)
        if not was_sorted and not carried:
            _sort(db, target, schema, f"FROM {target}")


def with_every_column(db: Connection, table: str, schema: Table) -> str:
    held = db.sql(f"FROM {table}").columns
    return f"(SELECT {select_list(types_of(schema), held)} FROM {table})"


def _insert(db: Connection, target: str, schema: Table, rows: str, may_leave_out: bool) -> bool:
    """Return whether the rows were sorted, and not taken to be in order already."""
    counts = ", ".join(f'count("{column}")' for column in schema.columns)
    total, *values = db.execute(f"SELECT count(*), {counts} FROM {rows}").fetchall()[0]
    is_large, order = total >= LARGE_ROWS, order_of(schema)
    types = types_of(schema)
    if is_large and may_leave_out:
        filled = dict(zip(types, values, strict=True))
        types = {name: kind for name, kind in types.items() if filled[name] or name in order}
    declared = ", ".join(f'"{name}" {kind}' for name, kind in types.items())
    db.execute(f"CREATE TABLE {target} ({declared})")
    insert = f"INSERT INTO {target} SELECT {select_list(types, types)} FROM {rows}"
    if is_large and is_in_key_order(db, f"(FROM {rows} LIMIT {LARGE_ROWS})", schema):
        db.execute(insert)
        return False
    db.execute(f"{insert} ORDER BY {', '.join(order)}")
    return True


def _sort(db: Connection, target: str, schema: Table, query: str, **parameters: object) -> None:
    order = ", ".join(order_of(schema))
    db.execute(f"CREATE OR REPLACE TABLE {target} AS {query} ORDER BY {order}", parameters)
