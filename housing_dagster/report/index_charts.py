"""Charts of one market's indexes and tiers."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from housing_dagster.report.figures import COLOURS, Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BANDED_ESTIMATOR = "case_shiller"


def price_index(axes: "Axes", rows: pd.DataFrame) -> None:
    estimators = rows.loc[rows["status"] == "ok", "estimator"].unique()
    banded = BANDED_ESTIMATOR if BANDED_ESTIMATOR in estimators else estimators[0]
    for number, estimator in enumerate(sorted(estimators, key=lambda name: name != banded)):
        own, colour = rows[rows["estimator"] == estimator], COLOURS[number]
        if estimator == banded:
            _banded_line(axes, own, colour, f"{estimator}, with 95% band")
            if own["smoothed_level"].notna().any():
                _line(axes, own, own["smoothed_level"], "black", label=f"{estimator}, smoothed")
        else:
            _line(axes, own, own["level"], colour, label=estimator, lw=0.8)
    _finish(axes, rows, "Repeat-sales index")


def tier_indexes(axes: "Axes", rows: pd.DataFrame) -> None:
    for tier, own in rows.groupby("tier"):
        colour = _tier_colour(rows, tier)
        _banded_line(axes, own, colour, _tier_name(rows, tier))
        _line(axes, own, own["raw_level"], colour, ls=":", lw=0.9)
    axes.plot(own["period"], own["pooled_level"], color="black", lw=1, label="All homes")
    axes.plot([], [], ":", color="grey", label="Before bias correction")
    _finish(axes, rows, "Bias-corrected price tiers with 95% bands")


def tier_bias(axes: "Axes", rows: pd.DataFrame) -> None:
    for tier, own in rows.groupby("tier"):
        colour = _tier_colour(rows, tier)
        _line(axes, own, own["log_bias"], colour, label=_tier_name(rows, tier))
        _line(axes, own, own["linear_log_bias"], colour, ls="--", lw=0.8)
    axes.plot([], [], "--", color="grey", lw=0.8, label="Linear approximation")
    axes.axhline(0, color="grey", lw=0.5)
    axes.set_ylabel("Bias in the log index, if there were no tiers")
    _title(axes, rows, "Bootstrap bias of each tier")


def tier_correction(axes: "Axes", rows: pd.DataFrame) -> None:
    own = rows[rows["tier"] == rows["tier"].max()]
    replicated = own["pooled_level"] * np.exp(own["log_bias"])
    for level, colour, style, label in (
        (
            own["pooled_level"],
            "black",
            "-",
            "All homes: the index that replications are drawn from",
        ),
        (replicated, "black", ":", "Their mean estimate for this tier: the gap is the bias"),
        (own["raw_level"], COLOURS[0], ":", "This tier, as estimated from the sample"),
        (own["level"], COLOURS[0], "-", "This tier, corrected"),
    ):
        _line(axes, own, level, colour, ls=style, label=label)
    _finish(axes, rows, "How the highest tier is corrected")


TIER_FIGURES: dict[str, Chart] = {
    "indexes": tier_indexes,
    "bias": tier_bias,
    "correction": tier_correction,
}


def tier_test(axes: "Axes", rows: pd.DataFrame) -> None:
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
    _title(axes, rows, "Tests for tiers")


def index_quality(axes: "Axes", rows: pd.DataFrame) -> None:
    rows = rows[rows["status"] == "ok"]
    methods = {"in_sample": "In sample", "k_fold": "Held out", "forecast": "Next period"}
    for (method, label), colour, marker in zip(methods.items(), COLOURS, "osD", strict=False):
        errors = 100 * rows[f"{method}_error"].astype(float)
        axes.plot(errors, rows["estimator"], marker, color=colour, label=label)
    axes.set_xlim(0, 1.05 * axes.get_xlim()[1])
    axes.grid(axis="y", alpha=0.3)
    axes.set_xlabel("Median absolute error in a second sale's log price, %")
    _title(axes, rows, "How well each index predicts sales")


def _line(axes: "Axes", rows: pd.DataFrame, values: pd.Series, colour: str, **style: Any) -> None:
    """Leave a gap wherever there is no estimate."""
    shown = values.astype(float).where(rows["status"] == "ok")
    axes.plot(rows["period"], shown, color=colour, **{"lw": 1.2} | style)


def _banded_line(axes: "Axes", rows: pd.DataFrame, colour: str, label: str) -> None:
    level, margin = rows["level"], np.exp(1.96 * rows["log_std_error"])
    _line(axes, rows, level, colour, label=label, marker=".", markersize=2, zorder=3)
    axes.fill_between(
        rows["period"], level / margin, level * margin, color=colour, alpha=0.15, lw=0
    )


def _tier_name(rows: pd.DataFrame, tier: Any) -> str:
    ends = {1: " (lowest)", rows["tier"].max(): " (highest)"}
    return f"Tier {tier}{ends.get(tier, '')}"


def _tier_colour(rows: pd.DataFrame, tier: Any) -> str:
    from matplotlib import colormaps, colors

    count = rows["tier"].max()
    if count <= len(COLOURS):
        return COLOURS[int(tier) - 1]
    return colors.to_hex(colormaps["viridis"](0.9 * (tier - 1) / (count - 1)))


def _finish(axes: "Axes", rows: pd.DataFrame, title: str) -> None:
    axes.set_ylabel("Index (base period = 100)")
    if rows["level"].max() > 10 * rows["level"].min():
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:,g}")
    _title(axes, rows, title)


def _title(axes: "Axes", rows: pd.DataFrame, title: str) -> None:
    axes.set_title(f"{title}, market {rows['market'].iloc[0]}" if "market" in rows else title)
    if axes.get_legend_handles_labels()[0]:
        axes.legend()
