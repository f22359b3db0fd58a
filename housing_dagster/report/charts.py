"""The charts of each result table, drawn from the table's rows."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from housing_dagster.report import index_charts
from housing_dagster.report.figures import COLOURS, Chart
from housing_dagster.schemas.columns import POOLED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 40


def _intervals(axes: "Axes", labels: pd.Series, value: pd.Series, rows: pd.DataFrame) -> None:
    positions = np.arange(len(rows))
    axes.hlines(positions, 100 * rows["ci_low"], 100 * rows["ci_high"], color=COLOURS[0])
    axes.plot(100 * value, positions, "o", color=COLOURS[0], markersize=4)
    axes.set_yticks(positions, list(labels))
    axes.axvline(0, color="grey", lw=0.8)
    axes.figure.set_figheight(max(3, 1.2 + 0.18 * len(rows)))  # type: ignore[union-attr]


def _filtering_rates(axes: "Axes", rows: pd.DataFrame) -> None:
    rows = rows[rows["status"] == "ok"]
    title = "Filtering rates"
    if len(rows) > MOST_BARS:
        rows, title = rows.nlargest(MOST_BARS, "pairs"), f"{title}: the {MOST_BARS} largest samples"
    rows = rows.sort_values(["specification", "rate"])
    labels = rows["market"].replace(POOLED, "all markets")
    if rows["specification"].nunique() > 1:
        labels = labels + ", " + rows["specification"].str.removeprefix("survey_")
    _intervals(axes, labels, rows["rate"], rows)
    axes.set_xlabel("Change in arriving households' real income, % a year, with 95% interval")
    axes.set_title(title)


def _filtering_structural(axes: "Axes", rows: pd.DataFrame) -> None:
    # Each coefficient is drawn for a step of similar effect, so that they share an axis.
    steps = rows["term"].map({"years": 1, "log_price_change": np.log(1.1)})
    labels = rows["term"].map({"years": "One more year", "log_price_change": "A 10% higher price"})
    effects = rows[["estimate", "ci_low", "ci_high"]].mul(steps, axis=0)
    _intervals(axes, labels, effects["estimate"], effects)
    axes.margins(y=0.5)
    axes.set_xlabel("Effect on the next buyer's real income, %, with 95% interval")
    axes.set_title("Structural model of filtering")


def _condition_transitions(axes: "Axes", rows: pd.DataFrame) -> None:
    shares = rows[rows["market"] == POOLED].pivot_table(
        "share", "first_condition", "second_condition"
    )
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), share in np.ndenumerate(shares.to_numpy()):
        colour = "white" if share > 0.55 else "black"
        axes.text(column, row, f"{share:.0%}", ha="center", va="center", color=colour)
    axes.set_xticks(range(shares.shape[1]), shares.columns)
    axes.set_yticks(range(shares.shape[0]), shares.index)
    axes.set_xlabel("Condition at the second appraisal")
    axes.set_ylabel("Condition at the first appraisal")
    axes.set_title("Condition transitions, all markets")


def _by_area(column: str, title: str, unit: str) -> Chart:
    def draw(axes: "Axes", rows: pd.DataFrame) -> None:
        rows = rows[rows["status"] == "ok"]
        means = rows.groupby("area")[column].mean().sort_values()
        if len(means) > MOST_BARS:
            means = pd.concat([means.head(MOST_BARS // 2), means.tail(MOST_BARS // 2)])
        position = pd.Series(range(len(means)), means.index)
        for period, own in rows[rows["area"].isin(means.index)].groupby("period"):
            quarter = pd.Timestamp(period).quarter
            colour, marker, heights = (
                COLOURS[quarter - 1],
                "osD^"[quarter - 1],
                position[own["area"]],
            )
            axes.plot(own[column], heights, marker, color=colour, markersize=4, label=f"Q{quarter}")
        axes.set_yticks(position, position.index)
        axes.set_xlim(0, 1.1 * max(rows[column].max(), 1))
        axes.grid(axis="y", alpha=0.3)
        axes.set_xlabel(unit)
        axes.set_title(f"{title}, {rows['year'].iloc[0]}")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))

    return draw


CHARTS: dict[str, dict[str, Chart]] = {
    "price_index": {"chart": index_charts.price_index},
    "index_quality": {"chart": index_charts.index_quality},
    "tier_index": {
        "chart": index_charts.tier_indexes,
        "bias chart": index_charts.tier_bias,
        "correction chart": index_charts.tier_correction,
    },
    "tier_test": {"chart": index_charts.tier_test},
    "filtering_rates": {"chart": _filtering_rates},
    "filtering_structural": {"chart": _filtering_structural},
    "condition_transitions": {"chart": _condition_transitions},
    "owner_cost": {"chart": _by_area("owner_cost", "Owner cost", "Dollars a year")},
    "dhai": {
        "chart": _by_area(
            "dhai", "Dynamic Housing Affordability Index", "DHAI (100 = just affordable)"
        )
    },
}
