"""One Markov chain. A sweep draws the selection variables, the paths, and then the parameters."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.ltv import distribution, kernels
from housing_dagster.estimators.ltv.panel import Panel
from housing_dagster.estimators.ltv.posterior import Parameters, Paths, Posterior

FIRST_STRIDE, MOST_SUMMARIES = 4, 200
# The paths remember the coefficients that they were drawn with. Overshooting halves that memory.
COEFFICIENTS_TURN = 2.3


class Tuning(NamedTuple):
    root: Floats
    """Of the posterior's covariance."""
    leaps: int


@dataclass
class Chain:
    point: Floats
    paths: Paths
    draws: list[Floats] = field(default_factory=list)
    accepted: int = 0
    stride: int = FIRST_STRIDE
    """Sweeps between summaries. It doubles as needed, so that memory does not grow."""
    measures: list[Floats] = field(default_factory=list)
    intensities: list[Floats] = field(default_factory=list)
    home_sums: Floats = field(default_factory=lambda: np.zeros((4, 1)))
    """Of 1, each home's latest log price, its square, and whether the home is under water."""

    def sample(self, posterior: Posterior, tuning: Tuning, rng: np.random.Generator) -> None:
        self.accepted += self.sweep(posterior, tuning, rng)[1]
        self.draws.append(self.point)
        summarized = len(self.draws) % self.stride == 0
        if summarized and not posterior.model.equations:
            posterior.draw_paths(self.point, self.paths, rng)
        if summarized or posterior.model.equations:
            at = posterior.unpack(self.point)
            values = posterior.values(at, self.paths)
            self._add_homes(posterior.panel, at, values)
            if summarized:
                self._summarize(posterior.panel, at, values)

    def sweep(
        self, posterior: Posterior, tuning: Tuning, rng: np.random.Generator
    ) -> tuple[float, bool]:
        """Return the chance that the new parameters had of being accepted, and if they were."""
        if posterior.model.equations:
            posterior.draw_paths(self.point, self.paths, rng)
        # Hamiltonian leaps, sized so that for a normal posterior they make an exact quarter turn,
        # which is an independent draw. The Metropolis test corrects for all that is not normal.
        root, leaps = tuning
        turns = np.full(len(self.point), math.pi / 2)
        turns[posterior.coefficients] = COEFFICIENTS_TURN
        angles = rng.uniform(0.9, 1.1) * turns / leaps
        kick, drift = np.tan(angles / 2), np.sin(angles)
        point, momentum = self.point, rng.standard_normal(len(self.point))
        density, gradient = posterior.log_density(point, self.paths)
        before = density - momentum @ momentum / 2
        for _ in range(leaps):
            momentum += kick * (gradient @ root)
            point = point + root @ (drift * momentum)
            density, gradient = posterior.log_density(point, self.paths)
            momentum += kick * (gradient @ root)
        change = density - momentum @ momentum / 2 - before
        chance = 0.0 if math.isnan(change) else math.exp(min(float(change), 0))
        if accepted := bool(rng.random() < chance):
            self.point = point
        return chance, accepted

    def _add_homes(self, panel: Panel, at: Parameters, values: Floats) -> None:
        last = panel.spells.first_sale[1:] - 1
        first_cell, end = panel.spells.first_cell[last], panel.spells.first_cell[last + 1]
        latest = at.log_index[-1] + values[last]
        latest += at.sigma * self.paths.bridges[end - 1] * (end > first_cell)
        under_water = panel.latest_balance > np.exp(latest + distribution.ROUNDING)
        self.home_sums = self.home_sums + np.array([latest**0, latest, latest**2, under_water])

    def _summarize(self, panel: Panel, at: Parameters, values: Floats) -> None:
        log_ltv = kernels.log_ltv_by_quarter(
            panel.spells, at.log_index, at.sigma, values, self.paths.bridges
        )
        self.measures.append(distribution.describe(panel, log_ltv))
        self.intensities.append(distribution.intensities(panel, at.effects, self.measures[-1]))
        if len(self.measures) == MOST_SUMMARIES:
            self.measures, self.intensities = self.measures[1::2], self.intensities[1::2]
            self.stride *= 2
