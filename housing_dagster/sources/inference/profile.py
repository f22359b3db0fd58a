"""Describe the values in each column of a file that has no mapping yet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from housing_dagster.sources.dates import looks_like_date, opens_a_month
from housing_dagster.sources.files import SourceFile
from housing_dagster.sources.formats.grid import Grid, Row, header_key
from housing_dagster.sources.formats.opening import reading
from housing_dagster.sources.plausibility import FEWEST_TO_VARY, SAME_DAY_SHARE
from housing_dagster.sources.texts import missing_marks
from housing_dagster.sources.unmapped import MOST_COLUMNS, SAMPLE_BYTES
from housing_dagster.warehouse.sql import Connection

SAMPLE_ROWS = 2000
FITTING_SHARE = 0.8


@dataclass(frozen=True)
class Column:
    position: int
    name: str | int
    """Its heading, or its number if the heading would not single it out."""
    key: str
    distinct: int
    commonest: list[tuple[str, int]]
    number_share: float
    date_share: float
    filled: int = 0
    plain_date_share: float = 0
    """Without years and Excel's serial dates, which look like any other number."""
    commonest_day_share: float = 0

    @property
    def barely_varies(self) -> bool:
        return self.filled >= FEWEST_TO_VARY and self.commonest_day_share >= SAME_DAY_SHARE

    @property
    def holds_numbers(self) -> bool:
        return self.number_share >= FITTING_SHARE

    @property
    def example(self) -> str:
        return self.commonest[0][0][:30] if self.commonest else "empty"


def profile_columns(
    db: Connection, grid: Grid, others: Sequence[tuple[SourceFile, Grid]] = ()
) -> list[Column]:
    """Load the file as `cells`, with the same columns of any others, and describe them."""
    positions = range(min(len(grid.header), MOST_COLUMNS))
    _load_together(db, grid, positions, others)
    keys = [header_key(heading) for heading in grid.header]
    columns = []
    for position in positions:
        db.execute(
            f"""CREATE OR REPLACE TEMP TABLE counted AS
                SELECT text, sum(rows) AS rows
                FROM (SELECT unless_missing(tidy(c{position}), {missing_marks(())}) AS text, rows
                      FROM (SELECT c{position}, count(*) AS rows FROM cells GROUP BY 1))
                WHERE text IS NOT NULL GROUP BY 1"""
        )
        sample = db.execute(
            f"""SELECT text, rows, without_time(text), count(*) OVER (),
                       any_number(text) IS NOT NULL, sum(rows) OVER ()
                FROM counted ORDER BY rows DESC, hash(text) LIMIT {SAMPLE_ROWS}"""
        ).fetchall()
        total = sum(row[1] for row in sample) or 1
        key, dates = keys[position], [row for row in sample if looks_like_date(row[2])]
        plain = [row for row in dates if not row[4] or len(row[2]) in (8, 12, 14)]
        by_day = Counter[str]()
        for text, rows, day, *_ in dates:
            # A month's file may give that month for each of its sales.
            if text == day and opens_a_month(day):
                continue
            by_day[day[:8] if len(day) > 11 and day[:8].isdecimal() else day] += rows
        columns.append(
            Column(
                position,
                name=(
                    " ".join(grid.header[position].split())
                    if key and keys.count(key) == 1
                    else position + 1
                ),
                key=key,
                distinct=sample[0][3] if sample else 0,
                commonest=[(row[0], row[1]) for row in sample[:6]],
                number_share=sum(row[1] for row in sample if row[4]) / total,
                date_share=sum(row[1] for row in dates) / total,
                filled=sample[0][5] if sample else 0,
                plain_date_share=sum(row[1] for row in plain) / total,
                commonest_day_share=max(by_day.values(), default=0) / total,
            )
        )
    return columns


def within_sample(files: Sequence[SourceFile]) -> list[SourceFile]:
    """Return the first file, and as many more as are quick to read whole."""
    sizes = accumulate(file.path.stat().st_size for file in files)
    return [file for file, size in zip(files, sizes, strict=True) if size <= SAMPLE_BYTES] or [
        files[0]
    ]


def _load_together(
    db: Connection, grid: Grid, positions: range, others: Sequence[tuple[SourceFile, Grid]]
) -> None:
    """`place` in `cells` orders the rows, file by file."""
    grid.sheet.load(db, grid, positions)
    if not others:
        db.execute(
            """DROP VIEW IF EXISTS alone; ALTER VIEW cells RENAME TO alone;
               CREATE TEMP VIEW cells AS SELECT source_row AS place, * FROM alone"""
        )
        return
    db.execute("CREATE OR REPLACE TEMP TABLE together AS FROM cells")
    for file, other in others:
        if shared := _shared_positions(grid.header[:MOST_COLUMNS], other.header):
            with reading(file):
                other.sheet.load(db, other, sorted(shared.values()))
            columns = ", ".join(f"c{theirs} AS c{ours}" for ours, theirs in shared.items())
            db.execute(
                f"INSERT INTO together BY NAME SELECT source_row, flaw, {columns} FROM cells"
            )
    db.execute(
        """CREATE OR REPLACE TEMP VIEW cells AS SELECT rowid AS place, * FROM together;
           DROP TABLE loaded"""
    )


def _shared_positions(header: Row, other: Row) -> dict[int, int]:
    """Return none for another kind of table, such as a list of codes."""
    ours, theirs = ([header_key(cell) for cell in each] for each in (header, other))
    if ours == theirs:
        return {position: position for position in range(len(ours))}
    shared = {
        position: theirs.index(key)
        for position, key in enumerate(ours)
        if key and ours.count(key) == theirs.count(key) == 1
    }
    return shared if 2 * len(shared) >= len(ours) else {}


def repeated_share(db: Connection, key: Sequence[Column]) -> float:
    """Return the share of rows whose key an earlier row has too."""
    parts = ", ".join(f"c{column.position}" for column in key)
    query = f"""SELECT 1 - count(DISTINCT ({parts})) / count(*) FROM cells
                WHERE trim(c{key[0].position}) <> ''"""
    return float(db.execute(query).fetchall()[0][0] or 0)


def named(columns: Sequence[Column], pattern: str) -> list[Column]:
    return [column for column in columns if re.fullmatch(pattern, column.key)]
