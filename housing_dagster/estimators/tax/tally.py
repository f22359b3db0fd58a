"""Run every household's returns under each law, and add them up by area and by income decile."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.tax.benefits import Law, Returns, benefits
from housing_dagster.estimators.tax.brackets import weighted_quantiles
from housing_dagster.estimators.tax.households import Imputer, Population

SMALLEST_CHANGE = 1.0


@dataclass(frozen=True)
class Tally:
    """Sums over households, by the name of each law."""

    by_area: dict[str, pd.DataFrame]
    by_decile: dict[str, pd.DataFrame]


def tally(
    populations: Sequence[Population],
    returns: Returns,
    laws: Mapping[str, Law],
    order: Sequence[str],
    other_deductions: Imputer,
    progress: Callable[[float], None] = lambda _: None,
) -> Tally:
    """The populations, of owners or renters, share their areas. Gains are against the first law."""
    incomes, counts = (
        np.concatenate([getattr(each, name).ravel() for each in populations])
        for name in ("income", "count")
    )
    limits = weighted_quantiles(incomes, counts, np.arange(1, 10) / 10)
    sizes = {"area": len(populations[0].areas), "decile": 10}
    sums: dict[tuple[str, str], dict[str, Floats]] = {(by, n): {} for by in sizes for n in laws}
    for number, population in enumerate(populations):
        for batch in population.batches(other_deductions):
            progress((number + batch["area"].max(initial=0) / sizes["area"]) / len(populations))
            batch["decile"], current = np.searchsorted(limits, batch["income"]), None
            for name, law in laws.items():
                found: dict[str, Any]
                owns = "home_value" in batch
                if owns:
                    found = benefits(batch, returns, law, order)
                else:
                    found = {"tax": law.taxes(batch).sum(axis=0)}
                tax = found.pop("tax")
                current = tax if current is None else current
                gain, paid, one = current - tax, tax.clip(0), np.ones(len(tax))
                found |= {"households": one, "income_tax": paid, "gain": gain}
                found |= {"gaining": gain >= SMALLEST_CHANGE, "losing": gain <= -SMALLEST_CHANGE}
                if owns:
                    found |= {"owners": one, "owners_tax": paid, "owners_gain": gain}
                    found |= {"owners_income": batch["income"], "home_value": batch["home_value"]}
                for column, values in found.items():
                    weighted = batch["weight"] * values
                    for by, size in sizes.items():
                        own = sums[by, name].setdefault(column, np.zeros(size))
                        own += np.bincount(batch[by], weighted, size)
    deciles = {"decile": np.arange(1, 11), "income_above": np.r_[0, limits]}
    return Tally(
        {name: pd.DataFrame(sums["area", name]) for name in laws},
        {name: pd.DataFrame(deciles | sums["decile", name]) for name in laws},
    )
