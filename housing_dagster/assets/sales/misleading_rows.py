"""Rows that look like sales of homes, and that only the other rows show not to be."""

from housing_dagster.pipeline.step import Build

SHARE_TO_MENTION = 0.001
EXPLANATIONS = {
    "token_block": "come in blocks at under a tenth of the year's usual price",
    "lot_in_year_built": "were in the year built and at the price of a lot, not of the home",
    "annex": "are the rows of garages or cellars, whose homes keep the deed's price",
    "repeated_row": "repeat another row in every column that is read, and have no id",
}


def find_misleading_rows(build: Build) -> None:
    """Create the table `misleading_rows` from `located_sales`, with each one's `finding`."""
    nominal_price = build.config.cleaning.nominal_price
    ((built, deeds, sizes, nameless),) = build.db.execute(
        """SELECT count(year_built), count(deed_id), count(square_feet),
                  count(*) FILTER (property_id IS NULL AND problem IS NULL)
           FROM located_sales"""
    ).fetchall()
    found = [build.sql("token_blocks", nominal_price=nominal_price)]
    if deeds and sizes:
        found.append(build.sql("annexes"))
    if built:
        found.append(build.sql("lots_in_year_built", nominal_price=nominal_price))
    if nameless:
        found.append(build.sql("repeated_rows", nominal_price=nominal_price))
    ranked = (f"SELECT *, {rank} AS rank FROM {table}" for rank, table in enumerate(found))
    build.db.execute(
        f"""CREATE OR REPLACE TEMP TABLE misleading_rows AS
            SELECT source_file, source_row, arg_min(finding, rank) AS finding
            FROM ({" UNION ALL ".join(ranked)}) GROUP BY ALL"""
    )


def misleading_row_notes(build: Build, flags: str) -> list[str]:
    """These rules rest on a judgement, so each says what it did. `flags` has each row's reason."""
    counts = build.db.execute(
        f"SELECT reason, count(*) FROM {flags} WHERE reason IN ? GROUP BY 1 ORDER BY 1",
        [list(EXPLANATIONS)],
    ).fetchall()
    return [
        f"Set aside {rows:,} sales that {EXPLANATIONS[rule]}."
        for rule, rows in counts
        if rows >= SHARE_TO_MENTION * build.count("raw_sales")
    ]
