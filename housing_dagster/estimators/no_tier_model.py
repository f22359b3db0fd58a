"""The market without tiers that the tier bootstrap draws from.

A pair's error is noise at each sale plus a random walk between them. When the sample was trimmed on
growth, each pair's growth is a truncated normal: fitting an untruncated one would overstate the
random walk, and with it the bias of the tiers.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import minimize
from scipy.special import log_ndtr, ndtr, ndtri

from housing_dagster.estimators import period_graph
from housing_dagster.estimators.base import Floats, NotEstimable
from housing_dagster.estimators.pairs import Pairs
from housing_dagster.estimators.repeat_sales import VarianceFunction

# A period whose only pair lies on a trim limit has no finite maximum-likelihood level. A weak
# prior around the least-squares index keeps it finite.
INDEX_PRIOR_VARIANCE = 0.25**2
VARIANCE_SHARE_BOUNDS = (1e-6, 1e3)


@dataclass(frozen=True)
class NoTierModel:
    mean_growth: Floats
    variance: VarianceFunction
    growth_limits: tuple[Floats, Floats]
    walk_share_error: float
    """Standard error of the random walk's share of the variance, relative to that share."""

    def walk_share(self, pairs: Pairs) -> Floats:
        return self.variance.per_month * pairs.months_held / self.variance.of(pairs)

    def draws(self, pairs: Pairs, rng: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
        """Yield each pair's log growth and mean log price, redrawn, without end.

        Noise at the two sales moves growth and the mean price independently. The random walk moves
        both: the mean by half as much. So both prices shift, by the walk's share of the new error.
        """
        deviation = np.sqrt(self.variance.of(pairs))
        lower, upper = ((limit - self.mean_growth) / deviation for limit in self.growth_limits)
        sign, lower, upper = _in_lower_tail(lower, upper)
        below, between = ndtr(lower), ndtr(upper) - ndtr(lower)
        scale, loading = sign * deviation, self.walk_share(pairs) / 2
        mean_price = (pairs.log_first_price + pairs.log_second_price) / 2
        unrelated_to_growth = mean_price - loading * pairs.log_growth
        while True:
            growth = self.mean_growth + scale * ndtri(below + between * rng.random(len(pairs)))
            yield growth, unrelated_to_growth + loading * growth


def fit_no_tier_model(
    pairs: Pairs, log_index: Floats, base: int, growth_limits: tuple[Floats, Floats]
) -> NoTierModel:
    """Maximize the truncated-normal likelihood, starting from the least-squares `log_index`."""
    free = ~np.isnan(log_index)
    free[base] = False
    mean_square = np.mean((pairs.log_growth - pairs.change(log_index)) ** 2)
    if len(pairs) <= free.sum() + 2 or mean_square < 1e-12:
        raise NotEstimable("the pairs fit the index exactly, so their noise cannot be measured")

    # Parameters are scaled so that the likelihood is about equally curved in all of them.
    root = cholesky(period_graph.laplacian(pairs)[free][:, free] / mean_square)
    root_n = np.sqrt(len(pairs))
    units = np.array([1, 1 / pairs.months_held.mean()]) * mean_square / root_n
    design = np.column_stack([np.ones(len(pairs)), pairs.months_held]) * units

    def index_shift(parameters: Floats) -> Floats:
        shift = np.zeros(len(log_index))
        shift[free] = solve_triangular(root, parameters[2:])
        return shift

    def terms(parameters: Floats) -> tuple[Floats, Floats, Floats]:
        mean = pairs.change(log_index + index_shift(parameters))
        return _log_likelihood(pairs.log_growth, mean, design @ parameters[:2], growth_limits)

    def objective(parameters: Floats) -> tuple[float, Floats]:
        value, by_mean, by_variance = terms(parameters)
        shift = index_shift(parameters)
        by_index = period_graph.moment(pairs, by_mean) - shift / INDEX_PRIOR_VARIANCE
        gradient = np.r_[by_variance @ design, solve_triangular(root, by_index[free], trans="T")]
        return shift @ shift / (2 * INDEX_PRIOR_VARIANCE) - value.sum(), -gradient

    smallest, largest = (root_n * share for share in VARIANCE_SHARE_BOUNDS)
    result = minimize(
        objective,
        np.r_[root_n / 2, root_n / 2, np.zeros(free.sum())],
        jac=True,
        method="L-BFGS-B",
        bounds=[(smallest, largest)] * 2 + [(None, None)] * free.sum(),
        options={"ftol": 1e-12, "gtol": 1e-4, "maxiter": 2000},
    )
    # Status 2 is a line search that cannot improve, which also happens at the optimum.
    stalled = result.status == 2 and np.abs(result.jac[2:]).max() > 0.1
    if result.status == 1 or stalled or result.x[:2].max() >= largest:
        raise NotEstimable("the noise in prices could not be fitted: try a wider trim")

    scores = terms(result.x)[2][:, None] * design
    covariance = np.linalg.pinv(scores.T @ scores)
    intercept, slope = result.x[:2]
    log_share_gradient = np.array([-1, intercept / slope]) / (intercept + slope)
    unbiased = len(pairs) / (len(pairs) - free.sum())
    return NoTierModel(
        mean_growth=pairs.change(log_index + index_shift(result.x)),
        variance=VarianceFunction(*(result.x[:2] * units * unbiased)),
        growth_limits=growth_limits,
        walk_share_error=float(np.sqrt(log_share_gradient @ covariance @ log_share_gradient)),
    )


def _log_likelihood(
    growth: Floats, mean: Floats, variance: Floats, limits: tuple[Floats, Floats]
) -> tuple[Floats, Floats, Floats]:
    """Return each pair's log likelihood and its derivatives by the mean and by the variance."""
    deviation = np.sqrt(variance)
    z = (growth - mean) / deviation
    lower, upper = (np.clip((limit - mean) / deviation, -1e6, 1e6) for limit in limits)
    _, tail_lower, tail_upper = _in_lower_tail(lower, upper)
    log_upper = log_ndtr(tail_upper)
    log_kept = log_upper + np.log1p(-np.exp(log_ndtr(tail_lower) - log_upper))
    at_lower, at_upper = (
        np.exp(-(edge**2) / 2 - log_kept) / np.sqrt(2 * np.pi) for edge in (lower, upper)
    )
    return (
        -(z**2) / 2 - np.log(deviation) - log_kept,
        (z - at_lower + at_upper) / deviation,
        (z**2 - 1 - lower * at_lower + upper * at_upper) / (2 * variance),
    )


def _in_lower_tail(lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    """Mirror intervals above zero, where the normal distribution function has no precision."""
    mirrored = lower > 0
    return (
        np.where(mirrored, -1.0, 1.0),
        np.where(mirrored, -upper, lower),
        np.where(mirrored, -lower, upper),
    )
