"""The distribution of pairs' errors that the tier bootstrap draws from.

An error is noise at each sale plus a random walk between them, and the walk's share of it sets the
bias. That share is fitted before the trim, since trimming short holds most would inflate it. For
fat tails there are two kinds of pair, calm and wild, each with its own noise and walk: outliers
then neither swamp the fit nor get a calm pair's share.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from housing_dagster.estimators.base import Floats, Integers

Bootstrap = Literal["auto", "normal", "residual"]
FAT_TAILS_LOG_LIKELIHOOD = 8
"""The gain from a second kind of pair beyond which errors are not taken for normal."""
SIZE_BINS = 128
# Logs of the calm noise and walk over the mean square; the wild share; logs of wild over calm.
_BOUNDS = np.array([(-7, 2), (-12, 2), (1e-3, 0.45), (0, 8), (0, 8)])


@dataclass(frozen=True)
class ErrorModel:
    parameters: Floats
    mean_square: float
    mean_months: float

    @property
    def fat_tailed(self) -> bool:
        return len(self.parameters) > 2

    def kinds(self, months: Integers) -> tuple[Floats, Floats, Floats]:
        """Return each kind's share of pairs, its noise, and its walk at each holding time."""
        log_noise, log_walk, *wild = self.parameters
        share, log_noises, log_walks = [1.0], [log_noise], [log_walk]
        if wild:
            share = [1 - wild[0], wild[0]]
            log_noises, log_walks = [log_noise, log_noise + wild[1]], [log_walk, log_walk + wild[2]]
        noise, walk = (self.mean_square * np.exp(np.c_[logs]) for logs in (log_noises, log_walks))
        return np.c_[share], noise, walk * (months / self.mean_months)

    def variances(self, months: Integers) -> tuple[Floats, Floats]:
        """Return the variance of the error, and of its walk."""
        share, noise, walk = self.kinds(months)
        return np.sum(share * (noise + walk), axis=0), np.sum(share * walk, axis=0)

    def posterior(self, months: Integers, error: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return each pair's density, its chance of being each kind, and the kinds' variances."""
        share, noise, walk = self.kinds(months)
        variance = noise + walk
        joint = share * np.exp(-np.minimum(error**2 / (2 * variance), 600)) / np.sqrt(variance)
        density = joint.sum(axis=0)
        return density, joint / density, noise, walk

    def expected_walk(self, months: Integers, error: Floats) -> Floats:
        _, chance, noise, walk = self.posterior(months, error)
        return np.asarray(error * np.sum(chance * walk / (noise + walk), axis=0))

    def scores(self, months: Integers, error: Floats) -> tuple[Floats, Floats]:
        """Return each pair's log density, and its derivative by each parameter."""
        density, chance, noise, walk = self.posterior(months, error)
        by_variance = chance * (error**2 / (noise + walk) - 1) / (2 * (noise + walk))
        by_noise, by_walk = by_variance * noise, by_variance * walk
        scores = [by_noise.sum(axis=0), by_walk.sum(axis=0)]
        if self.fat_tailed:
            wild = self.parameters[2]
            scores += [chance[1] / wild - chance[0] / (1 - wild), by_noise[1], by_walk[1]]
        return np.log(density), np.array(scores)

    def with_parameters(self, parameters: Floats) -> "ErrorModel":
        return ErrorModel(parameters, self.mean_square, self.mean_months)


def fit_errors(months: Integers, error: Floats, bootstrap: Bootstrap) -> ErrorModel:
    start = ErrorModel(np.log([0.5, 0.5]), float(np.mean(error**2)), float(months.mean()))
    normal, normal_likelihood = _maximize(start, months, error)
    if bootstrap == "normal":
        return normal
    calm = np.maximum(normal.parameters, -3) - 0.4
    mixed, likelihood = _maximize(start.with_parameters(np.r_[calm, 0.1, 1.7, 1.7]), months, error)
    fat = bootstrap == "residual" or likelihood - normal_likelihood > FAT_TAILS_LOG_LIKELIHOOD
    return mixed if fat else normal


def refit_errors(model: ErrorModel, months: Integers, error: Floats) -> ErrorModel:
    return _maximize(model, months, error)[0]


def walk_error(model: ErrorModel, months: Integers, error: Floats, loading: Floats) -> float:
    """Return the standard error of sum(loading * expected walk), by the delta method."""
    months, error, loading, counts = _binned(months, error, loading)
    scores = model.scores(months, error)[1]
    steps = 1e-5 * np.eye(len(scores))
    moved = [model.with_parameters(model.parameters + step) for step in steps]
    walk = model.expected_walk(months, error)
    gradient = np.array([counts * loading @ (m.expected_walk(months, error) - walk) for m in moved])
    hessian = np.array([(scores - m.scores(months, error)[1]) @ counts for m in moved]) / 1e-5
    information = (scores * counts) @ scores.T
    # With one kind the model may be wrong about the tails, which the sandwich allows for. With two,
    # parameters often sit on bounds, where the Hessian says nothing.
    influence = np.linalg.pinv(information if model.fat_tailed else hessian) @ gradient / 1e-5
    return float(np.sqrt(influence @ information @ influence))


def _maximize(start: ErrorModel, months: Integers, error: Floats) -> tuple[ErrorModel, float]:
    months, error, counts = _binned(months, error)
    pairs = counts.sum()

    def objective(parameters: Floats) -> tuple[float, Floats]:
        log_density, scores = start.with_parameters(parameters).scores(months, error)
        return -(log_density @ counts) / pairs, -(scores @ counts) / pairs

    best = scipy.optimize.minimize(
        objective,
        start.parameters,
        jac=True,
        method="L-BFGS-B",
        bounds=_BOUNDS[: len(start.parameters)],
        options={"ftol": 1e-11, "gtol": 1e-6},
    )
    return start.with_parameters(best.x), -best.fun * pairs


def _binned(months: Integers, error: Floats, *odd: Floats) -> tuple[np.ndarray, ...]:
    """Pool pairs of nearly equal hold and size of error, so that a fit's cost hardly grows with n.

    Return the bins' mean months, root mean square error, the means of `odd` (signed as if each
    error were positive), and counts.
    """
    size = np.abs(error) / np.sqrt(np.mean(error**2))
    by_size = np.minimum((16 * np.arcsinh(size)).astype(int), SIZE_BINS - 1)
    bins = (10 * np.log(months)).astype(int) * SIZE_BINS + by_size
    counts = np.bincount(bins)
    used = np.flatnonzero(counts)
    columns = (months, error**2, *(each * np.sign(error) for each in odd))
    held, squares, *others = (np.bincount(bins, each)[used] / counts[used] for each in columns)
    return held, np.sqrt(squares), *others, counts[used]
