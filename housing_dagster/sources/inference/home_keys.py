"""Find the columns that identify a home, and those that identify a deed."""

import re
from collections.abc import Sequence

from housing_dagster.sources.formats.grid import Grid, header_key
from housing_dagster.sources.identity import COARSE_SHARE, Doubt, Witness, doubts, witnesses
from housing_dagster.sources.inference.evidence import Evidence
from housing_dagster.sources.inference.profile import Column, named, repeated_share
from housing_dagster.sources.inference.proposal import Proposal, question
from housing_dagster.sources.inference.resales import ids_by_evidence, only_numbers_rows
from housing_dagster.sources.texts import FILLED_SHARE_OF_A_NEEDED_PART
from housing_dagster.sources.unmapped import MOST_COLUMNS
from housing_dagster.sources.usual_names import (
    ADDRESS_IDS,
    BOOK_AND_PAGE,
    COMPOUND_IDS,
    OF_MONEY,
    TOWN,
    UNIT,
    USUAL_NAMES,
    WIDER_PLACE,
)
from housing_dagster.warehouse.sql import Connection

WITHOUT_ID = (
    "Indexes will come from all the sales; an id would add repeat-sales indexes and price tiers."
)
# A few addresses that recur in another town are already wrong pairs.
_SHARE_IN_TWO_TOWNS = 0.02
_LEAST_DISTINCT_DEEDS = 0.3
_NO_ID = f"{OF_MONEY}|date|area$|sf$|sqft|qual(ity)?$"


def propose_id(
    db: Connection,
    columns: Sequence[Column],
    seen: Sequence[Witness],
    proposal: Proposal,
    evidence: Evidence | None = None,
) -> None:
    """Take the surest name whose values repeat: a number for each sale would pair nothing."""
    evidence = evidence or Evidence.of(db, None, [], {})
    unsure: list[list[Column]] = []
    for keys in _candidate_keys(columns):
        for key in [key for key in keys if counts_rows_again(key, evidence)]:
            keys.remove(key)
            columns = [each for each in columns if each is not key[0]]
            proposal.hints.append(f"{key[0].name} only numbers the rows, so it names no home.")
            if key[0].key == header_key("property_id"):
                proposal.add_to("ignore", "property_id")
        likely = [key for key in keys if 0 < repeated_share(db, key) < 0.99]
        if len(likely) == 1:
            _propose_key(db, likely[0], columns, seen, proposal)
            return
        unsure += keys
        if likely:
            break
    mapped = list(proposal.columns.values())
    unmapped = [each for each in columns if each.distinct > 1 and each.name not in mapped]
    if found := unnamed_id(db, unmapped, columns, seen, evidence):
        proposal.columns = {"property_id": names_of(found)} | proposal.columns
        proposal.hints.append(f"{found[0].name} names the home: where it repeats, prices agree.")
        return
    if len(unsure) == 1 and len(unsure[0]) == 1:
        proposal.columns = {"property_id": unsure[0][0].name} | proposal.columns
        if not proposal.others:
            proposal.hints.append(
                f"No home sells twice in this file, if {unsure[0][0].name} names it."
            )
        return
    if unsure and proposal.others:
        _propose_key(db, unsure[0], columns, seen, proposal)
        return
    unmapped = [each for each in unmapped if not re.search(_NO_ID, each.key)]
    asked = question("property_id", "identifies the home", [key[0] for key in unsure] or unmapped)
    several_repeat = any(repeated_share(db, key) > 0 for key in unsure)
    if several_repeat or not any(column.key for column in columns):
        proposal.open_points.append(asked)
    else:
        proposal.hints.append(f"No column seems to identify the home. {WITHOUT_ID}")
        if unsure or unmapped:
            proposal.hints.append(f"If one does, {asked}")


def witnesses_of(grid: Grid, size: Column | None) -> list[Witness]:
    """Return the columns by which to judge an id, with a size whose heading may be unusual."""
    seen = [each for each in witnesses(grid.header) if each.position < MOST_COLUMNS]
    if size is None:
        return seen
    return [Witness(size.position, str(size.name), True), *(w for w in seen if not w.is_size)]


def unnamed_id(
    db: Connection,
    unmapped: Sequence[Column],
    columns: Sequence[Column],
    seen: Sequence[Witness],
    evidence: Evidence,
) -> list[Column]:
    """Return the key that its values alone show to name a home, if there is one."""
    for column in ids_by_evidence(unmapped, evidence):
        whole, doubt = completed(db, [column], columns, seen)
        if doubt is None:
            return whole
    return []


def completed(
    db: Connection, key: Sequence[Column], columns: Sequence[Column], seen: Sequence[Witness]
) -> tuple[list[Column], Doubt | None]:
    """Return the key with the columns that complete it, and any doubt that remains."""
    key = list(key)

    def first_doubt() -> Doubt | None:
        return next(doubts(db, [part.position for part in key], seen), None)

    towns = [each for each in seen if re.fullmatch(TOWN, header_key(each.heading))]
    for doubt in doubts(db, [part.position for part in key], towns, _SHARE_IN_TWO_TOWNS):
        # A parcel's number stays when its town's name changes. An address needs its town.
        if doubt.share > COARSE_SHARE or any(part.number_share < 0.5 for part in key):
            key += [each for each in columns if each.position == doubt.witness.position]
    for pattern in (WIDER_PLACE, UNIT):
        for part in named(columns, pattern)[:1]:
            if part not in key and part.distinct > 0 and first_doubt():
                key.append(part)
    return key, first_doubt()


def deed_columns(columns: Sequence[Column]) -> list[Column]:
    """Return the deed's number, or its book and page. A code for its kind has too few values."""
    rows = max((each.filled for each in columns), default=0)
    for pattern in USUAL_NAMES["deed_id"]:
        for column in named(columns, pattern):
            if column.distinct > _LEAST_DISTINCT_DEEDS * column.filled > 0.03 * rows:
                return [column]
    parts = [found[0] for pattern in BOOK_AND_PAGE if (found := named(columns, pattern))]
    return parts if len(parts) == 2 and parts[1].distinct > 1 else []


def names_of(key: Sequence[Column]) -> object:
    return [part.name for part in key] if len(key) > 1 else key[0].name


def counts_rows_again(key: Sequence[Column], evidence: Evidence) -> bool:
    repeats = len(key) == 1 and key[0].distinct < key[0].filled
    return repeats and only_numbers_rows(key[0], evidence)


def _candidate_keys(columns: Sequence[Column]) -> list[list[list[Column]]]:
    # A folio is a parcel's number in some registers, and beside a book it is a page.
    deed = deed_columns(columns)
    columns = [each for each in columns if each not in deed]
    ranks = [[[each] for each in named(columns, name)] for name in USUAL_NAMES["property_id"]]
    for patterns in (*COMPOUND_IDS, *ADDRESS_IDS):
        parts = [found[0] for pattern in patterns if (found := named(columns, pattern))]
        if len(parts) == len(patterns):
            if patterns in ADDRESS_IDS:
                # A postcode that only some sales give would part a home's sales.
                least = FILLED_SHARE_OF_A_NEEDED_PART * parts[0].filled
                zips = [c for c in named(columns, USUAL_NAMES["zip"][0]) if c.filled >= least]
                parts += [*named(columns, UNIT)[:1], *zips[:1]]
            ranks.append([parts])
    return ranks


def _propose_key(
    db: Connection,
    key: Sequence[Column],
    columns: Sequence[Column],
    seen: Sequence[Witness],
    proposal: Proposal,
) -> None:
    whole, doubt = completed(db, key, columns, seen)
    if doubt is None:
        proposal.columns = {"property_id": names_of(whole)} | proposal.columns
        return
    names = " + ".join(str(part.name) for part in key)
    proposal.hints.append(
        f"{names} does not identify a home, for it is too coarse: {doubt}. {WITHOUT_ID}"
    )
    if any(part.key == header_key("property_id") for part in key):
        proposal.add_to("ignore", "property_id")
