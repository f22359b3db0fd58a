"""What looks wrong in how a sales file is mapped, each with the line that would mend it."""

from collections.abc import Iterator
from dataclasses import dataclass

from housing_dagster.sources.formats.opening import reading
from housing_dagster.sources.identity import witnesses
from housing_dagster.sources.inference.home_keys import completed, deed_columns, names_of
from housing_dagster.sources.inference.profile import Column, profile_columns
from housing_dagster.sources.inference.qualifiers import Qualifier, qualifiers
from housing_dagster.sources.inference.toml_text import toml_value
from housing_dagster.sources.mapping import MappedFile
from housing_dagster.sources.plausibility import bulk_sale_notes
from housing_dagster.sources.reader import Reading
from housing_dagster.study.inputs import Input, SalesInput
from housing_dagster.warehouse.scratch import scratch_database
from housing_dagster.warehouse.sql import Connection, count_reasons

SAMPLE_BYTES = 200 << 20
MOST_CODES_SHOWN = 4
NOTABLE_SHARE = 0.01


@dataclass(frozen=True)
class Concern:
    problem: str
    mend: str | None = None
    """TOML for the input's table."""


def review_rows(db: Connection, read: Reading, source: Input) -> list[Concern]:
    """Judge the rows that were read, of any kind of input."""
    found = []
    for reason, rows in count_reasons(db, read.relation).items():
        kind, _, column = reason.partition("_")
        if kind == "unreadable" and rows > NOTABLE_SHARE * read.rows:
            problem = f"{rows:,} rows of [[{source.kind()}]] have a {column} that cannot be read."
            found.append(Concern(problem, _mend_of_unreadable(source, column)))
    if isinstance(source, SalesInput):
        notes = bulk_sale_notes(db, f"(FROM {read.relation} WHERE reason IS NULL)")
        mend = 'columns.deed_id = "..."  # or a list of the price and the street or block'
        found += [Concern(note, mend) for note in notes]
    return found


def _mend_of_unreadable(source: Input, column: str) -> str:
    if column == source.date_column:
        return 'date_format = "%d/%m/%Y"  # or whichever the file has'
    if column in (*source.required, *source.required_if_present):
        return 'missing = ["..."]  # its marks for a missing value'
    return f'ignore = ["{column}"]  # and remove it from `columns`'


def review_sales(mapped: MappedFile) -> list[Concern]:
    """This reads every column, so a very large file is left to the notes on the mapped ones."""
    if mapped.file.path.stat().st_size > SAMPLE_BYTES:
        return []
    with scratch_database() as db:
        with reading(mapped.file):
            columns = profile_columns(db, mapped.grid)
        found = [*_of_id(db, mapped, columns), *_of_date(mapped, columns)]
        if "deed_id" not in mapped.places and (deed := deed_columns(columns)):
            problem = "No deed is mapped, so a price paid for several parcels counts for each."
            found.append(Concern(problem, f"columns.deed_id = {toml_value(names_of(deed))}"))
        if not mapped.layout:
            found += _of_kinds(db, mapped, columns)
    return [Concern(f"{mapped.file.label}: {each.problem}", each.mend) for each in found]


def _mapped_to(ours: str, mapped: MappedFile, columns: list[Column]) -> list[Column]:
    positions = [place[0] for place in mapped.places.get(ours, [])]
    return [columns[position] for position in positions if position < len(columns)]


def _of_id(db: Connection, mapped: MappedFile, columns: list[Column]) -> Iterator[Concern]:
    key = _mapped_to("property_id", mapped, columns)
    if not key or getattr(mapped.source, "trust_id", False):
        return
    scope = _mapped_to("market", mapped, columns)
    seen = [each for each in witnesses(mapped.grid.header) if each.position < len(columns)]
    whole, doubt = completed(db, key + scope, columns, seen)
    if doubt:
        problem = (
            f"property_id is too coarse to name one home: {doubt}. Add the unit, or do without."
        )
        yield Concern(problem, 'ignore = ["property_id"]  # and remove it from `columns`')
    elif added := whole[len(key + scope) :]:
        problem = (
            f"property_id joins different homes without {' and '.join(str(c.name) for c in added)}."
        )
        yield Concern(problem, f"columns.property_id = {toml_value(names_of(key + added))}")


def _of_date(mapped: MappedFile, columns: list[Column]) -> Iterator[Concern]:
    for column in _mapped_to("sale_date", mapped, columns):
        if column.barely_varies:
            others = [c for c in columns if c.plain_date_share > 0.8 and not c.barely_varies]
            mend = 'columns = { year = "...", month = "..." }'
            if others:
                mend = f"columns.sale_date = {toml_value(others[0].name)}"
            yield Concern(f"Column {column.name} barely varies: it may be a time stamp.", mend)


def _of_kinds(db: Connection, mapped: MappedFile, columns: list[Column]) -> Iterator[Concern]:
    ruled = {n for rule in mapped.source.conditions for n in mapped.place(rule.column)}
    price, assessed = (
        next(iter(_mapped_to(ours, mapped, columns)), None) for ours in ("price", "assessed_value")
    )
    unruled = [column for column in columns if column.position not in ruled]
    for found in qualifiers(db, unruled, price, assessed):
        if found.judges_the_sale:
            yield _unruled(found)


def _unruled(found: Qualifier) -> Concern:
    suspects = found.odd_codes or found.codes
    shown = "; ".join(map(str, suspects[:MOST_CODES_SHOWN]))
    if len(suspects) > MOST_CODES_SHOWN:
        shown += f"; and {len(suspects) - MOST_CODES_SHOWN} more"
    odd = "odd prices" if found.odd_codes else "codes"
    problem = f"No rule tests {found.column.name}, which qualifies sales. Its {odd}: {shown}."
    marked = found.flagged or [code.text for code in found.odd_codes] or ["..."]
    return Concern(problem, f"exclude = [{found.rule(marked)}]")
