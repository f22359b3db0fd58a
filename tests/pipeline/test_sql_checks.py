"""A schema's checks refuse the same rows as SQL and in pandera."""

from datetime import date

import duckdb
import numpy as np
import pandas as pd
import pyarrow
import pytest
from pandera.errors import SchemaErrors
from pandera.pandas import Check

from housing_dagster.schemas import columns
from housing_dagster.schemas.dictionary import all_tables
from housing_dagster.schemas.sql_checks import broken_rows
from housing_dagster.schemas.validation import SchemaViolation, validate

TINY = 1e-300


def each_kind_of_column():
    kinds = {}
    for table in all_tables():
        for name, column in table.columns.items():
            checks = [(check.name, check.statistics) for check in column.checks]
            kind = str([columns.sql_type(column), column.nullable, checks])
            kinds.setdefault(kind, pytest.param(column, id=f"{table.name}.{name}"))
    return list(kinds.values())


def trying_values(column):
    """Return values on and beside each limit, and those that are not numbers."""
    limits = [each for check in column.checks for each in (check.statistics or {}).values()]
    allowed = [value for each in limits if isinstance(each, list | tuple) for value in each]
    edges = [each for each in limits if type(each) in (int, float)]
    near = [np.nextafter(edge, side) for edge in edges if edge for side in (-np.inf, np.inf)]
    return {
        "DOUBLE": [0.0, -0.0, TINY, -TINY, 1.0, 1e308, np.inf, -np.inf, np.nan, *edges, *near],
        "BIGINT": [0, 1, -1, 2**62, *allowed, *(int(each) + 1 for each in edges)],
        "VARCHAR": [
            "",
            " ",
            "x",
            *allowed,
            *(f"{each} " for each in allowed),
            *(str(each).swapcase() for each in allowed),
        ],
        "DATE": [date(2000, 1, 1)],
        "BOOLEAN": [True, False],
    }[columns.sql_type(column)]


@pytest.mark.parametrize("column", each_kind_of_column())
def test_both_ways_refuse_the_same_rows(column):
    schema = columns.table("trial", "A trial.", ["row"], row=columns.integer("Row."), value=column)
    values = pyarrow.array([*trying_values(column), None], column.dtype.type.pyarrow_dtype)
    rows = pyarrow.table({"row": range(len(values)), "value": values})
    by_pandera = set()
    try:
        schema.validate(rows.to_pandas(types_mapper=pd.ArrowDtype), lazy=True)
    except SchemaErrors as errors:
        by_pandera = set(errors.failure_cases["index"])

    condition, parameters = broken_rows(schema)
    with duckdb.connect() as db:
        db.register("given", rows)
        db.execute("CREATE TABLE trial AS FROM given")
        by_sql = db.execute(f"SELECT row FROM trial WHERE {condition}", parameters).fetchall()
    assert {row for (row,) in by_sql} == by_pandera
    assert bool(by_pandera) == bool(column.checks or not column.nullable)


def test_a_check_with_no_sql_form_is_left_to_pandera():
    even = Check(lambda values: values.astype(int) % 2 == 0, error="must be even")
    schema = columns.table("trial", "A trial.", ["n"], n=columns.integer("A number.", even))
    assert broken_rows(schema) is None
    with duckdb.connect() as db:
        validate(db, "(SELECT 2 * range AS n FROM range(5))", schema)
        with pytest.raises(SchemaViolation, match="'n' is 1 where n = 1"):
            validate(db, "(SELECT range AS n FROM range(5))", schema)
