"""What homes cost one kind of family to own, under one year's tax law."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from housing_dagster.estimators.affordability.owner_cost import components
from housing_dagster.estimators.affordability.tax_saving import (
    PAPER,
    SAVED,
    at_the_margin,
    tax_saved,
)
from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.tax.benefits import NO_STATE, Law

TAXED = ["state_fips", "family_income", "home_value", "mortgage_rate", "property_tax_rate"]


@dataclass(frozen=True)
class Taxation:
    """A law, and what the paper's rule asks of it besides. Each function takes tax returns."""

    law: Law
    deduction_rates: Callable[[Mapping[str, Any]], pd.DataFrame]
    state_tax: Callable[[Mapping[str, Any]], pd.Series]
    salt_cap: Callable[[Floats], Floats]
    """By income."""


@dataclass(frozen=True)
class Family:
    filer: Mapping[str, Any]
    """married, children and age."""
    loan_to_value: float
    average_state_tax_rate: float
    """Paid where the area has no one state."""
    upkeep_rates: dict[str, float]


def costs(homes: pd.DataFrame, family: Family, taxation: Taxation, rule: str) -> pd.DataFrame:
    """Return the savings and costs under the rule, and the cost under the paper's."""
    # Variants that differ only in their expectations share a tax return.
    same = homes.groupby(TAXED, dropna=False, sort=False).ngroup()
    distinct = _savings(homes[~same.duplicated()], family, taxation)
    savings = {name: each.iloc[same].set_axis(homes.index) for name, each in distinct.items()}
    chosen = components(homes.join(savings[rule]), family.upkeep_rates)
    papers = components(homes.join(savings[PAPER]), family.upkeep_rates)
    return savings[rule].join(chosen).assign(cost_by_paper_rule=papers["owner_cost"])


def _savings(homes: pd.DataFrame, family: Family, taxation: Taxation) -> dict[str, pd.DataFrame]:
    """Return, by each rule, the tax saved per dollar. Each has the marginal rate too."""
    state = homes["state_fips"].fillna(NO_STATE).to_numpy()
    income = homes["family_income"].to_numpy(float)
    filer = {
        **family.filer,
        "state_fips": state,
        "other_deductions": 0.0,
        "other_state_taxes": (state == NO_STATE) * family.average_state_tax_rate * income,
    }
    marginal, room = _at_the_margin(homes, filer, family, taxation)
    savings = {
        SAVED: tax_saved(homes, filer | {"income": income}, taxation.law, family.loan_to_value),
        PAPER: at_the_margin(homes, marginal, room, taxation.law, family.loan_to_value),
    }
    return {rule: each.assign(income_tax_rate=marginal) for rule, each in savings.items()}


def _at_the_margin(
    homes: pd.DataFrame, filer: dict[str, Any], family: Family, taxation: Taxation
) -> tuple[Floats, Floats]:
    """Return what one more dollar of deductions saves, and what state tax leaves of the cap."""
    income, value, rate, tax_rate = homes[TAXED[1:]].to_numpy(float).T
    law = taxation.law
    interest = law.interest_on(family.loan_to_value * value, rate)["interest"]
    returns = filer | {
        "wages": income,
        "property_tax": tax_rate * value,
        "mortgage_interest": interest if law.deducts_interest else np.zeros_like(interest),
    }
    rates = taxation.deduction_rates(returns)
    marginal = rates.sum(axis=1).where(rates["federal"] > 0, 0).to_numpy()
    state_tax = taxation.state_tax(returns).clip(0).to_numpy() + filer["other_state_taxes"]
    return marginal, taxation.salt_cap(income) - state_tax
