"""A file seen as a grid of text cells under a header, whatever its format."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import pyarrow

from housing_dagster.warehouse.sql import Connection

HEADER_SEARCH_ROWS = 50


@dataclass(frozen=True)
class Grid:
    header: list[str]
    load: Callable[[Connection, Sequence[int]], None]
    """Create the table `cells`: source_row, misshapen, and a text column cN per position N."""
    decimal_commas_likely: bool = False


def header_key(name: str) -> str:
    """Reduce a column's name to what survives changes of case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", name).casefold()


def find_header(rows: Sequence[Sequence[str]], wanted: Collection[str]) -> tuple[int, int]:
    """Return the position of the row that looks most like the header, and how many names it has."""
    keys = {header_key(name) for name in wanted}
    scores = [
        (len(keys & set(map(header_key, row))), sum(bool(cell.strip()) for cell in row))
        for row in rows
    ]
    most_names = max(names for names, _ in scores)
    if most_names == 0:
        return scores.index(max(scores)), 0
    return [names for names, _ in scores].index(most_names), most_names


def load_rows(
    db: Connection, rows: Iterable[Sequence[str]], skip: int, width: int, positions: Sequence[int]
) -> None:
    """Load rows held in Python. Blank rows are passed over but keep their place in the count."""
    schema = pyarrow.schema(
        [("source_row", pyarrow.int64()), ("misshapen", pyarrow.bool_())]
        + [(f"c{position}", pyarrow.string()) for position in positions]
    )
    cells = (
        (
            number,
            any(cell.strip() for cell in row[width:]),
            *(row[position] if position < len(row) else None for position in positions),
        )
        for number, row in islice(enumerate(rows, start=1), skip, None)
        if "".join(row).strip()
    )
    batches = []
    while chunk := list(islice(cells, 100_000)):
        batches.append(pyarrow.record_batch(list(map(list, zip(*chunk, strict=True))), schema))
    db.register("python_rows", pyarrow.Table.from_batches(batches, schema))
    db.execute("CREATE OR REPLACE TEMP TABLE cells AS FROM python_rows")
    db.unregister("python_rows")
