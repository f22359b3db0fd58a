"""Match a column to a standard name, by its heading and the kind of its values."""

from collections.abc import Sequence

from housing_dagster.sources.formats.grid import Row, header_key
from housing_dagster.sources.inference.profile import (
    FITTING_SHARE,
    Column,
    named,
)
from housing_dagster.sources.inference.proposal import Proposal
from housing_dagster.sources.usual_names import (
    USUAL_NAMES,
    is_usual_name,
)

_CODES = ("market", "zip", "tract")


def usually_named(ours: str, columns: Sequence[Column]) -> list[Column]:
    return next(filter(None, (named(columns, name) for name in USUAL_NAMES[ours])), [])


def in_every_file(ours: str, column: Column, other_headers: Sequence[Row]) -> object:
    names = [column.name]
    for header in other_headers:
        if not set(map(header_key, map(str, names))).intersection(map(header_key, header)):
            renamed = [cell for cell in header if is_usual_name(ours, header_key(cell))]
            names += renamed if len(renamed) == 1 else []
    return {"first_of": names} if len(names) > 1 else names[0]


def fits(ours: str, column: Column) -> bool:
    if ours == "sale_date":
        if is_usual_name(ours, column.key):
            return column.date_share >= FITTING_SHARE
        return column.plain_date_share >= FITTING_SHARE
    if ours in ("neighbourhood", "property_type"):
        return column.distinct > 1
    if ours in _CODES:
        return column.distinct > 0
    return column.holds_numbers


def mapped_column(proposal: Proposal, ours: str, columns: Sequence[Column]) -> Column | None:
    name = proposal.columns.get(ours)
    name = name["first_of"][0] if isinstance(name, dict) else name
    return next((each for each in columns if each.name == name), None)
