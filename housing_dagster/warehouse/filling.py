"""Fill a table in the order of its key, and validate it."""

from collections.abc import Sequence

import duckdb

from housing_dagster.schemas.columns import Table, order_of
from housing_dagster.schemas.validation import (
    SchemaViolation,
    is_in_key_order,
    require_unique_key,
    validate_values,
)
from housing_dagster.warehouse.sql import Connection, create_table

FEWEST_ROWS_SLOW_TO_SORT = 100_000


def fill_table(
    db: Connection,
    target: str,
    schema: Table,
    rows: str,
    carried: Sequence[str] = (),
    by: str | None = None,
) -> None:
    """Create `target` from `rows`, which are validated, and the `carried` partitions of `previous`.

    Those were validated when they were stored. Columns added since then are NULL in them.
    """
    create_table(db, target, schema)
    try:
        was_sorted = _insert(db, target, schema, rows)
    except (duckdb.BinderException, duckdb.ConversionException) as error:
        raise SchemaViolation(schema, str(error).splitlines()[0]) from None
    validate_values(db, target, schema)
    if carried:
        kept = f"FROM previous.{schema.name} WHERE {by}::VARCHAR IN $carried"
        _sort(db, target, schema, f"FROM {target} UNION ALL BY NAME {kept}", carried=carried)
    # Keys that rise from row to row are unique, which is far quicker to see.
    if not is_in_key_order(db, target, schema):
        require_unique_key(db, target, schema)
        if not was_sorted and not carried:
            _sort(db, target, schema, f"FROM {target}")


def _insert(db: Connection, target: str, schema: Table, rows: str) -> bool:
    """Return whether the rows were sorted, and not taken to be in order already."""
    counts = ", ".join(f'count("{column}")' for column in schema.columns)
    total, *values = db.execute(f"SELECT count(*), {counts} FROM {rows}").fetchall()[0]
    # Most files fill a few of the columns, and a sort would carry the empty ones too.
    filled = [column for column, count in zip(schema.columns, values, strict=True) if count]
    columns = ", ".join(f'"{column}"' for column in filled or schema.columns)
    insert = f"INSERT INTO {target} ({columns}) SELECT {columns} FROM {rows}"
    if total >= FEWEST_ROWS_SLOW_TO_SORT and is_in_key_order(db, rows, schema):
        db.execute(insert)
        return False
    db.execute(f"{insert} ORDER BY {', '.join(order_of(schema))}")
    return True


def _sort(db: Connection, target: str, schema: Table, query: str, **parameters: object) -> None:
    order = ", ".join(order_of(schema))
    db.execute(f"CREATE OR REPLACE TABLE {target} AS {query} ORDER BY {order}", parameters)
