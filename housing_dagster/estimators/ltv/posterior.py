"""The parameters' density with the selection variables integrated out and the bridges held fixed.

Held fixed instead, as in the paper, the paths pin the index so tightly that it can hardly move.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.ltv import kernels
from housing_dagster.estimators.ltv.models import Model, Priors, design, quarter_name
from housing_dagster.estimators.ltv.panel import Panel
from housing_dagster.estimators.ltv.sale_values import SaleValues

NUDGE = 1e-6


class Parameters(NamedTuple):
    log_index: Floats
    sigma: float
    """Per quarter."""
    noise: float
    effects: Floats


@dataclass(frozen=True)
class Paths:
    shocks: Floats
    bridges: Floats


class Posterior:
    """A point is the quarterly returns, log annual sigma, perhaps log noise, and coefficients."""

    def __init__(self, panel: Panel, model: Model, priors: Priors) -> None:
        self.panel, self.model, self.design = panel, model, design(model, panel)
        spells = panel.spells
        self.spells = spells._replace(
            size=np.nan_to_num(spells.size), age=np.nan_to_num(spells.age)
        )
        self.links = spells.resold[:-1] / np.diff(spells.first_cell)[:-1].clip(1)

        prior = {f"return_{quarter_name(p)}": priors.quarterly_return for p in panel.periods[1:]}
        self.returns = slice(0, len(prior))
        prior["sigma"] = priors.log_sigma
        if model.sale_noise:
            prior["sale_noise"] = priors.log_sale_noise
        self.spreads = slice(self.returns.stop, len(prior))
        self.coefficients = slice(len(prior), None)
        for equation in model.equations:
            for term in self.design.terms:
                prior[f"{equation}_{term}"] = priors.of_coefficient(equation, term)
        self.names = list(prior)
        self.prior_mean, self.prior_sd = np.array(list(prior.values())).T

    def unpack(self, point: Floats) -> Parameters:
        spreads = np.exp(point[self.spreads])
        coefficients = point[self.coefficients].reshape(-1, len(self.design.terms))
        return Parameters(
            np.concatenate([[0], np.cumsum(point[self.returns])]),
            spreads[0] / 2,
            spreads[1] if self.model.sale_noise else 0.0,
            self.design.offset + coefficients @ self.design.effects,
        )

    def observed(self, index: Floats) -> Floats:
        return self.panel.log_price - index[self.spells.quarter]

    def values(self, at: Parameters, paths: Paths) -> Floats:
        sales = SaleValues(self.observed(at.log_index), self.links, at.sigma, at.noise)
        return sales.values(paths.shocks)

    def straight_paths(self) -> Paths:
        return Paths(np.zeros(len(self.spells.quarter)), np.zeros(len(self.spells.log_loan)))

    def draw_paths(self, point: Floats, paths: Paths, rng: np.random.Generator) -> None:
        index, sigma, noise, effects = self.unpack(point)
        observed = self.observed(index)
        sales = SaleValues(observed, self.links, sigma, noise) if noise else None
        values = sales.values(paths.shocks) if sales else observed.copy()
        kernels.draw_paths(
            self.spells, index, sigma, noise, observed, effects, rng, values, paths.bridges
        )
        if sales:
            paths.shocks[:] = sales.shocks(values)

    def log_density(self, point: Floats, paths: Paths) -> tuple[float, Floats]:
        """Return the log density, up to a constant, and its gradient."""
        scaled = (point - self.prior_mean) / self.prior_sd
        if not np.abs(scaled[self.spreads]).max() < 15:
            return -np.inf, np.zeros(len(point))
        index, sigma, noise, effects = self.unpack(point)
        observed = self.observed(index)
        sales = SaleValues(observed, self.links, sigma, noise)
        values = sales.values(paths.shocks)
        selection, by_index, by_sigma, by_effects, by_values = kernels.selection_likelihood(
            self.spells, index, sigma, effects, values, paths.bridges
        )
        by_observed = sales.by_observed + sales.smooth(by_values)
        by_index -= np.bincount(self.spells.quarter, by_observed, len(index))

        gradient = -scaled / self.prior_sd
        gradient[self.returns] += np.cumsum(by_index[:0:-1])[::-1]
        gradient[self.coefficients] += (by_effects @ self.design.effects.T).ravel()
        by_spreads = gradient[self.spreads]
        by_spreads[0] += sigma * by_sigma
        if noise:
            # A gradient only steers the proposals, so a numerical one costs no exactness.
            for which, factors in enumerate(np.exp(NUDGE * np.eye(2))):
                nudged = SaleValues(observed, self.links, *(factors * [sigma, noise]))
                change = nudged.log_likelihood - sales.log_likelihood
                change += by_values @ (nudged.values(paths.shocks) - values)
                by_spreads[which] += change / NUDGE
        else:
            by_spreads[0] += sales.squared_steps - len(self.panel.pairs)
        return sales.log_likelihood + selection - scaled @ scaled / 2, gradient
