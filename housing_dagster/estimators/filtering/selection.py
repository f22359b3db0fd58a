"""Heckman's correction for a sample of loans that is not drawn at random.

A probit of being in the sample on loans' characteristics, each cut into levels, gives every sale an
inverse Mills ratio. Its change between a pair's sales joins the regression.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from housing_dagster.estimators.base import Floats, Integers, NotEstimable
from housing_dagster.estimators.probit import inverse_mills, probit

CONSTANT = "constant"
Bands = Mapping[str, Sequence[float]]
"""For each characteristic that is a number, the values at which a new level starts."""


@dataclass(frozen=True)
class Probit:
    terms: pd.DataFrame
    """factor, level and estimate. A factor's first level is its base, whose estimate is zero."""
    covariance: Floats
    pseudo_r_squared: float = np.nan

    def term_rows(self) -> pd.DataFrame:
        return self.terms.assign(
            term=self.terms.index,
            std_error=np.sqrt(np.diag(self.covariance)),
            pseudo_r_squared=self.pseudo_r_squared,
        )

    def covariance_rows(self) -> pd.DataFrame:
        cells = pd.DataFrame(self.covariance).stack().rename_axis(["term", "other_term"])
        return cells.reset_index(name="covariance")

    def rows_of(self, levels: pd.DataFrame) -> Integers:
        """Return, by factor and loan, the row of `terms` that applies; -1 where there is none."""
        found = np.empty((self.terms["factor"].nunique(), len(levels)), np.int16)
        for row, (factor, own) in zip(found, self.terms.groupby("factor", sort=False), strict=True):
            values = levels[factor] if factor != CONSTANT else np.zeros(len(levels))
            position = pd.Index(own["level"].astype(float)).get_indexer(values)
            row[:] = np.where(position < 0, -1, own.index[0] + position)
        return found


@dataclass(frozen=True)
class MillsChange:
    probit: Probit
    first: Integers
    second: Integers
    """The result of Probit.rows_of for each of a pair's sales."""

    @cached_property
    def _ratios(self) -> list[tuple[Floats, Floats]]:
        """For each sale, the inverse Mills ratio and its derivative by the probit's index."""
        estimates, ratios = np.r_[self.probit.terms["estimate"], np.nan], []
        for rows in (self.first, self.second):
            index = sum((estimates[own] for own in rows), np.zeros(rows.shape[1]))
            ratio = inverse_mills(index)
            ratios.append((ratio, np.nan_to_num(-ratio * (ratio + index))))
        return ratios

    @cached_property
    def change(self) -> Floats:
        """NaN for a pair with a loan that the probit does not cover."""
        return self._ratios[1][0] - self._ratios[0][0]

    def among(self, pairs: Integers) -> MillsChange:
        return MillsChange(self.probit, self.first[:, pairs], self.second[:, pairs])

    def gradient(self, weights: Floats) -> Floats:
        """Return the derivative of sum(weights * change) by each of the probit's terms."""
        total = np.zeros(len(self.probit.terms) + 1)
        for sign, rows, (_, slope) in zip(
            (-1, 1), (self.first, self.second), self._ratios, strict=True
        ):
            weighted = sign * weights * slope
            for factor in rows:
                total += np.bincount(factor + 1, weighted, len(total))
        return total[1:]

    def variance(self, derivative: Floats) -> Floats:
        """Return what the probit's error adds to estimates with this derivative by its terms."""
        return np.asarray(np.sum((derivative @ self.probit.covariance) * derivative, axis=-1))


def levels_of(loans: pd.DataFrame, bands: Bands) -> pd.DataFrame:
    """Cut loans' characteristics into the levels of Table A3. A band is named by its lower end."""
    values = {name: loans[name].to_numpy(float, na_value=np.nan) for name in loans}
    levels = {}
    for name, own in values.items():
        if name in bands:
            level = np.r_[0, bands[name]][np.searchsorted(bands[name], own, side="right")]
        elif name in ("borrowers", "units", "loan_term_months"):
            level = own == (360 if name == "loan_term_months" else 1)
        else:
            level = own
        levels[name] = np.where(np.isnan(own), np.nan, level)
    if {"loan_amount", "units"} <= levels.keys() and len(bands["loan_amount"]) > 1:
        large = levels["loan_amount"] >= bands["loan_amount"][-2]
        levels["large_loan_one_unit"] = large * levels["units"]
    return pd.DataFrame(levels, copy=False)


def fit_probit(levels: pd.DataFrame, selected: Floats) -> Probit:
    """Fit by Newton's method on the distinct loans. Levels that decide the outcome are dropped."""
    cells = levels.assign(selected=selected).dropna().groupby(list(levels))["selected"]
    cells = cells.agg(["sum", "count"]).reset_index()
    while True:
        totals = [cells.groupby(name)[["sum", "count"]].transform("sum") for name in levels]
        mixed = np.all([(t["sum"] > 0) & (t["sum"] < t["count"]) for t in totals], axis=0)
        if mixed.all():
            break
        cells = cells[mixed]
    if cells.empty:
        raise NotEstimable("the loan sample needs like loans both in and out of the sample")
    listed = [(name, level) for name in levels for level in np.unique(cells[name])]
    terms = pd.DataFrame([(CONSTANT, 0.0), *listed], columns=["factor", "level"])
    rows = Probit(terms, np.empty(0)).rows_of(cells)
    design = scipy.sparse.csc_array(
        (np.ones(rows.size), (np.tile(np.arange(len(cells)), len(rows)), rows.ravel()))
    )
    free = _independent(design, (terms["factor"].duplicated() | (terms.index == 0)).to_numpy())
    design, inside, outside = (
        design[:, free],
        cells["sum"].to_numpy(),
        (cells["count"] - cells["sum"]).to_numpy(),
    )

    estimates, hessian = probit(design, inside, outside)
    index = design @ estimates

    share = inside.sum() / cells["count"].sum()
    plain = inside.sum() * np.log(share) + outside.sum() * np.log1p(-share)
    fitted = inside @ scipy.special.log_ndtr(index) + outside @ scipy.special.log_ndtr(-index)
    terms["estimate"], covariance = 0.0, np.zeros((len(terms), len(terms)))
    terms.loc[free, "estimate"] = estimates
    covariance[np.ix_(free, free)] = np.linalg.inv(hessian)
    return Probit(
        terms.assign(loans=np.bincount(rows.ravel(), np.tile(cells["count"], len(rows)))),
        covariance,
        1 - fitted / plain,
    )


def _independent(design: scipy.sparse.csc_array, candidates: np.ndarray) -> list[int]:
    """Keep each column that the earlier ones do not span. The others stay at zero, like a base."""
    gram, kept = (design.T @ design).toarray(), list[int]()
    for column in np.flatnonzero(candidates):
        trial = [*kept, int(column)]
        if np.linalg.matrix_rank(gram[np.ix_(trial, trial)], hermitian=True) == len(trial):
            kept = trial
    return kept
