"""The rows that a table's charts are drawn from: its own, with places' names and outlines."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from housing_dagster.study.config import load_study
from housing_dagster.warehouse.sql import Connection, bare_connection
from housing_dagster.warehouse.store import Store
from housing_dagster.wording import places_in


class Outlined(NamedTuple):
    column: str
    outlines: str
    code: str
    order: str
    """Of an area's outlines, the first in this order is drawn."""


OUTLINED = {
    "filtering_zip": Outlined("zip", "raw_zip_outlines", "zip", "source_file, source_row"),
    "tax_benefits": Outlined(
        "area", "raw_tract_outlines", "tract", "vintage DESC, source_file, source_row"
    ),
}


def chart_rows(
    store: Store | None,
    db: Connection,
    table: str,
    given_names: Mapping[str, str],
    column: str | None = None,
    part: str = "",
) -> pd.DataFrame:
    """Return the table's rows, or those whose `column` holds `part`. `db` shows the table."""
    own = f"FROM {table} WHERE {column}::VARCHAR = ?" if column else f"FROM {table}"
    rows = db.execute(own, [part] if column else []).df()
    if code := next((name for name in ("market", "area") if name in rows), None):
        places = places_in(db, [table], given_names)
        rows["place"] = rows[code].map({each: places.short(each) for each in rows[code].unique()})
    if (how := OUTLINED.get(table)) and store and _has_outlines(store, how):
        rows = rows.join(_outlines(store, how), on=how.column)
    return rows


def _has_outlines(store: Store, how: Outlined) -> bool:
    """An input's table stays in the store after the input has left the settings."""
    if not store.path(how.outlines).exists():
        return False
    return bool(getattr(load_study(store.study_folder).config, how.outlines.removeprefix("raw_")))


def _outlines(store: Store, how: Outlined) -> pd.DataFrame:
    with bare_connection() as db:
        store.attach(db, how.outlines)
        first = f"DISTINCT ON ({how.code}) {how.code}, outline, crs"
        found = db.execute(f"SELECT {first} FROM {how.outlines} ORDER BY {how.code}, {how.order}")
        return found.df().set_index(how.code)
