"""Propose a mapping for a sales file, from its headings and its values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import tomlkit

from housing_dagster.errors import ConfigurationError, HousingError
from housing_dagster.sources.discovery import map_files
from housing_dagster.sources.files import find_files
from housing_dagster.sources.formats import open_grid, reading
from housing_dagster.sources.grid import Row, header_key
from housing_dagster.sources.packing import members
from housing_dagster.sources.profile import Column, differing_share, profile_columns, repeated_share
from housing_dagster.sources.reader import read_files
from housing_dagster.sources.usual_names import (
    COMPOUND_IDS,
    KIND_OF_SALE,
    METRIC,
    UNIT,
    USUAL_CHARACTERISTICS,
    USUAL_NAMES,
    is_usual_name,
    usual_names_in,
)
from housing_dagster.study.inputs import SalesInput
from housing_dagster.warehouse.sql import Connection, connect

_CODES = ("deed_id", "market", "zip", "tract")
_ANY_WILL_DO = ("square_feet", "assessed_value", "property_type", "neighbourhood")
"""Several columns may fit these, and any of them is better than none."""
_SHARE_RESIZED = 0.25
_FITTING_SHARE = 0.8
_WITHOUT_ID = (
    "Indexes will come from all the sales; an id would add repeat-sales indexes and price tiers."
)


@dataclass
class Proposal:
    layout: str | None = None
    settings: dict[str, object] = field(default_factory=dict)
    columns: dict[str, object] = field(default_factory=dict)
    open_points: list[str] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)

    def toml(self, path: str) -> str:
        settings = {"path": path} | ({"layout": self.layout} if self.layout else {}) | self.settings
        lines = ["[[sales]]", *(f"{name} = {_value(value)}" for name, value in settings.items())]
        lines += [f"columns.{name} = {_value(value)}" for name, value in self.columns.items()]
        comments = [f"TODO: {point}" for point in self.open_points] + self.hints
        lines += [f"# {_printable(line)}" for text in comments for line in text.split("\n")]
        return "\n".join(lines) + "\n"


def propose_sales(source: SalesInput, folder: Path) -> Proposal:
    proposal = _by_layout(source, folder) or _by_columns(source, folder)
    if not proposal.open_points:
        settings = {"layout": proposal.layout, "columns": proposal.columns} | proposal.settings
        try:
            with connect() as db:
                trial = SalesInput.model_validate({"path": source.path} | settings)
                proposal.hints += read_files(db, [trial], folder).notes
        except HousingError as error:
            proposal.open_points.append(str(error))
    return proposal


def _by_layout(source: SalesInput, folder: Path) -> Proposal | None:
    try:
        layouts = {mapped.layout for mapped in map_files([source], folder).files}
    except ConfigurationError:
        return None
    return Proposal(layouts.pop()) if len(layouts) == 1 and None not in layouts else None


def _by_columns(source: SalesInput, folder: Path) -> Proposal:
    """Inspect the largest file. The others may name a column otherwise."""
    files = find_files(source, folder)
    largest = max(files, key=lambda file: file.path.stat().st_size)
    with reading(largest):
        inside = members(largest, None)
    proposal, grids, complaint = Proposal(), {}, None
    for file in inside:
        try:
            grids[file] = open_grid(file, source, usual_names_in)
        except ConfigurationError as error:
            complaint = error
    if complaint and not grids:
        raise complaint
    file = max(grids, key=lambda each: grids[each].names_found)
    if grids[file].sheet.name and len(files) == 1:
        proposal.settings["sheet"] = grids[file].sheet.name
    if not any(grids[file].header):
        proposal.settings["header"] = False
    others = [open_grid(each, source, usual_names_in).header for each in files if each != largest]

    with connect() as db:
        with reading(file):
            columns = profile_columns(db, grids[file])
        for ours in list(USUAL_NAMES)[1:]:
            _propose_column(ours, columns, others, proposal)
        _propose_id(db, columns, proposal)
    _propose_characteristics(columns, proposal)
    if rules := [_example_rule(column) for column in columns if _tells_kind_of_sale(column)]:
        proposal.hints += ["To keep only some kinds of sale, edit:", "keep = [", *rules, "]"]
    return proposal


def _tells_kind_of_sale(column: Column) -> bool:
    return bool(re.search(KIND_OF_SALE, column.key)) and 1 < column.distinct <= 40


def _example_rule(column: Column) -> str:
    values = ", ".join(f"{value[:30]} ({rows:,})" for value, rows in column.commonest)
    rule = f"column = {_value(column.name)}, equals = {_value([column.commonest[0][0]])}"
    return f"    {{ {rule} }},  # commonest: {values}"


def _propose_id(db: Connection, columns: Sequence[Column], proposal: Proposal) -> None:
    """Take the surest name whose values repeat: a number for each sale would pair nothing."""
    ranks = [[[each] for each in _named(columns, name)] for name in USUAL_NAMES["property_id"]]
    for patterns in COMPOUND_IDS:
        parts = [found[0] for pattern in patterns if (found := _named(columns, pattern))]
        if len(parts) == len(patterns):
            extras = [UNIT, USUAL_NAMES["zip"][0]] if patterns in COMPOUND_IDS[-2:] else []
            ranks.append([parts + [each for name in extras for each in _named(columns, name)[:1]]])
    unsure: list[list[Column]] = []
    for keys in ranks:
        likely = [key for key in keys if 0 < repeated_share(db, key) < 0.99]
        if len(likely) == 1:
            _propose_key(db, likely[0], columns, proposal)
            return
        unsure += keys
        if likely:
            break
    if len(unsure) == 1 and len(unsure[0]) == 1:
        proposal.columns = {"property_id": unsure[0][0].name} | proposal.columns
        proposal.hints.append(f"No home sells twice in this file, if {unsure[0][0].name} names it.")
        return
    mapped = list(proposal.columns.values())
    unmapped = [each for each in columns if each.distinct > 1 and each.name not in mapped]
    question = _question(
        "property_id", "identifies the home", [key[0] for key in unsure] or unmapped
    )
    several_repeat = any(repeated_share(db, key) > 0 for key in unsure)
    if several_repeat or not any(column.key for column in columns):
        proposal.open_points.append(question)
    else:
        proposal.hints.append(f"No column seems to identify the home. {_WITHOUT_ID}")
        if unsure or unmapped:
            proposal.hints.append(f"If one does, {question}")


def _propose_key(
    db: Connection, key: Sequence[Column], columns: Sequence[Column], proposal: Proposal
) -> None:
    """A key under which the size keeps changing names a building, not a home."""
    names = [part.name for part in key]
    sizes = [each for each in columns if is_usual_name("square_feet", each.key)]
    if sizes and (share := differing_share(db, key, sizes[0])) > _SHARE_RESIZED:
        proposal.hints.append(
            f"{' + '.join(map(str, names))} does not identify a home: {sizes[0].name} differs "
            f"under {share:.0%} of its values that repeat. {_WITHOUT_ID}"
        )
        if any(part.key == header_key("property_id") for part in key):
            _ignore("property_id", proposal)
    else:
        proposal.columns = {"property_id": names if len(names) > 1 else names[0]} | proposal.columns


def _propose_characteristics(columns: Sequence[Column], proposal: Proposal) -> None:
    size = [each for each in columns if each.name == proposal.columns.get("square_feet")]
    if size and re.search(f"{METRIC}$|surface", size[0].key):
        proposal.settings["area_unit"] = "square_metres"
    for setting, pattern in USUAL_CHARACTERISTICS.items():
        named = [each for each in _named(columns, pattern) if each.distinct > 1]
        if setting == "hedonic_numbers":
            named = [each for each in named if each.number_share >= _FITTING_SHARE]
        if "year_built" in proposal.columns:
            named = [each for each in named if not re.fullmatch("age|leasecommence.*", each.key)]
        if named:
            proposal.settings[setting] = [each.name for each in named]


def _propose_column(
    ours: str, columns: Sequence[Column], other_headers: Sequence[Row], proposal: Proposal
) -> None:
    fitting = [each for each in columns if _fits(ours, each)]
    named = next(filter(None, (_named(fitting, name) for name in USUAL_NAMES[ours])), [])
    if ours == "sale_date" and not named and len(fitting) == 1:
        named = fitting
    if ours in _ANY_WILL_DO:
        named = named[:1]
    if len(named) == 1:
        names = [named[0].name]
        for header in other_headers:
            if not set(map(header_key, map(str, names))).intersection(map(header_key, header)):
                renamed = [c for c in header if is_usual_name(ours, header_key(c))]
                names += renamed if len(renamed) == 1 else []
        proposal.columns[ours] = {"first_of": names} if len(names) > 1 else names[0]
    elif ours in SalesInput.required and ours != "market":
        what = "holds the price" if ours == "price" else "holds the date of the sale"
        proposal.open_points.append(_question(ours, what, named or fitting or columns))
    elif any(column.key == header_key(ours) for column in columns):
        # It would be read for its name alone, and its values would set rows aside.
        _ignore(ours, proposal)


def _ignore(ours: str, proposal: Proposal) -> None:
    ignored = proposal.settings.get("ignore", [])
    proposal.settings["ignore"] = [*ignored, ours] if isinstance(ignored, list) else [ours]


def _fits(ours: str, column: Column) -> bool:
    if ours == "sale_date":
        if is_usual_name(ours, column.key):
            return column.date_share >= _FITTING_SHARE
        # Years and Excel's serial dates look like any other number.
        return column.date_share >= _FITTING_SHARE > column.number_share
    if ours in ("neighbourhood", "property_type"):
        return column.distinct > 1
    if ours in _CODES:
        return column.distinct > 0
    return column.number_share >= _FITTING_SHARE


def _question(ours: str, what: str, candidates: Sequence[Column]) -> str:
    shown = "; ".join(f"{_value(each.name)} ({each.example})" for each in candidates[:12])
    return f'which column {what}? Perhaps {shown}\ncolumns.{ours} = "..."'


def _named(columns: Sequence[Column], pattern: str) -> list[Column]:
    return [column for column in columns if re.fullmatch(pattern, column.key)]


def _value(value: object) -> str:
    holder = tomlkit.array()
    holder.append(value)
    return holder.as_string()[1:-1]


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
