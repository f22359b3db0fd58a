"""Regression tables as papers print them: a column per fit, with errors under the estimates."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import pandas as pd

from housing_dagster.warehouse.sql import Connection, sql_text


@dataclass(frozen=True)
class RegressionTable:
    source: str
    title: str
    cells: pd.DataFrame
    """Text. The first column names the terms."""


SOURCES = {
    "filtering_structural": "Structural model of filtering",
    "selection_model": "Probit of being in the sales files",
    "ltv_parameters": "Trade and foreclosure equations",
    "deduction_model": "Selection model of other deductions",
    "hedonic_model": "Hedonic regression of log home value",
    "affordability_tests": "What affordability predicts",
}


def regression_tables(
    db: Connection, sources: Collection[str], part: str | None = None
) -> Iterator[RegressionTable]:
    """Each query gives a part, fit, term, estimate and std_error, and the fit's size and caveat."""
    for source in (name for name in SOURCES if name in sources):
        rows = db.execute(sql_text(f"regressions/{source}")).df()
        for name, own in rows.groupby("part", sort=False):
            if part in (None, name):
                title = SOURCES[source] + (f": {name}" if name else "")
                yield RegressionTable(source, title, _cells(own))


def _cells(rows: pd.DataFrame) -> pd.DataFrame:
    fits, lines = rows["fit"].unique(), []
    for term, own in rows.groupby("term", sort=False):
        by_fit = own.set_index("fit").reindex(fits)
        lines.append([term, *by_fit["estimate"].map(_figure)])
        lines.append(["", *(text and f"({text})" for text in by_fit["std_error"].map(_figure))])
    for name, label in (("size", "Observations"), ("caveat", "Note")):
        values = rows.groupby("fit")[name].first()[fits]
        if values.notna().any():
            lines.append([label, *values.astype(object).fillna("")])
    return pd.DataFrame(lines, columns=["Term", *fits])


def _figure(value: float) -> str:
    if pd.isna(value):
        return ""
    return f"{value:,.{0 if abs(value) >= 100 else 2 if abs(value) >= 10 else 4}f}"
