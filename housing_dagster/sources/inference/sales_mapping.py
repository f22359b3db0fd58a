"""Propose a mapping for a sales file, from its headings and its values."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from housing_dagster.errors import ConfigurationError, HousingError
from housing_dagster.sources.discovery import map_files
from housing_dagster.sources.files import SourceFile, find_files
from housing_dagster.sources.formats.grid import Grid, Row, header_key
from housing_dagster.sources.formats.opening import open_grid, reading
from housing_dagster.sources.formats.packing import members
from housing_dagster.sources.identity import witnesses
from housing_dagster.sources.inference.home_keys import deed_columns, names_of, propose_id
from housing_dagster.sources.inference.profile import Column, named, profile_columns
from housing_dagster.sources.inference.proposal import Proposal, question
from housing_dagster.sources.inference.qualifiers import qualifiers
from housing_dagster.sources.reader import read_files
from housing_dagster.sources.usual_names import (
    METRIC,
    SALE_MONTH,
    SALE_YEAR,
    USUAL_CHARACTERISTICS,
    USUAL_NAMES,
    is_usual_name,
    split_sale_number,
    usual_names_in,
)
from housing_dagster.study.inputs import SalesInput
from housing_dagster.warehouse.scratch import scratch_database
from housing_dagster.warehouse.sql import Connection

_CODES = ("market", "zip", "tract")
_ANY_WILL_DO = ("square_feet", "assessed_value", "property_type", "neighbourhood")
"""Several columns may fit these, and any of them is better than none."""
_FITTING_SHARE = 0.8


def propose_sales(source: SalesInput, folder: Path) -> Proposal:
    proposal = _by_layout(source, folder) or _by_columns(source, folder)
    if not proposal.open_points:
        trials = [
            {"path": source.path, "layout": each.layout, "columns": each.columns} | each.settings
            for each in (proposal, *proposal.others)
        ]
        try:
            with scratch_database() as db:
                sources = [SalesInput.model_validate(each) for each in trials]
                proposal.hints += read_files(db, sources, folder).notes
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
    file, grid = _likeliest_table(largest, source)
    settings: dict[str, object] = {}
    if grid.sheet.name and len(files) == 1:
        settings["sheet"] = grid.sheet.name
    if not any(grid.header):
        settings["header"] = False
    others = [_likeliest_table(each, source)[1].header for each in files if each != largest]

    with scratch_database() as db:
        with reading(file):
            by_sale = _by_sale(profile_columns(db, grid))
        first, *rest = proposals = [Proposal(settings=dict(settings)) for _ in by_sale]
        first.others = rest
        for proposal, columns in zip(proposals, by_sale, strict=True):
            _propose_columns(db, columns, others, proposal)
        propose_id(db, by_sale[0], witnesses(grid.header), first)
    for proposal in rest:
        first.open_points += proposal.open_points
        proposal.open_points = []
        if key := first.columns.get("property_id"):
            proposal.columns = {"property_id": key} | proposal.columns
    if rest:
        first.hints.append(f"Each row holds {len(proposals)} sales, so a table reads each of them.")
    return first


def _likeliest_table(archive: SourceFile, source: SalesInput) -> tuple[SourceFile, Grid]:
    with reading(archive):
        inside = members(archive, None)
    grids, complaints = {}, []
    for file in inside:
        try:
            grids[file] = open_grid(file, source, usual_names_in)
        except ConfigurationError as error:
            complaints.append(error)
    if not grids:
        raise complaints[0]
    return max(grids.items(), key=lambda each: each[1].names_found)


def _by_sale(columns: list[Column]) -> list[list[Column]]:
    """Return the columns of each sale in a row, as SALE_PRC1 and SALE_PRC2, under plain keys."""
    split = [split_sale_number(column.key) for column in columns]
    prices = {number for key, number in split if is_usual_name("price", key)}
    dated = {
        n for key, n in split if is_usual_name("sale_date", key) or re.fullmatch(SALE_YEAR, key)
    }
    numbers = sorted(prices & dated)
    if len(numbers) < 2:
        return [columns]
    return [
        [
            replace(column, key=key) if own == number else column
            for column, (key, own) in zip(columns, split, strict=True)
            if own == number or (key, number) not in split
        ]
        for number in numbers
    ]


def _propose_columns(
    db: Connection, columns: list[Column], other_headers: Sequence[Row], proposal: Proposal
) -> None:
    for ours in USUAL_NAMES:
        if ours == "sale_date":
            _propose_date(columns, other_headers, proposal)
        elif ours == "deed_id":
            _propose_deed(columns, other_headers, proposal)
        elif ours != "property_id":
            _propose_column(ours, columns, other_headers, proposal)
    _propose_characteristics(columns, proposal)

    price, assessed = (
        next(iter(_usually_named(ours, [each for each in columns if _fits(ours, each)])), None)
        for ours in ("price", "assessed_value")
    )
    to_edit = []
    for found in qualifiers(db, columns, price, assessed):
        if found.flagged:
            rule = {"column": found.column.name, "equals": found.flagged}
            proposal.add_to("exclude", rule)
            shown = "; ".join(map(str, found.codes))
            proposal.hints.append(f"`exclude` sets aside what {found.column.name} flags. {shown}")
        else:
            to_edit += found.keep_lines()
    if to_edit:
        proposal.hints += ["To keep only some kinds of sale, edit:", "keep = [", *to_edit, "]"]


def _propose_date(columns: list[Column], other_headers: Sequence[Row], proposal: Proposal) -> None:
    """A time stamp is no sale date, whatever it is called."""
    fitting = [each for each in columns if _fits("sale_date", each)]
    stamps = [each for each in fitting if each.barely_varies]
    fitting = [each for each in fitting if each not in stamps]
    years, months = (
        [each for each in named(columns, pattern) if each.number_share >= _FITTING_SHARE]
        for pattern in (SALE_YEAR, SALE_MONTH)
    )
    # A year that calls itself the sale's outranks a date that does not.
    by_name = _usually_named("sale_date", fitting)
    if not by_name and len(years) == len(months) == 1:
        proposal.columns |= {"year": years[0].name, "month": months[0].name}
    elif len(chosen := by_name or fitting) == 1:
        proposal.columns["sale_date"] = _in_every_file("sale_date", chosen[0], other_headers)
    elif not chosen and len(stamps) == 1 and is_usual_name("sale_date", stamps[0].key):
        proposal.columns["sale_date"] = stamps[0].name
        return
    else:
        likely = chosen or [each for each in columns if each not in stamps]
        asked = question("sale_date", "holds the date of the sale", likely)
        proposal.open_points.append(f'{asked}\nOr columns.year = "..." and columns.month = "..."')
    for stamp in stamps:
        proposal.hints.append(
            f"Column {stamp.name} barely varies, so it is taken for a time stamp."
        )


def _propose_deed(columns: list[Column], other_headers: Sequence[Row], proposal: Proposal) -> None:
    parts = deed_columns(columns)
    if len(parts) == 1:
        proposal.columns["deed_id"] = _in_every_file("deed_id", parts[0], other_headers)
    elif parts:
        proposal.columns["deed_id"] = names_of(parts)
    elif any(column.key == header_key("deed_id") for column in columns):
        proposal.add_to("ignore", "deed_id")


def _propose_characteristics(columns: Sequence[Column], proposal: Proposal) -> None:
    size = [each for each in columns if each.name == proposal.columns.get("square_feet")]
    if size and re.search(f"{METRIC}$|surface", size[0].key):
        proposal.settings["area_unit"] = "square_metres"
    for setting, pattern in USUAL_CHARACTERISTICS.items():
        found = [each for each in named(columns, pattern) if each.distinct > 1]
        if setting == "hedonic_numbers":
            found = [each for each in found if each.number_share >= _FITTING_SHARE]
        if "year_built" in proposal.columns:
            found = [each for each in found if not re.fullmatch("age|leasecommence.*", each.key)]
        if found:
            proposal.settings[setting] = [each.name for each in found]


def _propose_column(
    ours: str, columns: Sequence[Column], other_headers: Sequence[Row], proposal: Proposal
) -> None:
    fitting = [each for each in columns if _fits(ours, each)]
    found = _usually_named(ours, fitting)
    if len(found) == 1 or (found and ours in _ANY_WILL_DO):
        proposal.columns[ours] = _in_every_file(ours, found[0], other_headers)
    elif ours == "price":
        proposal.open_points.append(question(ours, "holds the price", found or fitting or columns))
    elif any(column.key == header_key(ours) for column in columns):
        # It would be read for its name alone, and its values would set rows aside.
        proposal.add_to("ignore", ours)


def _usually_named(ours: str, columns: Sequence[Column]) -> list[Column]:
    return next(filter(None, (named(columns, name) for name in USUAL_NAMES[ours])), [])


def _in_every_file(ours: str, column: Column, other_headers: Sequence[Row]) -> object:
    names = [column.name]
    for header in other_headers:
        if not set(map(header_key, map(str, names))).intersection(map(header_key, header)):
            renamed = [cell for cell in header if is_usual_name(ours, header_key(cell))]
            names += renamed if len(renamed) == 1 else []
    return {"first_of": names} if len(names) > 1 else names[0]


def _fits(ours: str, column: Column) -> bool:
    if ours == "sale_date":
        if is_usual_name(ours, column.key):
            return column.date_share >= _FITTING_SHARE
        return column.plain_date_share >= _FITTING_SHARE
    if ours in ("neighbourhood", "property_type"):
        return column.distinct > 1
    if ours in _CODES:
        return column.distinct > 0
    return column.number_share >= _FITTING_SHARE
