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
    A sale whose loan is unknown has no cells and ends its home, which a later sale enters anew.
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
    """By home: what is owed after the last quarter's sales and refinancings; NaN if it has left."""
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
        """By quarter: the number of homes that have had a sale before it, and have not left."""
        spells, quarters = self.spells, np.arange(len(self.periods))
        entries = spells.quarter[spells.first_sale[:-1]]
        exits = spells.quarter[spells.first_sale[1:] - 1][np.isnan(self.latest_balance)]
        return np.searchsorted(entries, quarters) - np.searchsorted(np.sort(exits), quarters)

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
    one row per home and quarter; it may mark a sale's `loan_unknown`. `loans` has property_id,
    loan_date, amount, rate and term_months (0 for interest only): one row per sale with a known
    loan, and one per refinancing of its buyer. `rates` is indexed by date.
    """
    sales = _by_home(sales)
    start, end = sales["quarter"].min(), sales["quarter"].max()
    home, quarter = sales["home"].to_numpy(), sales["quarter"].to_numpy()
    resold = np.r_[home[1:] == home[:-1], False]
    if not resold.any():
        raise NotEstimable("no home in the sample sold in two different quarters")
    lengths = np.where(resold, np.roll(quarter, -1), end) - quarter
    lengths[sales["loan_unknown"].to_numpy()] = 0
    log_loan, latest_balance = _balances(_loans_by_home(loans, sales), end)

    quarters = np.arange(start, end + 1)
    by_quarter = pd.Series(dtype=float)
    if rates is not None:
        by_quarter = rates.groupby(_quarters(rates.index)).mean()
    homes = sales.drop_duplicates("home")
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
        pd.Index(homes["property_id"].to_numpy()),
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


def _by_home(sales: pd.DataFrame) -> pd.DataFrame:
    """Number the homes in order of entry, and sort their sales."""
    sales = sales.assign(quarter=_quarters(sales["sale_date"]))
    sales["loan_unknown"] = sales.get("loan_unknown", False)
    sales = sales.sort_values(["property_id", "quarter"])
    first = ~sales["property_id"].duplicated() | sales["loan_unknown"].shift(fill_value=False)
    sales["entry"] = sales["quarter"].where(first).ffill()
    sales = sales.sort_values(["entry", "property_id", "quarter"])
    return sales.assign(home=sales.groupby(["entry", "property_id"], sort=False).ngroup())


def _loans_by_home(loans: pd.DataFrame, sales: pd.DataFrame) -> pd.DataFrame:
    """Give each loan its home, and add one with no amount for each sale whose loan is unknown."""
    dated = {"sale_date": "loan_date"}
    entries = sales.drop_duplicates("home")[["property_id", "sale_date", "home"]]
    known = loans.reset_index(drop=True).reset_index(names="loan").merge(entries, on="property_id")
    known = known[_quarters(known["loan_date"]) >= _quarters(known["sale_date"])]
    known = known.sort_values("sale_date").drop_duplicates("loan", keep="last").sort_values("loan")
    unknown = sales.loc[sales["loan_unknown"], ["home", "sale_date"]].rename(columns=dated)
    if len(unknown):
        known = pd.concat([known, unknown.assign(term_months=0)])
    known = known.assign(quarter=_quarters(known["loan_date"]))
    return known[known["quarter"] <= sales["quarter"].max()].sort_values(["home", "loan_date"])


def _balances(loans: pd.DataFrame, end: int) -> tuple[Floats, Floats]:
    home, quarter, term = (loans[name].to_numpy(int) for name in ("home", "quarter", "term_months"))
    amount = loans["amount"].to_numpy(float, na_value=np.nan)
    rate = loans["rate"].to_numpy(float, na_value=0)
    replaced = np.r_[home[1:] == home[:-1], False]
    lengths = np.where(replaced, np.roll(quarter, -1), end) - quarter
    lengths[np.isnan(amount)] = 0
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
