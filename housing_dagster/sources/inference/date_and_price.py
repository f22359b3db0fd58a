"""Propose the two columns that every sale needs, or ask which they are."""

import re
from collections.abc import Sequence

from housing_dagster.sources.date_remedies import TEXTS_TRIED, remedies
from housing_dagster.sources.formats.grid import Row
from housing_dagster.sources.inference.choosing import (
    fits,
    in_every_file,
    mapped_column,
    usually_named,
)
from housing_dagster.sources.inference.dating import contradiction, settled_reading
from housing_dagster.sources.inference.evidence import Evidence, texts
from housing_dagster.sources.inference.profile import (
    Column,
    named,
)
from housing_dagster.sources.inference.proposal import Proposal, question
from housing_dagster.sources.inference.rivals import (
    in_order_of_likelihood,
    likeliest_dates,
    likeliest_prices,
    rival_dates,
    rival_prices,
)
from housing_dagster.sources.usual_names import (
    NOT_OF_THE_SALE,
    OF_MONEY,
    SALE_MONTH,
    SALE_YEAR,
    is_usual_name,
)
from housing_dagster.warehouse.sql import Connection

_OF_A_DATE = "dat[aeu]|fecha|tarih|日|일|(sold|closed)(on|at)?$"


def propose_date(
    db: Connection, columns: list[Column], other_headers: Sequence[Row], proposal: Proposal
) -> None:
    """A time stamp is no sale date, whatever it is called."""
    fitting = [each for each in columns if fits("sale_date", each)]
    stamps = [each for each in fitting if each.barely_varies]
    fitting = [each for each in fitting if each not in stamps]
    years, months = (
        [each for each in named(columns, pattern) if each.holds_numbers]
        for pattern in (SALE_YEAR, SALE_MONTH)
    )
    # A year that calls itself the sale's outranks a date that does not.
    by_name = usually_named("sale_date", fitting)
    has_parts = len(years) == len(months) == 1
    if not by_name and not has_parts and not any(_may_date_the_sale(each) for each in fitting):
        by_name = _dates_that_need_a_setting(db, columns)
    chosen = likeliest_dates(by_name or fitting)
    if len(chosen) == 1:
        chosen = in_order_of_likelihood(chosen[0], rival_dates(chosen[0], columns, db))
    if not by_name and has_parts:
        proposal.columns |= {"year": years[0].name, "month": months[0].name}
    elif len(chosen) == 1 and _may_date_the_sale(chosen[0]):
        proposal.columns["sale_date"] = in_every_file("sale_date", chosen[0], other_headers)
        _propose_reading(db, chosen[0], columns, proposal)
    elif not chosen and len(stamps) == 1 and is_usual_name("sale_date", stamps[0].key):
        proposal.columns["sale_date"] = stamps[0].name
        return
    else:
        likely = chosen or likeliest_dates([each for each in columns if each not in stamps])
        suggest = bool(chosen) and _may_date_the_sale(likely[0])
        asked = question("sale_date", "holds the date of the sale", likely, suggest)
        proposal.open_points.append(f'{asked}\nOr columns.year = "..." and columns.month = "..."')
    for stamp in stamps:
        proposal.hints.append(
            f"Column {stamp.name} barely varies, so it is taken for a time stamp."
        )


def _may_date_the_sale(column: Column) -> bool:
    return not re.search(NOT_OF_THE_SALE, column.key)


def _dates_that_need_a_setting(db: Connection, columns: list[Column]) -> list[Column]:
    """Return the columns that some setting would read as dates, if anything hints that they are."""
    hinted = usually_named("sale_date", columns) or [
        each
        for each in columns
        if re.search(_OF_A_DATE, each.key) or not each.holds_numbers
        if not re.search(OF_MONEY, each.key) and not re.fullmatch(SALE_YEAR, each.key)
        if _may_date_the_sale(each) and re.search(r"\d", each.example)
    ]
    return [
        each
        for each in hinted
        if not each.barely_varies and remedies(texts(db, each).dropna().unique()[:TEXTS_TRIED])
    ]


def _propose_reading(
    db: Connection, dated: Column, columns: list[Column], proposal: Proposal
) -> None:
    """Dates that no setting is sure to read are left to the trial, whose refusal asks."""
    if settled := settled_reading(db, dated, columns):
        remedy, why = settled
        proposal.settings |= remedy.settings
        proposal.hints.append(f"{dated.name} is read with {remedy}, since {why}.")
    year = Evidence.of(db, None, [dated], proposal.settings).year
    if fault := contradiction(db, year, columns):
        del proposal.columns["sale_date"]
        likely = likeliest_dates([each for each in columns if fits("sale_date", each)] or [dated])
        asked = question("sale_date", "holds the date of the sale", likely)
        proposal.open_points.append(f"By {dated.name}, {fault}. Set `date_format`, or say {asked}")


def propose_price(
    db: Connection, columns: list[Column], other_headers: Sequence[Row], proposal: Proposal
) -> Evidence:
    fitting = [each for each in columns if each.holds_numbers]
    found = usually_named("price", fitting)
    dated_by = [
        each
        for ours in ("sale_date", "year", "month")
        if (each := mapped_column(proposal, ours, columns))
    ]
    undated = [each for each in fitting if each not in dated_by]
    likely = likeliest_prices(found or undated or columns, db)
    evidence = Evidence.of(db, likely[0], dated_by, proposal.settings)
    if len(found) == 1 and (rivals := rival_prices(found[0], undated, evidence, dated_by)):
        likely = in_order_of_likelihood(found[0], rivals)
    elif len(found) == 1:
        proposal.columns["price"] = in_every_file("price", found[0], other_headers)
        return evidence
    proposal.open_points.append(question("price", "holds the price", likely, suggest=True))
    return evidence
