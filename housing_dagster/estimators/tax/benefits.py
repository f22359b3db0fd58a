"""Each household's tax benefits of owning, as differences between its tax returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats

COMPONENTS = ("mortgage_interest", "property_tax", "equity_return")
Households = Mapping[str, Any]
"""Arrays of one length: state_fips, married, age, children, income and other_deductions; and for
owners home_value, leverage and property_tax_rate."""


@dataclass(frozen=True)
class Returns:
    mortgage_rate: float
    riskless_rate: float
    risk_premium: float

    def on_equity(self, leverage: Floats) -> Floats:
        """Per dollar of the home: the premium is earned on all of it, whatever is owed."""
        return (1 - leverage) * self.riskless_rate + self.risk_premium


@dataclass(frozen=True)
class Law:
    engine: Callable[[Mapping[str, Any]], pd.DataFrame] = field(repr=False)
    """Gives the federal and state tax of returns under this law."""
    principal_cap: float
    deducts_interest: bool = True
    interest_credit: float = 0
    refundable: bool = False
    deflator: float = 1
    """Dollars of the law's year per dollar of the households'."""

    def taxes(self, households: Households, interest: Any = 0.0, **dollars: Any) -> Floats:
        """Return federal and state tax, as two rows."""
        dollars |= {
            "wages": households["income"],
            "other_deductions": households["other_deductions"],
            "mortgage_interest": interest * self.deducts_interest,
        }
        filers = {name: households[name] for name in ("state_fips", "married", "age", "children")}
        found = self.engine(filers | {name: self.deflator * v for name, v in dollars.items()})
        federal, state = (found[name].to_numpy() / self.deflator for name in ("federal", "state"))
        credit = self.interest_credit * interest
        usable = credit if self.refundable else np.minimum(credit, federal.clip(0))
        return np.array([federal - usable, state])


def benefits(
    owners: Households, returns: Returns, law: Law, order: Sequence[str] = COMPONENTS
) -> dict[str, Floats]:
    """Return each component and their `total`, also as `federal_*`, and the `tax` that is left.

    The first return taxes the yield of the home's equity and has no housing deduction. Each of the
    next three grants one more benefit.
    """
    value, leverage = owners["home_value"], owners["leverage"]
    interest = returns.mortgage_rate * np.minimum(leverage * value, law.principal_cap)
    granted = {
        "mortgage_interest": {"interest": interest},
        "property_tax": {"property_tax": owners["property_tax_rate"] * value},
        "equity_return": {"other_income": 0.0},
    }
    items = {"other_income": returns.on_equity(leverage) * value}
    first = before = law.taxes(owners, **items)
    savings = {}
    for component in order:
        items |= granted[component]
        after = law.taxes(owners, **items)
        savings[component], before = before - after, after
    savings["total"] = first - before
    return (
        {name: saved.sum(axis=0) for name, saved in savings.items()}
        | {f"federal_{name}": saved[0] for name, saved in savings.items()}
        | {"tax": before.sum(axis=0)}
    )
