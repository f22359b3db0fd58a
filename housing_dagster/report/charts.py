"""One chart for each result table, drawn from the table's rows."""

import io
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from housing_dagster.schemas.columns import POOLED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
MOST_BARS = 40


def render_png(table: str, rows: pd.DataFrame, simulated: bool) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"text.parse_math": False, "font.size": 9, "legend.frameon": False}):
        figure = Figure(figsize=(7.5, 4.2), layout="constrained")
        axes = figure.subplots()
        axes.spines[["top", "right"]].set_visible(False)
        estimates = rows[rows["status"] == "ok"] if "status" in rows else rows
        if estimates.empty:
            reason = rows["status"].iloc[0] if len(rows) else "the table has no rows"
            axes.text(0.5, 0.5, f"No estimate: {reason}", ha="center", wrap=True)
            axes.set_axis_off()
        else:
            CHARTS[table](axes, rows)
        if simulated:
            figure.suptitle("SIMULATED DATA", x=0.99, ha="right", color=COLOURS[-1], weight="bold")
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=100)
    return image.getvalue()


def _index_line(axes: "Axes", rows: pd.DataFrame, number: int, label: str) -> None:
    """Draw estimates with a 95% band, and leave a gap wherever there is no estimate."""
    colour = COLOURS[number % len(COLOURS)]
    level = rows["level"].where(rows["status"] == "ok")
    margin = np.exp(1.96 * rows["log_std_error"])
    axes.plot(rows["period"], level, color=colour, label=label, marker=".", markersize=2, lw=1.2)
    axes.fill_between(
        rows["period"], level / margin, level * margin, color=colour, alpha=0.15, lw=0
    )
    axes.set_ylabel("Index (base period = 100), with 95% band")
    if level.max() > 10 * level.min():
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:,g}")


def _price_index(axes: "Axes", rows: pd.DataFrame) -> None:
    for number, (estimator, own) in enumerate(rows.groupby("estimator")):
        _index_line(axes, own, number, str(estimator))
    axes.set_title(f"Repeat-sales index, market {rows['market'].iloc[0]}")
    axes.legend()


def _tier_index(axes: "Axes", rows: pd.DataFrame) -> None:
    ends = {1: " (lowest)", rows["tier"].max(): " (highest)"}
    for number, (tier, own) in enumerate(rows.groupby("tier")):
        _index_line(axes, own, number, f"Tier {tier}{ends.get(tier, '')}")
        axes.plot(own["period"], own["raw_level"], ":", color=axes.lines[-1].get_color(), lw=0.9)
    axes.plot([], [], ":", color="grey", label="Before bias correction")
    axes.set_title(f"Price tiers, market {rows['market'].iloc[0]}")
    axes.legend()


def _tier_test(axes: "Axes", rows: pd.DataFrame) -> None:
    rows = rows[rows["status"] == "ok"]
    names = [
        "All tiers are equal" if name == "all" else f"Tier {name.replace('=', ' = tier ')}"
        for name in rows["hypothesis"]
    ]
    bars = axes.barh(names, rows["statistic"] / rows["df"], color=COLOURS[0], height=0.5)
    labels = ["p < 0.001" if p < 0.001 else f"p = {p:.3f}" for p in rows["p_value"]]
    axes.bar_label(bars, labels, padding=4)
    axes.margins(x=0.15)
    axes.set_xlabel("Wald statistic per restriction")
    axes.set_title(f"Tests for tiers, market {rows['market'].iloc[0]}")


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


def _by_area(column: str, title: str, unit: str) -> Callable[["Axes", pd.DataFrame], None]:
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


CHARTS: dict[str, Callable[["Axes", pd.DataFrame], None]] = {
    "price_index": _price_index,
    "tier_index": _tier_index,
    "tier_test": _tier_test,
    "filtering_rates": _filtering_rates,
    "filtering_structural": _filtering_structural,
    "condition_transitions": _condition_transitions,
    "owner_cost": _by_area("owner_cost", "Owner cost", "Dollars a year"),
    "dhai": _by_area("dhai", "Dynamic Housing Affordability Index", "DHAI (100 = just affordable)"),
}
