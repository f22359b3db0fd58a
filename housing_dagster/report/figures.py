"""The frame and the colours that every chart shares."""

import io
import math
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Chart = Callable[["Axes", pd.DataFrame], None]
# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
MOST_BARS = 40
NO_ESTIMATE = "no estimate"


def draw(chart: Chart, rows: pd.DataFrame, simulated: bool = False) -> "Figure":
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"text.parse_math": False, "font.size": 9, "legend.frameon": False}):
        figure = Figure(figsize=(7.5, 4.2), dpi=100, layout="constrained")
        axes = figure.subplots()
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9)
        if not has_estimates(rows):
            no_estimate(axes, rows["status"].iloc[0] if len(rows) else "the table has no rows")
        else:
            chart(axes, rows)
        marks = ["SIMULATED DATA"] if simulated else []
        if "caveat" in rows:
            marks += [textwrap.fill(text, 100) for text in sorted(rows["caveat"].dropna().unique())]
        if marks:
            style = {"color": COLOURS[-1], "weight": "bold", "fontsize": 9}
            figure.suptitle("\n".join(marks), x=0.99, ha="right", **style)
    # A notebook shows what has this method, without pyplot having been loaded.
    figure._repr_png_ = lambda: as_png(figure)  # type: ignore[attr-defined]
    return figure


def has_estimates(rows: pd.DataFrame) -> bool:
    return bool((rows["status"] == "ok").any()) if "status" in rows else not rows.empty


def no_estimate(axes: "Axes", reason: str) -> None:
    axes.text(0.5, 0.5, f"No estimate: {reason}", ha="center", wrap=True)
    axes.set_axis_off()
    axes.set_label(NO_ESTIMATE)


def is_empty(figure: "Figure") -> bool:
    return all(axes.get_label() == NO_ESTIMATE for axes in figure.axes)


def has_estimate(png: bytes) -> bool:
    return f"Comment\0{NO_ESTIMATE}".encode() not in png


def panels(
    axes: "Axes", count: int, title: str, across: int = 3, inches: float = 1.9
) -> list["Axes"]:
    """Replace the axes by `count` smaller ones."""
    figure, rows = axes.figure, math.ceil(count / across)
    figure.set_figheight(max(4.2, inches * rows))  # type: ignore[union-attr]
    axes.remove()
    figure.supxlabel(title)
    shown = [figure.add_subplot(rows, min(count, across), place + 1) for place in range(count)]
    for each in shown:
        each.spines[["top", "right"]].set_visible(False)
    return shown


def short_name(names: pd.Series) -> pd.Series:
    """Return a metro's first city."""
    return names.astype(str).str.split("[-,/](?!metro)").str[0]


def as_png(figure: "Figure") -> bytes:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    image = io.BytesIO()
    comment = NO_ESTIMATE if is_empty(figure) else ""
    # savefig would draw the figure twice: once to lay it out, and once to save it.
    FigureCanvasAgg(figure).print_png(image, metadata={"Comment": comment})
    return image.getvalue()
