"""What prices alone say of homes' values at their sales: a random walk, perhaps seen with noise."""

import numpy as np
import scipy

from housing_dagster.estimators.base import Floats


class SaleValues:
    """The values' normal distribution, given prices less the index.

    `links` is one over the quarters between a sale and the next, or 0 if that is another home's.
    Standard normal `shocks` name a point of the distribution in a way that is free of parameters.
    """

    def __init__(self, observed: Floats, links: Floats, sigma: float, noise: float) -> None:
        self.noise, self.mean = noise, observed
        weights = links / sigma**2
        self.log_likelihood = -np.count_nonzero(links) * np.log(sigma)
        if noise:
            diagonal = np.full(len(observed), noise**-2)
            diagonal[1:] += weights
            diagonal[:-1] += weights
            self._pivots, self._below, _ = scipy.linalg.lapack.dpttrf(diagonal, -weights)
            self.mean = self.smooth(observed)
            errors = (observed - self.mean) / noise
            log_determinant = np.log(self._pivots * noise**2).sum()
            self.log_likelihood -= (log_determinant + errors @ errors) / 2
        steps = np.diff(self.mean)
        pulls = weights * steps
        self.squared_steps = float(pulls @ steps)
        self.log_likelihood -= self.squared_steps / 2
        self.by_observed = np.zeros(len(observed))
        self.by_observed[:-1] += pulls
        self.by_observed[1:] -= pulls

    def smooth(self, observed: Floats) -> Floats:
        """Apply the symmetric map from observed prices to the values' mean."""
        if not self.noise:
            return observed
        return np.asarray(
            scipy.linalg.lapack.dpttrs(self._pivots, self._below, observed / self.noise**2)[0]
        )

    def values(self, shocks: Floats) -> Floats:
        if not self.noise:
            return self.mean
        scaled = np.sqrt(self._pivots) * shocks
        scaled[1:] += self._below * scaled[:-1]
        return np.asarray(
            self.mean + scipy.linalg.lapack.dpttrs(self._pivots, self._below, scaled)[0]
        )

    def shocks(self, values: Floats) -> Floats:
        errors = values - self.mean
        if not self.noise:
            return errors
        errors[:-1] += self._below * errors[1:]
        return np.asarray(np.sqrt(self._pivots) * errors)
