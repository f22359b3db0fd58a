"""How the variance of a pair's error grows with the time between its sales."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from housing_dagster.estimators.base import Floats, Integers

VarianceForm = Literal["linear", "quadratic"]
SMALLEST_SHARE_OF_MEAN = 1e-3


@dataclass(frozen=True)
class VarianceFunction:
    """Twice the variance of the noise at a sale, plus that of a home's drift between sales."""

    intercept: float
    per_month: float
    per_month_squared: float
    longest_months: int
    floor: float
    constrained: bool

    def drift(self, months: Floats | Integers) -> Floats:
        """A parabola is not followed past the longest hold, where it may fall below zero."""
        held = np.minimum(months, self.longest_months) if self.per_month_squared else months
        return np.asarray(self.per_month * held + self.per_month_squared * held**2, dtype=float)

    def of(self, months: Integers) -> Floats:
        return np.maximum(self.intercept + self.drift(months), self.floor)

    @property
    def sale_noise(self) -> float:
        return float(np.sqrt(self.intercept / 2))

    @property
    def annual_volatility(self) -> float:
        return float(np.sqrt(max(self.drift(np.array([12]))[0], 0)))


def fit_variance(months: Integers, residual: Floats, form: VarianceForm) -> VarianceFunction:
    """Regress squared residuals on months held, with neither noise nor drift ever negative."""
    longest = int(months.max())
    share = months / longest
    # The parabola is written through its slopes at the two ends, so each needs only a sign.
    drift = [share] if form == "linear" else [share * (1 - share), share**2]
    design = np.column_stack([np.ones(len(months)), *drift])
    coefficients = scipy.optimize.nnls(design, residual**2)[0]
    first, last = coefficients[1], coefficients[-1]
    floor = SMALLEST_SHARE_OF_MEAN * float(np.mean(residual**2))
    return VarianceFunction(
        intercept=float(coefficients[0]),
        per_month=float(first / longest),
        per_month_squared=float((last - first) / longest**2),
        longest_months=longest,
        floor=floor,
        constrained=bool((coefficients == 0).any() or (design @ coefficients).min() < floor),
    )


def holding_groups(months: Integers, most: int, pairs_per_group: int) -> list[Integers]:
    """Return the rows of about equally large groups, from the shortest holds to the longest.

    Equal holds stay together, so that the order of the pairs does not matter.
    """
    groups = int(np.clip(len(months) // pairs_per_group, 1, most))
    shorter = np.cumsum(np.bincount(months)) - np.bincount(months)
    group = (shorter * groups // len(months))[months]
    return [members for each in range(groups) if len(members := np.flatnonzero(group == each))]
