"""Charts of how sales are linked to loans."""

from typing import TYPE_CHECKING

import pandas as pd

from housing_dagster.charts.figures import COLOURS, Chart, no_estimate, outside_legend, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FINANCING = {"financed": "With a loan", "cash": "Cash", "unknown": "Unknown"}
OUTCOMES = {"matches": "Matched", "ambiguous": "Several fit", "no_fit": "No loan fits"}
SHADES = (*COLOURS[:2], "lightgrey")


def coverage(axes: "Axes", rows: pd.DataFrame) -> None:
    _stacked(axes, rows.groupby("sale_year")[list(FINANCING)].sum().rename(columns=FINANCING))
    axes.set(title="How sales were financed, by the recorder's loans", ylabel="Sales")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    outside_legend(axes, "outside lower center", 3)


def match_rates(axes: "Axes", rows: pd.DataFrame) -> None:
    rows = rows[rows["compared"] > 0]
    if rows.empty:
        return no_estimate(axes, "no sale could be compared with HMDA")
    splits = {"year": "By year", "price": "By fifth of the year's prices (1 is the lowest)"}
    shown = panels(axes, 2, "What became of the sales that were compared with HMDA")
    for panel, (split, title) in zip(shown, splits.items(), strict=True):
        counts = rows[rows["split"] == split].groupby("part")[list(OUTCOMES)].sum()
        _stacked(panel, 100 * counts.div(counts.sum(axis=1), axis=0).rename(columns=OUTCOMES))
        panel.set(xlabel=title, ylabel="% of sales", ylim=(0, 100))
    outside_legend(shown[0], "outside upper left", 3)


CHARTS: dict[str, dict[str, Chart]] = {
    "loan_coverage": {"chart": coverage},
    "hmda_match_rates": {"chart": match_rates},
}


def _stacked(axes: "Axes", parts: pd.DataFrame) -> None:
    bottoms = parts.cumsum(axis=1) - parts
    for name, colour in zip(parts, SHADES, strict=True):
        axes.bar(parts.index, parts[name], bottom=bottoms[name], color=colour, label=name)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1, nbins=6)
    axes.ticklabel_format(axis="x", useOffset=False)
