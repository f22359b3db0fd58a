"""A query's rows as the cells of a page's table, and as the data that it offers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from housing_dagster.geography.names import PlaceNames
from housing_dagster.schemas.vocabulary import name_for


@dataclass(frozen=True)
class Cell:
    text: str
    number: float | None = None
    market: str | None = None


@dataclass(frozen=True)
class Grid:
    headings: list[str]
    rows: list[list[Cell]]
    caption: str = ""
    sortable: bool = True
    data: str = ""
    """The name of its CSV file."""


def filled_columns(
    headings: Sequence[str], rows: Sequence[Sequence[Any]]
) -> dict[str, Sequence[Any]]:
    columns = zip(headings, zip(*rows, strict=True), strict=True)
    return {name: values for name, values in columns if any(each is not None for each in values)}


def heading_of(column: str) -> str:
    return name_for("column", column)


def cells_of(
    column: str, values: Sequence[Any], linked: Mapping[str, str], places: PlaceNames
) -> list[Cell]:
    """Macros such as estimate() give their own digits. Other numbers get about three."""
    sizes = sorted(abs(v) for v in values if isinstance(v, float) and v and math.isfinite(v))
    digits = min(max(2 - math.floor(math.log10(sizes[len(sizes) // 2])), 0), 3) if sizes else 0
    thousands = "" if column.lower() == "year" else ","

    def cell(value: Any) -> Cell:
        match value:
            case None | date():
                return Cell(f"{value:%Y-%m}" if value else "")
            case bool():
                return Cell("yes" if value else "no")
            case int():
                return Cell(f"{value:{thousands}}", value)
            case float():
                return Cell(f"{value:z{thousands}.{digits}f}", value)
            case {"value": number, "digits": own}:
                return Cell(_rounded(number, own), number)
            case {"value": number, "text": text}:
                return Cell(text, number)
            case {"low": low, "high": high, "digits": own}:
                return Cell(f"{_rounded(low, own)} to {_rounded(high, own)}", low)
        if column == "market":
            market = value if value in linked else None
            return Cell(linked.get(value) or places.full(value), market=market)
        return Cell(str(value))

    return [cell(value) for value in values]


def _rounded(number: float, digits: int) -> str:
    return f"{round(number, digits):z,.{max(digits, 0)}f}"


def as_data(columns: Mapping[str, Sequence[Any]], places: PlaceNames) -> pd.DataFrame:
    """Numbers are not rounded, an interval is two columns, and a market has its code too."""
    data: dict[str, Sequence[Any]] = {}
    for column, values in columns.items():
        heading, first = heading_of(column), next(each for each in values if each is not None)
        if isinstance(first, dict):
            for part in (name for name in first if name not in ("digits", "text")):
                name = heading if part == "value" else f"{heading}, {part}"
                data[name] = [each and each[part] for each in values]
        elif column == "market":
            data |= {"Code": values, heading: [code and places.full(code) for code in values]}
        else:
            data[heading] = values
    return pd.DataFrame(data, dtype=object)
