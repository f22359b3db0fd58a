"""Geometric repeat-sales indexes: Bailey, Muth and Nourse (1963) and Case and Shiller (1987)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from housing_dagster.estimators import period_graph
from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.pairs import Pairs


@dataclass(frozen=True)
class VarianceFunction:
    """Variance of a pair's error: twice the noise at a sale, plus a random walk between sales."""

    intercept: float
    per_month: float

    def of(self, pairs: Pairs) -> Floats:
        return self.intercept + self.per_month * pairs.months_held.astype(float)

    @property
    def constrained(self) -> bool:
        return self.intercept == 0 or self.per_month == 0


@dataclass(frozen=True)
class IndexFit:
    """A log index by period. Periods that are not linked to the base are NaN."""

    log_index: Floats
    std_error: Floats
    base: int
    variance: VarianceFunction | None = None


def bmn(pairs: Pairs) -> IndexFit:
    """Fit by least squares, with classical standard errors."""
    linked, base = linked_sample(pairs)
    return _least_squares(linked, base, np.ones(len(linked)))


def case_shiller(pairs: Pairs) -> IndexFit:
    """Refit with weights from a regression of squared residuals on holding time.

    Both coefficients of that regression are kept non-negative, so no pair loses its weight.
    """
    linked, base = linked_sample(pairs)
    first_stage = _least_squares(linked, base, np.ones(len(linked)))
    residual = linked.log_growth - linked.change(first_stage.log_index)
    if np.allclose(residual, 0, atol=1e-12):
        return first_stage
    design = np.column_stack([np.ones(len(linked)), linked.months_held])
    variance = VarianceFunction(*nnls(design, residual**2)[0])
    return replace(_least_squares(linked, base, 1 / variance.of(linked)), variance=variance)


ESTIMATORS: dict[str, Callable[[Pairs], IndexFit]] = {"bmn": bmn, "case_shiller": case_shiller}


def linked_sample(pairs: Pairs) -> tuple[Pairs, int]:
    """Return the pairs of the largest set of linked periods, and its base period."""
    linked = pairs.subset(period_graph.largest_component(pairs)[pairs.first])
    return linked, period_graph.first_well_observed(linked.per_period())


def _least_squares(pairs: Pairs, base: int, weights: Floats) -> IndexFit:
    gram = period_graph.laplacian(pairs, weights)
    right_side = period_graph.moment(pairs, weights * pairs.log_growth)
    log_index = period_graph.solve_from_base(gram, right_side, base)

    free = ~np.isnan(log_index)
    free[base] = False
    std_error = np.full_like(log_index, np.nan)
    std_error[base] = 0.0
    if (degrees_of_freedom := len(pairs) - free.sum()) > 0:
        residual = pairs.log_growth - pairs.change(log_index)
        scale = np.sum(weights * residual**2) / degrees_of_freedom
        std_error[free] = np.sqrt(scale * np.diag(np.linalg.inv(gram[free][:, free])))
    return IndexFit(log_index, std_error, base)
