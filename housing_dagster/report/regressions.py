"""Regression tables as papers print them: a column per fit, with errors under the estimates."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import pandas as pd

from housing_dagster.warehouse.sql import Connection, sql_text


@dataclass(frozen=True)
class RegressionTable:
    source: str
    title: str
    cells: pd.DataFrame
    """Text. The first column names the terms."""
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The numbers behind them."""


MOST_DIGITS, NO_ERROR = 6, 1e-9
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
    """Each query gives a part, fit, term, estimate and std_error, and the fit's size and caveat.

    A part that is a code has a label too.
    """
    for source in (name for name in SOURCES if name in sources):
        rows = db.execute(sql_text(f"regressions/{source}")).df()
        for name, own in rows.groupby("part", sort=False):
            if part in (None, name):
                label = own.get("label", own["part"]).iloc[0]
                title = SOURCES[source] + (f": {label}" if label else "")
                yield RegressionTable(source, title, _cells(own), own)


def _cells(rows: pd.DataFrame) -> pd.DataFrame:
    fits, lines = rows["fit"].unique(), []
    for term, own in rows.groupby("term", sort=False):
        by_fit = own.set_index("fit").reindex(fits)
        pairs = list(zip(by_fit["estimate"], by_fit["std_error"], strict=True))
        lines.append([term, *(_figure(estimate, error) for estimate, error in pairs)])
        lines.append(["", *(f"({_figure(e, e)})" if pd.notna(e) else "" for _, e in pairs)])
    for name, label in (("size", "Observations"), ("caveat", "Note")):
        values = rows.groupby("fit")[name].first()[fits]
        if values.notna().any():
            lines.append([label, *values.astype(object).fillna("")])
    return pd.DataFrame(lines, columns=["Term", *fits])


def _figure(value: float, std_error: float) -> str:
    """Round to the second digit of the standard error."""
    if pd.isna(value):
        return ""
    digits = 4 if abs(value) < 100 else 0
    if NO_ERROR < std_error < math.inf:
        digits = 1 - math.floor(math.log10(std_error))
    return f"{value:z,.{min(max(digits, 0), MOST_DIGITS)}f}"
