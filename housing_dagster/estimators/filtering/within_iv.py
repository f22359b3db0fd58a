"""Regressions with market effects, clustered by market, from each market's cross-products.

One pass over the pairs serves every specification and every group of markets. A general package
would demean, and hold, the pairs again for each.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy

from housing_dagster.estimators.base import Booleans, Floats, Integers, NotEstimable

WEAK_INSTRUMENT_F = 10
COLLINEAR = 1e-10


class WeakInstrument(NotEstimable):
    def __init__(self, diagnostics: dict[str, float]) -> None:
        strength = diagnostics["first_stage_f"]
        super().__init__(f"weak instrument: the first-stage F is {strength:.1f}")
        self.diagnostics = diagnostics


@dataclass(frozen=True)
class Moments:
    names: list[str]
    products: Floats
    """By market, the cross-products of the variables about that market's means."""
    counts: Integers
    squares: Floats
    """Each variable's sum of squares about zero, against which no variation is judged."""

    @classmethod
    def of(cls, variables: Mapping[str, Floats], market: Integers, markets: int) -> "Moments":
        """`market` holds sorted codes below `markets`."""
        counts = np.bincount(market, minlength=markets)
        ends = np.cumsum(counts)
        products = np.zeros((markets, len(variables), len(variables)))
        squares = np.zeros(len(variables))
        for each in np.flatnonzero(counts > 1):
            own = slice(ends[each] - counts[each], ends[each])
            block = np.array([values[own] for values in variables.values()], dtype=float)
            squares += np.einsum("ij,ij->i", block, block)
            block -= block.mean(axis=1, keepdims=True)
            products[each] = block @ block.T
        # A market with one pair is all effect, and says nothing.
        return cls(list(variables), products, np.where(counts > 1, counts, 0), squares)

    def among(self, markets: Booleans) -> "Moments":
        products = self.products * markets[:, None, None]
        return Moments(self.names, products, self.counts * markets, self.squares)

    def block(self, rows: Sequence[str], columns: Sequence[str]) -> Floats:
        first, second = ([self.names.index(name) for name in each] for each in (rows, columns))
        return self.products[:, first][:, :, second]

    @property
    def markets(self) -> int:
        return int(np.count_nonzero(self.counts))


@dataclass(frozen=True)
class Regression:
    terms: list[str]
    estimates: Floats
    influence: Floats
    """By market, its share of the estimates' error, scaled so that squares sum to the variance."""
    jackknife_variance: Floats
    bread: Floats
    markets: int
    diagnostics: dict[str, float] = field(default_factory=dict)

    def rows(self, added_variance: Floats | float = 0.0) -> list[dict[str, object]]:
        """Intervals use the jackknife, since with few markets clustered errors are too small."""
        error = np.sqrt(np.sum(self.influence**2, axis=0) + added_variance)
        wide = np.sqrt(self.jackknife_variance + added_variance)
        margin = scipy.special.stdtrit(self.markets - 1, 0.975) * wide
        columns = {
            "term": self.terms,
            "estimate": self.estimates,
            "std_error": error,
            "ci_low": self.estimates - margin,
            "ci_high": self.estimates + margin,
            "p_value": two_sided(self.estimates / wide, self.markets - 1),
        }
        each_term = zip(*columns.values(), strict=True)
        return [dict(zip(columns, row, strict=True)) | self.diagnostics for row in each_term]


def two_sided(t: Floats | float, degrees_of_freedom: int) -> Floats:
    return np.asarray(2 * scipy.special.stdtr(degrees_of_freedom, -np.abs(t)))


def least_squares(moments: Moments, outcome: str, terms: Sequence[str]) -> Regression:
    return _solve(moments, outcome, terms, terms)


def two_stage(
    moments: Moments, outcome: str, exogenous: Sequence[str], endogenous: str, instrument: str
) -> Regression:
    """With one instrument, the Kleibergen-Paap F is the square of its clustered t statistic."""
    instruments = [*exogenous, instrument]
    _require_variation(moments, [*exogenous, endogenous])
    first, reduced = (least_squares(moments, each, instruments) for each in (endogenous, outcome))
    strength, effect = first.influence[:, -1], reduced.influence[:, -1]
    diagnostics = {
        "first_stage": first.estimates[-1],
        "first_stage_std_error": np.sqrt(strength @ strength),
        "first_stage_f": first.estimates[-1] ** 2 / (strength @ strength),
        "anderson_rubin_p": two_sided(
            reduced.estimates[-1] / np.sqrt(effect @ effect), moments.markets - 1
        ).item(),
        "stock_wright_p": _stock_wright(moments, outcome, exogenous, instrument),
    }
    diagnostics["robust_ci_low"], diagnostics["robust_ci_high"] = _robust_interval(first, reduced)
    if not diagnostics["first_stage_f"] >= WEAK_INSTRUMENT_F:
        raise WeakInstrument(diagnostics)
    fit = _solve(moments, outcome, [*exogenous, endogenous], instruments)
    fit.diagnostics.update(diagnostics)
    return fit


def _solve(
    moments: Moments, outcome: str, terms: Sequence[str], instruments: Sequence[str]
) -> Regression:
    _require_variation(moments, instruments)
    by_market, right_sides = (
        moments.block(instruments, terms),
        moments.block(instruments, [outcome]),
    )
    total, right_side = by_market.sum(axis=0), right_sides.sum(axis=0)
    bread = np.linalg.inv(total)
    estimates = bread @ right_side
    markets, pairs = moments.markets, moments.counts.sum()
    if pairs <= markets + len(terms):
        raise NotEstimable(f"{pairs} pairs in {markets} markets leave no error to measure")
    # Market effects are nested in the clusters, so together they cost one degree of freedom.
    factor = markets / (markets - 1) * (pairs - 1) / (pairs - len(terms) - 1)
    scores = (right_sides - by_market @ estimates)[:, :, 0]

    used = moments.counts > 0
    without = np.eye(len(terms)) - bread @ by_market[used]
    if np.abs(np.linalg.det(without)).min() < COLLINEAR:
        raise NotEstimable("only one market identifies the model, so its errors are undefined")
    shifts = np.linalg.solve(without, bread @ scores[used, :, None])[:, :, 0]

    weights = np.r_[1, -estimates[:, 0]]
    gram = moments.block([outcome, *terms], [outcome, *terms]).sum(axis=0)
    return Regression(
        list(terms),
        estimates[:, 0],
        np.sqrt(factor) * scores @ bread.T,
        (1 - 1 / markets) * np.sum(shifts**2, axis=0),
        bread,
        markets,
        {"r_squared": 1 - weights @ gram @ weights / (gram[0, 0] or np.nan)},
    )


def _require_variation(moments: Moments, names: Sequence[str]) -> None:
    if not moments.markets:
        raise NotEstimable("there are no pairs in this group")
    if moments.markets < 2:
        raise NotEstimable(f"clustering by market needs at least 2 markets, not {moments.markets}")
    gram = moments.block(names, names).sum(axis=0)
    size = moments.squares[[moments.names.index(name) for name in names]]
    for name, within, whole in zip(names, np.diag(gram), size, strict=True):
        if within <= 1e-20 * whole:
            raise NotEstimable(f"collinear terms: {name} does not vary within markets")
    scale = np.sqrt(np.diag(gram))
    if np.linalg.eigvalsh(gram / np.outer(scale, scale))[0] < COLLINEAR:
        listed = " and ".join(names)
        raise NotEstimable(f"collinear terms: {listed} do not vary apart within markets")


def _stock_wright(
    moments: Moments, outcome: str, exogenous: Sequence[str], instrument: str
) -> float:
    """The score test that the instrumented term has no effect."""
    names = [*exogenous, outcome, instrument]
    products, known = moments.block(names, names), len(exogenous)
    total = products.sum(axis=0)
    partial = np.vstack([-np.linalg.solve(total[:known, :known], total[:known, known:]), np.eye(2)])
    scores = partial[:, 0] @ products @ partial[:, 1]
    return float(scipy.special.chdtrc(1, scores.sum() ** 2 / (scores @ scores)))


def _robust_interval(first: Regression, reduced: Regression) -> tuple[float, float]:
    """The coefficients that Anderson and Rubin's 5% test does not reject; NaN if unbounded."""
    means = np.array([reduced.estimates[-1], first.estimates[-1]])
    errors = np.column_stack([reduced.influence[:, -1], first.influence[:, -1]])
    form = (
        np.outer(means, means)
        - scipy.special.stdtrit(first.markets - 1, 0.975) ** 2 * errors.T @ errors
    )
    if form[1, 1] <= 0:
        return np.nan, np.nan
    reach = np.sqrt(max(form[0, 1] ** 2 - form[0, 0] * form[1, 1], 0))
    return (form[0, 1] - reach) / form[1, 1], (form[0, 1] + reach) / form[1, 1]
