"""The charts of each result table, drawn from the table's rows."""

from typing import TYPE_CHECKING

import pandas as pd

from housing_dagster.report import filtering_charts as filtering
from housing_dagster.report import index_charts, ltv_charts, tax_charts
from housing_dagster.report.figures import COLOURS, MOST_BARS, Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    "filtering_waterfall": {"chart": filtering.waterfall},
    "filtering_rates": {
        "chart": filtering.rates,
        "Heckman chart": filtering.rates_compared(
            "heckman", "before_heckman", "Heckman's correction"
        ),
        "effective age chart": filtering.rates_compared(
            "baseline", "effective_age", "Effective age"
        ),
        "median income chart": filtering.rates_compared(
            "baseline", "relative_to_median", "Filtering relative to the market's median income"
        ),
    },
    "filtering_index": {"chart": filtering.pooled_index, "markets chart": filtering.market_indexes},
    "filtering_drivers": {"chart": filtering.drivers},
    "filtering_zip": {"chart": filtering.zip_map},
    "filtering_surfaces": {"chart": filtering.surfaces},
    "filtering_structural": {"chart": filtering.structural},
    "condition_transitions": {"chart": filtering.conditions},
    "condition_by_filtering": {"chart": filtering.conditions_by_direction},
    **ltv_charts.CHARTS,
    **tax_charts.CHARTS,
    "owner_cost": {"chart": _by_area("owner_cost", "Owner cost", "Dollars a year")},
    "dhai": {
        "chart": _by_area(
            "dhai", "Dynamic Housing Affordability Index", "DHAI (100 = just affordable)"
        )
    },
}
