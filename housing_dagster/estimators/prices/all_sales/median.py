"""The median price within strata of place and kind, averaged with fixed weights."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from housing_dagster.estimators.base import (
    MAD_OF_A_NORMAL,
    Booleans,
    Floats,
    Integers,
    NotEstimable,
)
from housing_dagster.estimators.prices.all_sales.attributes import Attributes
from housing_dagster.estimators.prices.all_sales.fit import Levels, SalesFit
from housing_dagster.estimators.prices.all_sales.sample import Sales, pooled
from housing_dagster.estimators.prices.findings import Finding, listed
from housing_dagster.estimators.prices.index_span import well_observed

SALES_PER_STRATUM = 10
SALES_PER_CELL, MOST_STRATA = 10, 50
SALES_FOR_OWN_SPREAD = 100
LARGE_SIZE_CHANGE = 0.1


@dataclass(frozen=True)
class _Cells:
    """Arrays by stratum and period.

    Where every stratum has sales in every period, the index is the mean of their log medians,
    weighted by `share`. A stratum with none is taken to have moved as the others did.
    """

    medians: Floats
    counts: Integers
    share: Floats

    @property
    def filled(self) -> Booleans:
        return self.counts > 0

    @property
    def averaging(self) -> Floats:
        """Each row takes the mean of a stratum's filled cells."""
        return np.asarray(self.filled / np.c_[self.filled.sum(axis=1).clip(1)])

    @cached_property
    def gram(self) -> Floats:
        weighted = self.filled * np.c_[self.share]
        return np.asarray(np.diag(weighted.sum(axis=0)) - weighted.T @ self.averaging)

    @cached_property
    def linked(self) -> Booleans:
        """Mark the periods that strata tie to the most sales."""
        component = scipy.sparse.csgraph.connected_components(
            scipy.sparse.csr_array(self.gram), directed=False
        )[1]
        linked = component == np.bincount(component, self.counts.sum(axis=0)).argmax()
        if linked.sum() < 2:
            raise NotEstimable("the sales fall in one period")
        return np.asarray(linked)

    @property
    def base(self) -> int:
        return int(well_observed(self.counts.sum(axis=0), self.linked)[0])

    @cached_property
    def inverse(self) -> Floats:
        free = self.linked & (np.arange(len(self.gram)) != self.base)
        inverse = np.zeros_like(self.gram)
        inverse[np.ix_(free, free)] = np.linalg.inv(self.gram[np.ix_(free, free)])
        return inverse

    def levels(self, stratum: Integers) -> Levels:
        usual = np.sum(self.averaging * self.medians, axis=1)
        index = self.inverse @ (self.share @ ((self.medians - np.c_[usual]) * self.filled))
        value = np.where(
            (self.filled & self.linked).any(axis=1), usual - self.averaging @ index, np.nan
        )
        return Levels(np.where(self.linked, index, np.nan), value[stratum])

    def covariance(self, variances: Floats) -> Floats:
        weighted = variances * np.c_[self.share] ** 2
        shared = weighted.T @ self.averaging
        of_means = (self.averaging.T * weighted.sum(axis=1)) @ self.averaging
        meat = np.diag(weighted.sum(axis=0)) - shared - shared.T + of_means
        return np.asarray(self.inverse @ meat @ self.inverse)


def estimate(sales: Sales) -> SalesFit:
    attributes = Attributes(sales)
    attributes.add_categories(sales.kinds)
    attributes.add_place()
    stratum = _merged(sales, _strata(attributes))
    share = np.bincount(stratum) / len(sales)
    cells = _cells(sales, stratum, share, np.ones(len(sales), bool))
    covariance = cells.covariance(_median_variances(sales, stratum, cells))
    findings = list(_on_sizes(sales, stratum, share))
    if len(share) > 1:
        strata = f"It has {len(share)} strata, by {listed(attributes.used)}."
        findings.append(Finding("sound", strata))
    return SalesFit(
        sales,
        cells.base,
        cells.levels(stratum),
        sales.per_period(),
        share[stratum] / cells.counts[stratum, sales.period],
        covariance,
        np.full_like(covariance, np.nan),
        lambda rows: _cells(sales, stratum, share, rows).levels(stratum),
        tuple(findings),
    )


def _on_sizes(sales: Sales, stratum: Integers, share: Floats) -> Iterator[Finding]:
    """The same index of the homes' sizes shows a change in the homes that sell."""
    if "square_feet" not in sales.numbers:
        return
    log_size = np.log(sales.numbers["square_feet"])
    sizes = replace(sales, log_price=np.nan_to_num(log_size, nan=np.nanmedian(log_size)))
    cells = _cells(sizes, stratum, share, np.ones(len(sales), bool))
    last = well_observed(sales.per_period(), cells.linked)[-1]
    change = cells.levels(stratum).log_index[last]
    variance = cells.covariance(_median_variances(sizes, stratum, cells))[last, last]
    if abs(change) > LARGE_SIZE_CHANGE and change**2 > 3**2 * variance:
        yield Finding(
            "unusable",
            f"The median size of the homes sold changes by {np.expm1(change):+.0%}, which it takes "
            "for a change in prices. Map a kind of home and a place, or use the hedonic index.",
        )


def _strata(attributes: Attributes) -> Integers:
    """Cross place with kind. A kind's sales in places where it is rare stay together."""
    kind = np.zeros(len(attributes.sales), int)
    for levels in attributes.categories:
        kind = pooled(kind * (levels.max() + 1) + levels, SALES_PER_STRATUM)
    if attributes.place is None:
        return kind
    crossed = pooled(kind * (attributes.place.max() + 1) + attributes.place, 1)
    common = np.bincount(crossed)[crossed] >= SALES_PER_STRATUM
    return pooled(np.where(common, crossed + kind.max() + 1, kind), SALES_PER_STRATUM)


def _merged(sales: Sales, stratum: Integers) -> Integers:
    """Join strata of like prices until each has enough sales in a usual period."""
    counts = sales.per_period()
    usual = np.median(counts[counts > 0])
    groups = int(np.clip(usual // SALES_PER_CELL, 1, MOST_STRATA))
    sizes = np.bincount(stratum)
    if len(sizes) <= MOST_STRATA and sizes.min() / len(sales) * usual >= SALES_PER_CELL / 2:
        return stratum
    prices, level = pd.Series(sales.log_price), np.zeros(len(sizes))
    # Median polish, so that a stratum does not seem dear for having sold late.
    for _ in range(3):
        index = (prices - level[stratum]).groupby(sales.period).transform("median")
        level = (prices - index).groupby(stratum).median().to_numpy()
    order = np.argsort(level.round(9), kind="stable")
    middle = np.empty(len(sizes))
    middle[order] = np.cumsum(sizes[order]) - sizes[order] / 2
    return pooled((middle * groups // len(sales)).astype(int)[stratum], 1)


def _cells(sales: Sales, stratum: Integers, share: Floats, rows: Booleans) -> _Cells:
    shape = (len(share), len(sales.periods))
    cell = (stratum * shape[1] + sales.period)[rows]
    counts = np.bincount(cell, minlength=shape[0] * shape[1]).reshape(shape)
    found = pd.Series(sales.log_price[rows]).groupby(cell).median()
    medians = np.zeros(shape)
    medians.flat[found.index] = found.to_numpy()
    return _Cells(medians, counts, share)


def _median_variances(sales: Sales, stratum: Integers, cells: _Cells) -> Floats:
    """A median's variance is 1 / (4 n f**2), where f is the density of prices around it."""
    counts = cells.counts[stratum, sales.period]
    residual = sales.log_price - cells.medians[stratum, sales.period]
    # The middle sale of an odd number is its own median, and says nothing of the spread.
    telling = (counts > 1) & ~_is_middle(sales, stratum, counts)
    if not telling.any():
        return np.full(cells.counts.shape, np.nan)
    sparsity = np.full(len(cells.share), _sparsity(residual[telling]))
    for each in np.flatnonzero(np.bincount(stratum[telling]) >= SALES_FOR_OWN_SPREAD):
        sparsity[each] = _sparsity(residual[telling & (stratum == each)])
    # One or two sales have a mean for their median, which varies less than the formula says.
    effective = np.where(cells.counts > 2, cells.counts + 0.5, np.pi / 2 * cells.counts.clip(1))
    return np.asarray(cells.filled * np.c_[sparsity] ** 2 / (4 * effective))


def _is_middle(sales: Sales, stratum: Integers, counts: Integers) -> Booleans:
    cell = stratum * len(sales.periods) + sales.period
    order = np.argsort(sales.log_price, kind="stable")
    order = order[np.argsort(cell[order].astype(np.min_scalar_type(cell.max())), kind="stable")]
    sizes = np.bincount(cell)
    ranks = np.empty(len(cell), int)
    ranks[order] = np.arange(1, len(cell) + 1) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return np.asarray(2 * ranks == counts + 1)


def _sparsity(residual: Floats) -> float:
    """Return one over the density at zero, from the quartiles, as if prices were normal between."""
    low, high = np.quantile(residual, [0.25, 0.75])
    return float(np.sqrt(2 * np.pi) * (high - low) / (2 * MAD_OF_A_NORMAL))
