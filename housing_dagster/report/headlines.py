"""The few results that `housing run` prints, beside the planted truth where there is one."""

from collections.abc import Collection, Iterator

import pandas as pd

from housing_dagster.schemas.inputs import PLANTED_TRUTH
from housing_dagster.warehouse.sql import Connection, create_table, sql_text

MOST_ROWS = 15
HEADLINES = {
    "price_index": "Price index: growth from the base period, % a year",
    "tier_index": "Price tiers: top minus bottom tier's trend growth, % a year",
    "filtering_rates": "Filtering: change in arriving households' real income, % a year",
    "filtering_structural": "Structural model of filtering (2SLS)",
    "ltv_distribution": "Homes under water in the latest quarter, %",
    "tax_benefits": "Tax benefits of owning in the study's areas, $ billion a year",
    "dhai": "Affordability in the latest quarter (100 = just affordable)",
}


def headlines(db: Connection, tables: Collection[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield a title and rows for each result among `tables`. `db` has the catalog's views."""
    if not db.execute("FROM duckdb_views() WHERE view_name = 'planted_truth'").fetchall():
        create_table(db, "planted_truth", PLANTED_TRUTH)
    for table, title in HEADLINES.items():
        if table in tables:
            rows = db.execute(sql_text(f"headlines/{table}")).df().dropna(axis=1, how="all")
            more = f" [first {MOST_ROWS} of {len(rows)}]" if len(rows) > MOST_ROWS else ""
            yield title + more, rows.head(MOST_ROWS)
