"""Tables in blocks, where a row with a single cell, such as a year, heads the rows below it."""

import re

import pyarrow

from housing_dagster.errors import ConfigurationError
from housing_dagster.sources.mapping import MappedFile, captured
from housing_dagster.warehouse.sql import Connection


def add_headings(db: Connection, mapped: MappedFile) -> None:
    """Give `cells` the columns `heading`, and `block_reason` for rows that are set aside.

    A publisher who revises a block repeats its heading, so the last one stands.
    """
    (pattern,) = mapped.source.from_headings.values()
    cells = ", ".join(f"nullif(tidy(c{position}), '')" for position in mapped.positions)
    lone_cells = db.execute(
        f"""SELECT source_row, coalesce({cells}) FROM cells
            WHERE list_count([{cells}]) = 1 ORDER BY source_row"""
    ).fetchall()
    headings = {
        row: captured(match)
        for row, text in lone_cells
        if (match := re.fullmatch(pattern, text, re.IGNORECASE))
    }
    if not headings:
        raise ConfigurationError(
            f"{mapped.file.label} has no row of only '{pattern}', for `from_headings`."
        )
    db.register("headings", pyarrow.table({"start": [*headings], "heading": [*headings.values()]}))
    db.execute(
        """CREATE OR REPLACE TEMP TABLE headed AS
           SELECT cells.*, heading,
                  CASE WHEN source_row = start THEN 'heading' WHEN revised THEN 'revised' END
                      AS block_reason
           FROM cells
           ASOF LEFT JOIN (
               SELECT *, start < max(start) OVER (PARTITION BY heading) AS revised FROM headings
           ) ON source_row >= start
           ORDER BY source_row;
           CREATE OR REPLACE TEMP VIEW cells AS FROM headed"""
    )
