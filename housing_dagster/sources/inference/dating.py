"""Check the dates against a column of years, and against the years in which homes were built."""

import re
from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from housing_dagster.errors import ConfigurationError
from housing_dagster.sources.date_remedies import SHARE_TO_READ, Remedy, remedies
from housing_dagster.sources.inference.evidence import numbers, texts, years
from housing_dagster.sources.inference.profile import Column
from housing_dagster.sources.usual_names import SALE_YEAR, is_usual_name
from housing_dagster.warehouse.sql import Connection

AGREEING_SHARE = 0.8
# Lots sell before their homes are built, but not this many of a file's.
UNBUILT_SHARE = 0.5


def settled_reading(
    db: Connection, dated: Column, columns: Sequence[Column]
) -> tuple[Remedy, str] | None:
    """For dates that need a setting, return the one that the file bears out, and what does so."""
    written = texts(db, dated)
    with suppress(ConfigurationError):
        as_it_is = years(written, {})
        is_read = as_it_is.between(1900, 2200).sum() >= SHARE_TO_READ * dated.filled
        if is_read and not contradiction(db, as_it_is, columns):
            return None
    found = [each for each in remedies(set(written.dropna())) if each.settings]
    readings = [(each, years(written, each.settings)) for each in found]
    for column in _columns_of_years(columns, dated):
        stated = numbers(db, column)
        agreeing = [e for e, year in readings if _share_apart(year, stated, 0) < 1 - AGREEING_SHARE]
        if len(agreeing) == 1:
            return agreeing[0], f"{column.name} agrees with it"
    for column in columns:
        if is_usual_name("year_built", column.key) and len(readings) > 1:
            built = _years_built(db, column)
            # In almost any file, some of the last homes to sell are new.
            fitting = [each for each, year in readings if -1 <= year.max() // 1 - built.max() <= 2]
            if len(fitting) == 1:
                return fitting[0], f"the last sales then fall in the last years of {column.name}"
    # Another calendar's year may be ours in disguise, as 1060314 is 2006-03-14 to IBM's machines.
    if len(readings) == 1 and not re.search("calendar|since", readings[0][0].lines):
        return readings[0][0], "nothing else reads them"
    return None


def contradiction(db: Connection, year: pd.Series, columns: Sequence[Column]) -> str | None:
    """Say how another column belies these years of sale, if one does."""
    for column in columns:
        if not column.holds_numbers:
            continue
        if re.fullmatch(SALE_YEAR, column.key) and column.key != "year":
            stated = numbers(db, column)
            # A fiscal year may be the next one.
            share = _share_apart(year, stated.where(stated.between(1800, 2200)), 1)
            if share > 1 - AGREEING_SHARE:
                return f"{share:.0%} of the dates are not in the year that {column.name} gives"
        elif is_usual_name("year_built", column.key):
            age = (year.where(year > 1902) - _years_built(db, column)).dropna()
            if len(age) >= 10 and (share := (age < -3).mean()) > UNBUILT_SHARE:
                return f"{share:.0%} of the sales are dated years before {column.name}"
    return None


def _columns_of_years(columns: Sequence[Column], dated: Column) -> list[Column]:
    return [
        each
        for each in columns
        if each is not dated and re.fullmatch(r"(19|20)\d\d", each.example) and each.holds_numbers
        if not is_usual_name("year_built", each.key)
    ]


def _years_built(db: Connection, column: Column) -> pd.Series:
    built = numbers(db, column)
    return built.where(built.between(1000, 2200))


def _share_apart(year: pd.Series, stated: pd.Series, by_more_than: int) -> float:
    return float(((year // 1 - stated).dropna().abs() > by_more_than).mean())
