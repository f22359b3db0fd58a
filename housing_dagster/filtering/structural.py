"""The structural model of filtering."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from housing_dagster.charts import filtering as filtering_charts
from housing_dagster.charts.figures import draw
from housing_dagster.estimators.base import NotEstimable
from housing_dagster.estimators.filtering.refit import iv2sls
from housing_dagster.estimators.filtering.structural import INSTRUMENT, PRICE, structural_tables
from housing_dagster.estimators.threads import one_thread
from housing_dagster.filtering.samples import as_income_pairs, caveat_of
from housing_dagster.frames import checked, load_table, optional_numbers, typed
from housing_dagster.geography.states import STATES
from housing_dagster.schemas.filtering import INCOME_PAIRS
from housing_dagster.schemas.inputs import RAW_HOUSE_PRICE_INDEXES
from housing_dagster.study.settings import Filtering
from housing_dagster.warehouse.scratch import scratch_database
from housing_dagster.warehouse.sql import Connection, run_sql

if TYPE_CHECKING:
    from linearmodels.iv.results import IVResults
    from matplotlib.figure import Figure

_KEY = ["market", "property_id", "first_date"]


@dataclass(frozen=True, repr=False)
class StructuralResult:
    """The structural model, as `fit_structural` gives it.

    Attributes:
        table: The rows of `filtering_structural`, but for the refit's columns.
        tests: The rows of `filtering_strata_tests`: the differences between strata.
        pairs: The pairs that have an instrument.
    """

    table: pd.DataFrame
    tests: pd.DataFrame
    pairs: pd.DataFrame

    @property
    def baseline(self) -> pd.DataFrame:
        """The baseline model on all the pairs, by term."""
        return self.table.query("specification == 'baseline' and stratum == 'all'").set_index(
            "term"
        )

    def linearmodels(self) -> "IVResults":
        """Return the baseline as linearmodels' IV2SLS fits it, with its diagnostics."""
        with one_thread():
            return iv2sls(self.pairs)

    def summary(self) -> str:
        """Return the baseline's sample, first stage and coefficients, as text."""
        first = self.baseline.iloc[0]
        shown = self.baseline[["estimate", "std_error", "ci_low", "ci_high", "p_value"]]
        lines = [
            "Structural model of filtering: 2SLS with market effects, clustered by market",
            f"{first['pairs']:,} pairs in {first['markets']} markets; "
            f"first-stage F {first['first_stage_f']:,.1f}",
            *self.table["caveat"].dropna().unique(),
            shown.round(4).to_string(index_names=False),
        ]
        return "\n".join(lines)

    def plot(self) -> "Figure":
        """Return a matplotlib figure of the estimates."""
        return draw(filtering_charts.structural, self.table)

    def __repr__(self) -> str:
        return self.summary()


def fit_structural(
    data: pd.DataFrame,
    cpi: pd.Series | None = None,
    indexes: pd.DataFrame | None = None,
    **options: object,
) -> StructuralResult:
    """Regress the change in income on years and on the change in price, by 2SLS.

    Args:
        data: Pairs, with market, first_date, second_date, years, log_income_change and
            log_price_change, and the instrument hpi_ratio unless `indexes` is given. A column
            elasticity or gentrified adds a fit for each group that it defines. Or sales, with
            market, property_id, sale_date, price and buyer_income, which `make_income_pairs` pairs.
        cpi: The levels of a consumer price index, by date. Only sales need it.
        indexes: House price indexes, with area, date and value, from which the instrument is made.
            An area is a market's code, or a census division for pairs that have a state.
        **options: The settings of [filtering]. Sales take those of `make_income_pairs` too.
            periods: The name and first day of each period that is also fitted alone. By default,
                pre_boom (1975), boom (2002), bust (July 2006) and post_crisis (2012).
            elasticity_limits: The two supply elasticities that divide the markets (1 and 2).

    Returns:
        A `StructuralResult`, with `table`, `baseline`, `tests`, `pairs`, `linearmodels()`,
        `summary()` and `plot()`.

    Raises:
        NotEstimable: The sample cannot support the estimate. The message says why.
        ValueError: A column or a setting is wrong.
    """
    settings, pairs = checked(Filtering, **options), as_income_pairs(data, cpi, **options)
    pairs = pairs[pairs["sample"] == "buyers"]
    pairs = typed(pairs, dates=["first_date", "second_date"], numbers=[PRICE])
    if indexes is not None:
        pairs = pairs.drop(columns=INSTRUMENT, errors="ignore").merge(_instruments(pairs, indexes))
    elif INSTRUMENT not in pairs:
        raise ValueError(f"The model needs `indexes`, or a column '{INSTRUMENT}'.")
    pairs[INSTRUMENT] = optional_numbers(pairs[INSTRUMENT])
    pairs = pairs.dropna(subset=INSTRUMENT).sort_values(_KEY, ignore_index=True)
    with one_thread():
        table, tests = structural_tables(pairs, settings.periods, settings.elasticity_limits)
    result = StructuralResult(table.assign(caveat=caveat_of(pairs)), tests, pairs)
    if (status := result.baseline["status"].iloc[0]) != "ok":
        raise NotEstimable(status)
    return result


def find_instruments(db: Connection) -> str:
    """Return the index ratio of each of `income_pairs`, from `raw_house_price_indexes`."""
    db.register("states", pd.DataFrame(STATES))
    return run_sql(db, "hpi_instruments")


def _instruments(pairs: pd.DataFrame, indexes: pd.DataFrame) -> pd.DataFrame:
    with scratch_database() as db:
        load_table(db, INCOME_PAIRS, pairs)
        load_table(db, RAW_HOUSE_PRICE_INDEXES, typed(indexes, ["area"], ["date"], ["value"]))
        found = find_instruments(db)
        return db.execute(f"SELECT DISTINCT {', '.join(_KEY)}, {INSTRUMENT} FROM {found}").df()
