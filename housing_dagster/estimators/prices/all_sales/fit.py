"""What an estimator from all the sales returns."""

from collections.abc import Callable
from dataclasses import dataclass

from housing_dagster.estimators.base import Booleans, Floats, Integers
from housing_dagster.estimators.prices.all_sales.sample import Sales
from housing_dagster.estimators.prices.findings import Finding


@dataclass(frozen=True)
class Levels:
    """A sale's predicted log price is its home's value plus the index. Either may be NaN."""

    log_index: Floats
    log_value: Floats


@dataclass(frozen=True)
class SalesFit:
    """A log index, zero at `base`. Periods that cannot be compared with the base are NaN."""

    sales: Sales
    base: int
    levels: Levels
    counts: Integers
    """The sales of each period that the estimator can use."""
    weights: Floats
    classical_covariance: Floats
    clustered_covariance: Floats
    refit: Callable[[Booleans], Levels]
    """Estimates the same model from some of the sales."""
    findings: tuple[Finding, ...] = ()

    @property
    def log_index(self) -> Floats:
        return self.levels.log_index

    @property
    def residual(self) -> Floats:
        return self.sales.log_price - self.levels.log_value - self.log_index[self.sales.period]
