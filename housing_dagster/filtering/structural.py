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
from housing_dagster.warehouse.sql import Connection, connect, run_sql

if TYPE_CHECKING:
    from linearmodels.iv.results import IVResults
    from matplotlib.figure import Figure

_KEY = ["market", "property_id", "first_date"]


@dataclass(frozen=True, repr=False)
class StructuralResult:
    table: pd.DataFrame
    """The rows of the asset `filtering_structural`, but for the refit's columns."""
    tests: pd.DataFrame
    """The rows of `filtering_strata_tests`."""
    pairs: pd.DataFrame
    """The pairs that have an instrument."""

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
        return draw(filtering_charts.structural, self.table)

    def __repr__(self) -> str:
        return self.summary()


def fit_structural(
    data: pd.DataFrame,
    cpi: pd.Series | None = None,
    indexes: pd.DataFrame | None = None,
    **options: object,
) -> StructuralResult:
    """Fit sales, with `cpi`, or pairs. Options are [filtering]'s.

    The instrument is the pairs' hpi_ratio, or comes from `indexes`, which has area, date and value.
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
    with connect() as db:
        load_table(db, INCOME_PAIRS, pairs)
        load_table(db, RAW_HOUSE_PRICE_INDEXES, typed(indexes, ["area"], ["date"], ["value"]))
        found = find_instruments(db)
        return db.execute(f"SELECT DISTINCT {', '.join(_KEY)}, {INSTRUMENT} FROM {found}").df()
