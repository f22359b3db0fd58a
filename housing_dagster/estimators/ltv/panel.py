"""Homes by quarter, from each one's first sale on, with their amortized loans."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Booleans, Floats, Integers, NotEstimable
from housing_dagster.estimators.sales.pairs import Pairs

SHORTEST_GAP_IN_RECORDS = 4


class Spells(NamedTuple):
    """Each sale starts a spell, which lasts to the home's next sale or to the last quarter.

    A cell is one quarter of a spell, after the quarter of its sale. Homes are in order of entry.
    """

    first_sale: Integers
    """By home, with one more at the end."""
    first_cell: Integers
    """By sale, with one more at the end."""
    quarter: Integers
    resold: Booleans
    foreclosure: Booleans
    size: Floats
    """By home, in thousands of square feet."""
    age: Floats
    """By home, at its first sale."""
    log_loan: Floats
    """By cell: the balance going into the quarter, and -inf for none."""


@dataclass(frozen=True)
class Panel:
    periods: pd.DatetimeIndex
    spells: Spells
    property_ids: pd.Index
    log_price: Floats
    latest_balance: Floats
    """By home: what is owed after the last quarter's sales and refinancings."""
    mortgage_rate: Floats

    @cached_property
    def pairs(self) -> Pairs:
        spells, first = self.spells, np.flatnonzero(self.spells.resold)
        return Pairs(
            self.periods,
            spells.quarter[first],
            spells.quarter[first + 1],
            first_month=3 * (_quarters(self.periods)[0] + spells.quarter[first]),
            months_held=3 * np.diff(spells.first_cell)[first],
            home=np.searchsorted(spells.first_sale, first, side="right") - 1,
            log_first_price=self.log_price[first],
            log_second_price=self.log_price[first + 1],
        )

    @property
    def foreclosures(self) -> int:
        """Those of homes at risk, which leaves out a home's first sale."""
        return int(np.sum(self.spells.foreclosure[1:] & self.spells.resold[:-1]))

    @cached_property
    def at_risk(self) -> Integers:
        """By quarter: the number of homes that have had a sale before it."""
        entries = self.spells.quarter[self.spells.first_sale[:-1]]
        return np.searchsorted(entries, np.arange(len(self.periods)))

    @cached_property
    def recorded(self) -> Booleans:
        """A year or more with no sale is a gap in the records, not a choice to stay."""
        sold = np.bincount(self.spells.quarter, minlength=len(self.periods)) > 0
        stretch = np.cumsum(sold)
        return np.asarray(sold | (np.bincount(stretch)[stretch] <= SHORTEST_GAP_IN_RECORDS))

    @cached_property
    def mean_traits(self) -> dict[str, Floats]:
        """By quarter: the means, over homes at risk, of what the equations know of a home."""
        spells = self.spells
        spell, held = _cells(np.diff(spells.first_cell))
        quarter, years = spells.quarter[spell] + held, held / 4
        home = np.repeat(np.arange(len(spells.size), dtype=np.int32), np.diff(spells.first_sale))
        age_at_start = spells.age - spells.quarter[spells.first_sale[:-1]] / 4
        traits = {
            "years": lambda: years,
            "years_squared": lambda: years**2,
            "size": lambda: spells.size[home[spell]],
            "age": lambda: age_at_start[home[spell]] + quarter / 4,
        }
        return {
            name: np.bincount(quarter, values(), len(self.periods)) / self.at_risk.clip(1)
            for name, values in traits.items()
        }


def build_panel(sales: pd.DataFrame, loans: pd.DataFrame, rates: pd.Series | None = None) -> Panel:
    """Lay out a market.

    `sales` has property_id, sale_date, price, foreclosure, square_feet and year_built, and at most
    one row per home and quarter. `loans` has property_id, loan_date, amount, rate and term_months
    (0 for interest only): one row per sale, and one per refinancing. `rates` is indexed by date.
    """
    sales = sales.assign(quarter=_quarters(sales["sale_date"]))
    if not sales["property_id"].duplicated().any():
        raise NotEstimable("no home in the sample sold in two different quarters")
    start, end = sales["quarter"].min(), sales["quarter"].max()
    entry = sales.groupby("property_id")["quarter"].transform("min")
    sales = sales.assign(entry=entry).sort_values(["entry", "property_id", "quarter"])
    home, property_ids = pd.factorize(sales["property_id"])
    quarter = sales["quarter"].to_numpy()
    resold = np.r_[home[1:] == home[:-1], False]
    lengths = np.where(resold, np.roll(quarter, -1), end) - quarter

    loans = loans.assign(
        home=property_ids.get_indexer(loans["property_id"]), quarter=_quarters(loans["loan_date"])
    )
    loans = loans[(loans["home"] >= 0) & (loans["quarter"] <= end)]
    log_loan, latest_balance = _balances(loans.sort_values(["home", "loan_date"]), end)

    quarters = np.arange(start, end + 1)
    by_quarter = pd.Series(dtype=float)
    if rates is not None:
        by_quarter = rates.groupby(_quarters(rates.index)).mean()
    homes = sales.drop_duplicates("property_id")
    year_built = homes["year_built"].to_numpy(float, na_value=np.nan)
    spells = Spells(
        first_sale=np.r_[0, np.flatnonzero(~resold) + 1],
        first_cell=np.r_[0, np.cumsum(lengths)],
        quarter=quarter - start,
        resold=resold,
        foreclosure=sales["foreclosure"].to_numpy(bool, na_value=False, copy=True),
        size=homes["square_feet"].to_numpy(float, na_value=np.nan) / 1000,
        age=1970 + homes["quarter"].to_numpy() / 4 - year_built,
        log_loan=log_loan,
    )
    return Panel(
        pd.DatetimeIndex((3 * quarters).astype("datetime64[M]")),
        spells,
        property_ids,
        np.log(sales["price"].to_numpy(float)),
        latest_balance,
        by_quarter.reindex(quarters).to_numpy(float),
    )


def share_owed(rate: Floats, term_months: Integers, months: Integers) -> Floats:
    """Return the part of a fixed-rate loan that is owed after `months` payments."""
    growth = np.log1p(rate / 12)
    with np.errstate(divide="ignore", invalid="ignore"):
        level_payments = np.expm1(growth * months) / np.expm1(growth * term_months)
        repaid = np.where(rate > 0, level_payments, months / term_months)
    return np.where(term_months > 0, 1 - repaid, 1).clip(0)


def _balances(loans: pd.DataFrame, end: int) -> tuple[Floats, Floats]:
    home, quarter, term = (loans[name].to_numpy(int) for name in ("home", "quarter", "term_months"))
    amount, rate = (loans[name].to_numpy(float, na_value=0) for name in ("amount", "rate"))
    replaced = np.r_[home[1:] == home[:-1], False]
    lengths = np.where(replaced, np.roll(quarter, -1), end) - quarter
    loan, held = _cells(lengths)
    balance = amount[loan] * share_owed(rate[loan], term[loan], 3 * held)
    with np.errstate(divide="ignore"):
        return np.log(balance), (amount * share_owed(rate, term, 3 * lengths))[~replaced]


def _cells(lengths: Integers) -> tuple[Integers, Integers]:
    """Return each cell's stretch, and its place there, counted from 1."""
    stretch = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    before = (np.cumsum(lengths) - lengths).astype(np.int32)
    return stretch, np.arange(1, len(stretch) + 1, dtype=np.int32) - before[stretch]


def _quarters(dates: pd.Series | pd.Index) -> Integers:
    return np.asarray(dates.to_numpy("datetime64[ns]").astype("datetime64[M]").astype(int) // 3)
