"""Read the columns of sales files that no setting uses, and judge what they would add."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import NotEstimable
from housing_dagster.estimators.prices.all_sales.omitted import Candidate, Hedonic, Omission
from housing_dagster.estimators.prices.all_sales.price_copies import is_proportional
from housing_dagster.estimators.prices.all_sales.sample import (
    COLUMNS,
    Sales,
    unpack_characteristics,
)
from housing_dagster.sources.dates import looks_like_date
from housing_dagster.sources.formats.grid import header_key
from housing_dagster.sources.formats.opening import reading
from housing_dagster.sources.mapping import MappedFile
from housing_dagster.sources.reader import labelled
from housing_dagster.sources.texts import missing_marks
from housing_dagster.sources.usual_names import OF_A_HOME, OF_A_RECORD, OF_MONEY, is_usual_name
from housing_dagster.warehouse.sql import Connection, literal

SAMPLE_BYTES = 200 << 20
MOST_COLUMNS = 500
SALES_PER_MARKET = 10_000
MOST_LOOKS = 3
USUAL_SHARE = 0.8
"""A column holds numbers, dates or row numbers if so many of its cells do."""
_RANKED_LABEL = r"\d|^.$|low|high|mid|top|bottom|cheap|budget|entry|luxur|premium|expensive"


@dataclass
class MarketSample:
    """Some of a market's sales, with the columns that the hedonic has and those that it lacks."""

    market: str
    frame: pd.DataFrame
    numbers: list[str]
    categories: list[str]
    candidates: list[Candidate]

    def omissions(self) -> list[Omission]:
        """Return the columns that explain much and are not made from the price, the best first."""
        sales = Sales.from_frame(self.frame, self.numbers, self.categories)
        try:
            hedonic = Hedonic(sales)
        except NotEstimable:
            return []
        found = [
            omission
            for column in self.candidates
            if (omission := hedonic.omission(column)) and omission.origin != "price"
            if not self._divides_the_price(sales, column)
        ]
        return sorted(found, key=lambda each: -round(each.share_explained, 9))

    def moving_growth(self) -> list[Omission]:
        """Return those that would change the index. One may show only once another is held."""
        found: dict[str, Omission] = {}
        for _ in range(MOST_LOOKS):
            omissions = self.omissions()
            found = {each.heading: each for each in omissions if each.moves_growth} | found
            best = next((each for each in omissions if each.origin == "home"), None)
            if best is None or best.heading in found:
                break
            self.hold_constant(best)
        return list(found.values())

    def hold_constant(self, omission: Omission, as_standard: str | None = None) -> None:
        column = next((each for each in self.candidates if each.heading == omission.heading), None)
        if column is None or (omission.is_number and column.amounts is None):
            return
        self.candidates = [each for each in self.candidates if each is not column]
        name = as_standard or f"unmapped {column.heading}"
        codes = pd.Series(column.codes).where(column.codes >= 0)
        self.frame[name] = column.amounts if omission.is_number else codes
        if not as_standard:
            (self.numbers if omission.is_number else self.categories).append(name)

    def _divides_the_price(self, sales: Sales, column: Candidate) -> bool:
        """Where two columns multiply to the price, only a whole number or a name tells the size."""
        if column.amounts is None or column.named_as_attribute:
            return False
        return any(
            _is_whole(other.amounts) or not _is_whole(column.amounts)
            for other in self.candidates
            if other is not column and other.amounts is not None
            if is_proportional(sales, column.amounts, other.amounts)
        )


def market_samples(
    db: Connection, sales: str, files: Sequence[MappedFile]
) -> Iterator[MarketSample]:
    """`sales` is a relation of usable sales. No file is read unless it has an unmapped column."""
    unmapped = {label: (each, unmapped_columns(each)) for label, each in labelled(files).items()}
    unmapped = {label: each for label, each in unmapped.items() if each[1]}
    if not unmapped:
        return
    _sample(db, sales, list(unmapped))
    headings = _load(db, unmapped)
    for (market,) in db.execute("SELECT DISTINCT market FROM sampled ORDER BY 1").fetchall():
        frame = db.execute("FROM sampled WHERE market = ? ORDER BY place", [market]).df()
        numbers, categories = unpack_characteristics(frame)
        cells = db.execute(
            """SELECT place, key, text, if(abs(number) < 1e15, number, NULL) AS amount
               FROM (SELECT *, any_number(text) AS number FROM unmapped_cells WHERE market = ?)
               ORDER BY key, place""",
            [market],
        ).df()
        candidates = [
            candidate
            for key, own in cells.groupby("key")
            if (candidate := _candidate(headings[str(key)], own, frame))
        ]
        yield MarketSample(market, frame, numbers, categories, candidates)


def unmapped_columns(mapped: MappedFile) -> list[int]:
    """Return the positions of those that may describe a home. A layout has chosen its own."""
    if mapped.layout or mapped.file.path.stat().st_size > SAMPLE_BYTES:
        return []
    source = mapped.source
    named = [*source.characteristics, *getattr(source, "unused", ())]
    named += [rule.column for rules in source.flags.values() for rule in rules]
    used = [mapped.place(name) for name in named]
    # The town that completes an address is a place too.
    used += [parts[0] for parts in mapped.places.values()]
    taken = {position for place in used for position in place}
    keys = [header_key(heading) for heading in mapped.grid.header[:MOST_COLUMNS]]
    taken |= {n for n, key in enumerate(keys) if key in map(header_key, source.ignore)}
    return [
        position
        for position, key in enumerate(keys)
        if position not in taken and keys.count(key) == 1 and key and may_describe_a_home(key)
    ]


def may_describe_a_home(key: str) -> bool:
    is_an_id = is_usual_name("property_id", key) or is_usual_name("deed_id", key)
    return not is_an_id and not re.search(f"{OF_MONEY}|{OF_A_RECORD}", key)


def _sample(db: Connection, sales: str, labels: list[str]) -> None:
    """Whole homes are drawn, so that resales show. No market's draw depends on another's."""
    columns = ["sale_date", "price", "property_id", "assessed_value", "characteristics", *COLUMNS]
    db.execute(
        f"""CREATE OR REPLACE TEMP TABLE sampled AS
            WITH readable AS (
                FROM {sales} WHERE source_file IN ({", ".join(map(literal, labels))})),
            steps AS (
                SELECT market, count(*) // {SALES_PER_MARKET} + 1 AS step FROM readable GROUP BY 1)
            SELECT market, source_file, source_row, {", ".join(columns)},
                   row_number() OVER (PARTITION BY market ORDER BY source_file, source_row) - 1
                       AS place
            FROM readable JOIN steps USING (market)
            WHERE hash(coalesce(property_id, source_row::VARCHAR)) % step = 0"""
    )


def _load(db: Connection, files: Mapping[str, tuple[MappedFile, list[int]]]) -> dict[str, str]:
    """Fill `unmapped_cells` with the sampled sales' cells, and return each key's first heading."""
    db.execute(
        """CREATE OR REPLACE TEMP TABLE unmapped_cells
           (market VARCHAR, place BIGINT, key VARCHAR, text VARCHAR)"""
    )
    headings: dict[str, str] = {}
    for label, (mapped, positions) in files.items():
        with reading(mapped.file):
            mapped.grid.sheet.load(db, mapped.grid, positions)
        keys = [header_key(mapped.grid.header[position]) for position in positions]
        headings = dict(zip(keys, map(mapped.heading, positions), strict=True)) | headings
        db.execute(
            f"""INSERT INTO unmapped_cells
                SELECT market, place, key,
                       unless_missing(tidy(cell), {missing_marks(mapped.source.missing)}) AS text
                FROM (SELECT market, place, unnest([{", ".join(map(literal, keys))}]) AS key,
                             unnest([{", ".join(f"c{position}" for position in positions)}]) AS cell
                      FROM sampled JOIN cells USING (source_row) WHERE source_file = ?)
                WHERE text IS NOT NULL""",
            [label],
        )
    return headings


def _candidate(heading: str, cells: pd.DataFrame, sales: pd.DataFrame) -> Candidate | None:
    own, texts = pd.factorize(cells["text"].str.lower())
    if len(texts) < 2:
        return None
    codes, places = np.full(len(sales), -1), cells["place"].to_numpy()
    codes[places] = own
    amounts = None
    if cells["amount"].notna().mean() >= USUAL_SHARE:
        amounts = np.full(len(sales), np.nan)
        amounts[places] = cells["amount"].to_numpy(float, na_value=np.nan)
        if _numbers_the_rows(amounts, sales) or _is_a_long_code(amounts):
            return None
    elif np.mean([looks_like_date(text.split(" ")[0]) for text in texts[:20]]) >= USUAL_SHARE:
        return None
    is_named = bool(re.search(OF_A_HOME, header_key(heading)))
    is_ranked = 2 * sum(bool(re.search(_RANKED_LABEL, text)) for text in texts) >= len(texts)
    return Candidate(heading, codes, amounts, is_named, is_ranked)


def _numbers_the_rows(amounts: np.ndarray, sales: pd.DataFrame) -> bool:
    return bool(np.mean(np.abs(np.diff(amounts)) == np.diff(sales["source_row"])) >= USUAL_SHARE)


def _is_a_long_code(amounts: np.ndarray) -> bool:
    known = amounts[~np.isnan(amounts)]
    return np.median(known) >= 1e5 and _is_whole(known) and len(set(known)) > len(known) / 5


def _is_whole(amounts: np.ndarray) -> bool:
    return not np.any(amounts % 1 > 0)
