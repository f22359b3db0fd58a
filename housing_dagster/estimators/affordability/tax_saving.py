"""The income tax that owning saves, per dollar of the interest and property tax in owner cost."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.tax.benefits import Law

SAVED, PAPER = "saved", "paper"
"""The names of the two rules."""


def tax_saved(
    homes: pd.DataFrame, filer: Mapping[str, Any], law: Law, loan_to_value: float
) -> pd.DataFrame:
    """Footnote 4's rule: tax without the housing deductions, less tax with them.

    Interest is credited with what losing its deduction would cost, and property tax with the rest.
    `homes` has home_value, mortgage_rate and property_tax_rate; `filer` is as for `law.taxes`, with
    any other_state_taxes.
    """
    value, rate, tax_rate = _columns(homes)
    usual = {"other_state_taxes": filer["other_state_taxes"]}
    with_tax = usual | {"property_tax": tax_rate * value}
    with_both = with_tax | law.interest_on(loan_to_value * value, rate)
    neither, one, both = (law.taxes(filer, **each).sum(0) for each in (usual, with_tax, with_both))
    return pd.DataFrame(
        {
            "interest_saving": _per_dollar(one - both, rate * value),
            "property_tax_saving": _per_dollar(neither - one, tax_rate * value),
        },
        homes.index,
    )


def at_the_margin(
    homes: pd.DataFrame, marginal_rate: Floats, room: Floats, law: Law, loan_to_value: float
) -> pd.DataFrame:
    """The paper's rule: the marginal rate on all interest and property tax within the caps.

    `room` is what state income tax leaves of the cap on state and local taxes.
    """
    value, _, tax_rate = _columns(homes)
    with np.errstate(divide="ignore", invalid="ignore"):
        covered = np.fmin(1, law.principal_cap / (loan_to_value * value))
        fitting = np.fmin(1, room.clip(0) / (tax_rate * value))
    on_interest = covered * (marginal_rate * law.deducts_interest + law.interest_credit)
    return pd.DataFrame(
        {"interest_saving": on_interest, "property_tax_saving": marginal_rate * fitting},
        homes.index,
    )


def _columns(homes: pd.DataFrame) -> Floats:
    return np.asarray(homes[["home_value", "mortgage_rate", "property_tax_rate"]], float).T


def _per_dollar(saving: Floats, dollars: Floats) -> Floats:
    return np.divide(saving, dollars, out=np.zeros_like(saving), where=dollars > 0)
