"""Filtering rates, by market and pooled."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from housing_dagster.charts import filtering as filtering_charts
from housing_dagster.charts.figures import draw
from housing_dagster.estimators.base import POOLED, NotEstimable
from housing_dagster.estimators.filtering import specifications
from housing_dagster.estimators.threads import one_thread
from housing_dagster.filtering.samples import as_income_pairs, caveat_of
from housing_dagster.frames import checked
from housing_dagster.schemas.columns import has_estimates
from housing_dagster.schemas.filtering_results import FILTERING_RATES
from housing_dagster.study.settings import Filtering

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class RatesResult:
    """Filtering rates, as `fit_rates` gives them.

    Attributes:
        table: The rows of `filtering_rates`: a rate for each specification and market.
        pairs: The pairs that were fitted.
    """

    table: pd.DataFrame
    pairs: pd.DataFrame

    @property
    def pooled(self) -> pd.Series:
        """The row of all markets together, for the first sample."""
        return self.table[self.table["market"] == POOLED].iloc[0]

    def summary(self) -> str:
        """Return the rates and their intervals as text, in percent a year."""
        percents = ["rate", "std_error", "ci_low", "ci_high", "shrunk_rate"]
        shown = self.table[["specification", "market", *percents, "pairs", "status"]].copy()
        shown[percents] = (100 * shown[percents].astype(float)).round(2)
        lines = [
            "Filtering: change in arriving households' real income, % a year",
            *self.table["caveat"].dropna().unique(),
            shown.dropna(axis=1, how="all").to_string(index=False, na_rep="", max_rows=30),
        ]
        return "\n".join(lines)

    def plot(self) -> "Figure":
        """Return a matplotlib figure of the rates."""
        return draw(filtering_charts.rates, self.table)

    def __repr__(self) -> str:
        return self.summary()


def fit_rates(data: pd.DataFrame, cpi: pd.Series | None = None, **options: object) -> RatesResult:
    """Estimate the yearly change in arriving households' real income, by market and pooled.

    Args:
        data: Pairs, with log_income_change and years, and optionally market, property_id (to
            cluster errors by home) and weight. Or sales, with property_id, sale_date, price and
            buyer_income, which `make_income_pairs` pairs.
        cpi: The levels of a consumer price index, by date. Only sales need it.
        **options: The settings of [filtering]. Sales take those of `make_income_pairs` too.
            min_pairs: The fewest pairs from which a market's rate is estimated (30).

    Returns:
        A `RatesResult`, with `table`, `pooled`, `pairs`, `summary()` and `plot()`. Rates are
        fractions a year, and negative where homes pass to poorer households.

    Raises:
        NotEstimable: The sample cannot support the estimate. The message says why.
        ValueError: A column or a setting is wrong.
    """
    settings, pairs = checked(Filtering, **options), as_income_pairs(data, cpi, **options)
    optional = ["log_relative_change", "weight", "first_effective_age"]
    sample = pairs[["sample", "market", "log_income_change", "years"]].assign(
        home=pairs.groupby(["market", "property_id"]).ngroup(),
        **pairs.reindex(columns=optional).astype(float),
    )
    with one_thread():
        table = pd.concat(specifications.rates(sample, None, settings.min_pairs), ignore_index=True)
    if not has_estimates(table):
        raise NotEstimable(table["status"].iloc[0])
    table = table.assign(caveat=caveat_of(pairs)).reindex(columns=list(FILTERING_RATES.columns))
    return RatesResult(table, pairs)
