"""Check a library caller's DataFrames and options."""

from collections.abc import Sequence
from typing import TypeVar

import duckdb
import numpy as np
import pandas as pd
from pydantic import ValidationError

from housing_dagster.errors import suggestion
from housing_dagster.schemas.columns import Table, name_of
from housing_dagster.study.config import describe
from housing_dagster.study.section import Section
from housing_dagster.warehouse.sql import Connection, create_table

_Settings = TypeVar("_Settings", bound=Section)


def checked(section: type[_Settings], **settings: object) -> _Settings:
    try:
        return section.model_validate(settings)
    except ValidationError as error:
        raise ValueError(describe(error)) from None


def require_columns(data: pd.DataFrame, names: Sequence[str]) -> None:
    for name in names:
        if name not in data:
            raise ValueError(f"There is no column '{name}'. {suggestion(name, map(str, data))}")


def typed(
    data: pd.DataFrame,
    codes: Sequence[str] = (),
    dates: Sequence[str] = (),
    amounts: Sequence[str] = (),
    numbers: Sequence[str] = (),
) -> pd.DataFrame:
    """Return a copy in which every row has each of these. Amounts are numbers above zero."""
    require_columns(data, [*codes, *dates, *amounts, *numbers])
    rows = data.copy()
    for name in codes:
        refuse(rows[name].isna(), f"{name} is missing")
    for name in dates:
        if isinstance(rows[name].dtype, pd.PeriodDtype):
            rows[name] = rows[name].dt.to_timestamp()
        if not pd.api.types.is_datetime64_any_dtype(rows[name]):
            # ISO only: pandas would guess the order of day and month, and take numbers for 1970.
            rows[name] = pd.to_datetime(rows[name].astype(str), format="ISO8601", errors="coerce")
        refuse(rows[name].isna(), f"{name} is neither a date nor a text like 2010-03-15")
        rows[name] = rows[name].dt.tz_localize(None).dt.normalize()
        refuse(~rows[name].between("1901-01-02", "2200"), f"{name} is a placeholder")
    for name in (*amounts, *numbers):
        rows[name] = pd.to_numeric(rows[name], errors="coerce").astype(float)
    for name in amounts:
        refuse(~(np.isfinite(rows[name]) & (rows[name] > 0)), f"{name} is not a number above 0")
    for name in numbers:
        refuse(~np.isfinite(rows[name]), f"{name} is not a number")
    return rows


def optional_numbers(column: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    refuse(numbers.isna() & column.notna(), f"{column.name} is not a number")
    return numbers


def refuse(wrong: pd.Series, problem: str) -> None:
    if wrong.any():
        raise ValueError(f"{problem} in {wrong.sum():,} rows, first at index {wrong.idxmax()}.")


def load_table(db: Connection, schema: Table, rows: pd.DataFrame | None = None) -> None:
    """Create a study's table from the columns of it that `rows` has. The others are NULL."""
    create_table(db, name_of(schema), schema)
    if rows is None:
        return
    db.register("given", rows[[name for name in schema.columns if name in rows]])
    try:
        db.execute(f"INSERT INTO {name_of(schema)} BY NAME FROM given")
    except duckdb.ConversionException as error:
        raise ValueError(str(error).splitlines()[0]) from None
