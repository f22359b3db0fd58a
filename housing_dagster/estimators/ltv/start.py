"""Find the posterior's centre and shape, by Newton's method between draws of the paths."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor

import numpy as np
import scipy

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.ltv.posterior import Paths, Posterior

ROUNDS, MOST_NEWTON_STEPS = 8, 30
DISPERSION = 2


def find_start(
    posterior: Posterior, rng: np.random.Generator, pool: Executor, progress: Callable[[], None]
) -> tuple[Floats, Floats, Paths]:
    """Return a central point, a square root of the covariance around it, and paths drawn there."""
    point, paths = _first_guess(posterior), posterior.straight_paths()
    everything = range(len(point))
    # At a given sigma the density is almost quadratic in the returns, which are most parameters.
    curved = everything[posterior.returns.stop :]
    curvature = np.zeros((len(point), len(point)))

    def update(columns: Iterable[int]) -> Floats:
        centre = posterior.log_density(point, paths)[1]

        def column(number: int) -> Floats:
            nudge = np.zeros(len(point))
            nudge[number] = 1e-3 * posterior.prior_sd[number]
            return (centre - posterior.log_density(point + nudge, paths)[1]) / nudge[number]

        for number, found in zip(columns, pool.map(column, columns), strict=True):
            curvature[number] = curvature[:, number] = found
            progress()
        return _root_of_inverse(curvature, posterior.prior_sd)

    root = update(everything)
    for _ in range(ROUNDS):
        posterior.draw_paths(point, paths, rng)
        for _ in range(MOST_NEWTON_STEPS):
            before = point[posterior.spreads]
            point, gain = _newton_step(posterior, point, paths, root)
            rescaled = np.abs(point[posterior.spreads] - before).max() > 0.1
            root = update(everything if rescaled else curved)
            if gain < 10:
                break
    return point, update(everything), paths


def dispersed(
    posterior: Posterior, centre: Floats, root: Floats, paths: Paths, rng: np.random.Generator
) -> Floats:
    """Start a chain further out than the posterior is wide, so that R-hat can tell chains apart.

    Where the density falls much faster than a normal's, come closer: no leap gets out of there.
    """
    shocks, peak = rng.normal(0, DISPERSION, len(centre)), posterior.log_density(centre, paths)[0]
    while True:
        point = centre + root @ shocks
        if peak - posterior.log_density(point, paths)[0] <= 0.6 * shocks @ shocks + 10:
            return point
        shocks *= 0.8


def _first_guess(posterior: Posterior) -> Floats:
    panel, point = posterior.panel, posterior.prior_mean.copy()
    yearly = panel.pairs.log_growth / np.sqrt(panel.pairs.months_held / 12)
    point[posterior.spreads.start] = np.log(max(yearly.std(), 0.01))
    chance = scipy.special.ndtri(len(panel.pairs) / (len(panel.spells.log_loan) + 1))
    point[[name.startswith("trade_intercept") for name in posterior.names]] = chance
    return point


def _newton_step(
    posterior: Posterior, point: Floats, paths: Paths, root: Floats
) -> tuple[Floats, float]:
    density, gradient = posterior.log_density(point, paths)
    step = root @ (root.T @ gradient)
    for halvings in range(30):
        moved = point + step / 2**halvings
        if (gain := posterior.log_density(moved, paths)[0] - density) > 0:
            return moved, gain
    return point, 0.0


def _root_of_inverse(curvature: Floats, prior_sd: Floats) -> Floats:
    """Return an upper-triangular root, taking no direction to be flatter than its prior."""
    sizes, directions = np.linalg.eigh(curvature * np.outer(prior_sd, prior_sd))
    lower = np.linalg.cholesky(directions * np.abs(sizes).clip(1) @ directions.T)
    return np.asarray(prior_sd[:, None] * np.linalg.inv(lower).T)
