"""Put to use the unmapped columns that explain prices, and name them to a study that does not."""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from housing_dagster.estimators.prices.all_sales.omitted import Omission
from housing_dagster.estimators.prices.all_sales.sample import PLACES
from housing_dagster.estimators.threads import one_thread
from housing_dagster.sources.formats.grid import header_key
from housing_dagster.sources.inference.proposal import Proposal
from housing_dagster.sources.inference.qualifiers import NOMINAL_PRICE
from housing_dagster.sources.inference.sizes import CLEAR_CORRELATION, SQUARE_FEET, SQUARE_METRES
from housing_dagster.sources.mapping import MappedFile
from housing_dagster.sources.reader import Reading
from housing_dagster.sources.unmapped import MarketSample, market_samples
from housing_dagster.sources.usual_names import NOT_OF_THE_HOUSE, OF_A_PLACE
from housing_dagster.warehouse.sql import Connection

MOST_ADDED = 8
MANY_PLACES = 20
_TERMS_OF_SALE = "sale|deed|valid|instrument|buyer|seller|grant|owner|agent|office|financ"


def propose_descriptors(
    db: Connection, read: Reading, files: Sequence[MappedFile], proposal: Proposal
) -> None:
    """Add the best column, and look again: a second measure of size then explains little."""
    added: dict[str, Omission] = {}
    samples = sorted(_samples(db, read, files), key=lambda each: -len(each.frame))
    with one_thread():
        for number, sample in enumerate(samples):
            while len(added) < MOST_ADDED and (found := _next_to_add(sample, number == 0)):
                added[found.heading] = found
                standard = _standard_name(found, sample, proposal)
                for table in (proposal, *proposal.others):
                    _write(table, found, standard, sample)
                for each in samples:
                    each.hold_constant(found, standard)
        unclear = {each.heading for sample in samples for each in _unclear(sample)}
    for heading in sorted(unclear):
        proposal.hints.append(
            f"{heading} would change the index. If it describes the home, add it to "
            "hedonic_numbers or hedonic_categories; if it is made from the price, to `unused`."
        )
    if added:
        shares = ", ".join(f"{name} {each.share_explained:.0%}" for name, each in added.items())
        proposal.hints.append(f"Taken for how much they explain of prices, in turn: {shares}.")


def omissions_that_matter(
    db: Connection, read: Reading, files: Sequence[MappedFile]
) -> list[Omission]:
    """Return each column once, as the first market in which it matters shows it."""
    found: dict[str, Omission] = {}
    with one_thread():
        for sample in _samples(db, read, files):
            for each in sample.moving_growth():
                found.setdefault(each.heading, each)
    return list(found.values())


def _samples(db: Connection, read: Reading, files: Sequence[MappedFile]) -> Iterator[MarketSample]:
    """The rows are not yet cleaned, so leave out what cleaning surely would."""
    usable = f"""(FROM {read.relation} WHERE reason IS NULL AND price > {NOMINAL_PRICE}
                  AND date_problem(sale_date, NULL, NULL) IS NULL
                  QUALIFY deed_id IS NULL OR count(*) OVER (PARTITION BY deed_id, sale_date) = 1)"""
    return market_samples(db, usable, files)


def _next_to_add(sample: MarketSample, is_largest: bool) -> Omission | None:
    """The terms of a sale are better met by a rule, so they are added only if they matter."""
    for each in sample.omissions():
        of_the_sale = re.search(_TERMS_OF_SALE, header_key(each.heading))
        if each.origin == "home" and (each.moves_growth or (is_largest and not of_the_sale)):
            return each
    return None


def _unclear(sample: MarketSample) -> list[Omission]:
    return [each for each in sample.omissions() if each.origin == "unclear" and each.moves_growth]


def _write(table: Proposal, found: Omission, standard: str | None, sample: MarketSample) -> None:
    if standard:
        table.columns[standard] = found.heading
    else:
        table.add_to(found.setting, found.heading)
    if standard == "square_feet" and _amounts(found, sample).median() < SQUARE_METRES[1]:
        table.settings["area_unit"] = "square_metres"


def _standard_name(found: Omission, sample: MarketSample, proposal: Proposal) -> str | None:
    key = header_key(found.heading)
    if not found.is_number:
        is_placed = not proposal.columns.keys().isdisjoint([*PLACES, "latitude"])
        if is_placed or re.search(_TERMS_OF_SALE, key):
            return None
        is_a_place = found.levels >= MANY_PLACES or re.search(OF_A_PLACE, key)
        return "neighbourhood" if is_a_place else None
    if "square_feet" in proposal.columns or re.search(NOT_OF_THE_HOUSE, key):
        return None
    amounts = _amounts(found, sample)
    low, middle, high = amounts.quantile([0.25, 0.5, 0.75])
    # Years vary too little to be areas, and a distance lowers the price.
    in_range = SQUARE_METRES[0] <= middle <= SQUARE_FEET[1] and 1.1 * low < high < 3 * low
    rises = amounts.rank().corr(sample.frame["price"].rank()) >= CLEAR_CORRELATION
    return "square_feet" if in_range and rises and amounts.nunique() >= 10 else None


def _amounts(found: Omission, sample: MarketSample) -> pd.Series:
    return pd.Series(next(c.amounts for c in sample.candidates if c.heading == found.heading))
