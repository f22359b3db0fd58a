"""One scale of colours for each quantity, so that a colour means the same on every map."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from housing_dagster.charts.figures import is_narrow

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable


@dataclass(frozen=True)
class Scale:
    label: str
    colours: str
    low: float
    high: float
    ticks: tuple[float, ...] = ()
    """A scale that has them is logarithmic."""

    def style(self) -> dict[str, Any]:
        from matplotlib.colors import LogNorm, Normalize

        norm = LogNorm(self.low, self.high, True) if self.ticks else Normalize(self.low, self.high)
        return {"cmap": self.colours, "norm": norm}

    def explain(self, axes: "Axes", coloured: "ScalarMappable", labelled: bool = True) -> None:
        label = self.label if labelled else ""
        ends = "max" if self.low == 0 else "both"
        side = "bottom" if is_narrow(axes) else "right"
        style: dict[str, Any] = {"shrink": 0.7, "extend": ends, "location": side, "panchor": False}
        bar = axes.figure.colorbar(coloured, ax=axes, label=label, **style)
        if self.ticks:
            bar.set_ticks(self.ticks, labels=[f"{tick:,.0f}" for tick in self.ticks])
            bar.minorticks_off()


FILTERING = Scale("Filtering rate, % a year", "PuOr_r", -2, 2)
PRICE_GROWTH = Scale("Price growth, % a year", "BrBG", -10, 10)
DHAI = Scale("DHAI (100 = just affordable)", "RdBu", 0, 200)
UNDER_WATER = Scale("Homes under water, %", "Reds", 0, 50)
TAX_BENEFIT = Scale(
    "Tax benefit per owner, $ a year", "viridis", 500, 32_000, (500, 2000, 8000, 32_000)
)
