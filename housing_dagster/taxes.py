"""The one adapter to taxsim-py, which answers missing values and misspelt columns with numbers."""

import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

FIRST_LAW_YEAR, LAST_LAW_YEAR = 1977, 2025
NO_STATE = 0
Returns: TypeAlias = pd.DataFrame | Mapping[str, Any]
"""Columns of year, state_fips (0 for none) and wages, and any of DEFAULTS."""
DEFAULTS = {
    "married": True,
    "age": 40,
    "children": 2,
    "other_income": 0.0,
    "investment_income": 0.0,
    "property_tax": 0.0,
    "other_state_taxes": 0.0,
    "mortgage_interest": 0.0,
    "other_deductions": 0.0,
}
_REQUIRED = ("year", "state_fips", "wages")
_MORTGAGE_INTEREST_MARGIN = 56
_ONE_LAW_AT_A_TIME = Lock()


def income_taxes(returns: Returns, salt_cap: float | None = None) -> pd.DataFrame:
    """Return each filer's `federal` and `state` income tax.

    `other_income` is ordinary income that is not earned. A `salt_cap` replaces the federal cap on
    deducting state and local taxes; infinity lifts it.
    """
    return _calculate(returns, salt_cap, {"federal": "fiitax", "state": "siitax"})


def deduction_rates(returns: Returns, salt_cap: float | None = None) -> pd.DataFrame:
    """Return the `federal` and `state` tax that one more dollar of mortgage interest saves.

    The federal rate is net of the deduction for state tax, so the two add up.
    """
    outputs = {"federal": "frate", "state": "srate"}
    return 0 - _calculate(returns, salt_cap, outputs, _MORTGAGE_INTEREST_MARGIN) / 100


def principal_cap(year: Any) -> Any:
    """Return the most of a new loan whose interest is deductible. taxsim-py applies no cap."""
    return np.select([year >= 2018, year >= 1988], [750_000, 1_000_000], np.inf)


def salt_cap(year: Any) -> Any:
    """Return the cap on deducting state and local taxes, below the incomes at which it shrinks."""
    return np.select([year >= 2025, year >= 2018], [40_000, 10_000], np.inf)


def _calculate(
    returns: Returns, salt_cap: float | None, outputs: dict[str, str], margin: int | None = None
) -> pd.DataFrame:
    import polars as pl
    from taxsim_py import calculate_taxes

    if wrong := set(returns).difference(_REQUIRED, DEFAULTS) or set(_REQUIRED).difference(returns):
        raise ValueError(
            f"The tax calculation lacks, or does not know, {', '.join(sorted(wrong))}."
        )
    given = {name: np.asarray(value, float) for name, value in (DEFAULTS | dict(returns)).items()}
    if unusable := [name for name, values in given.items() if not np.isfinite(values).all()]:
        raise ValueError(f"The tax calculation has missing values in {', '.join(unusable)}.")
    index = getattr(returns, "index", None)
    if not given["wages"].size:
        return pd.DataFrame({name: [] for name in outputs}, index=index)

    married, children = given["married"], given["children"]
    codes = {"year": given["year"], "state": given["state_fips"], "mstat": 1 + married}
    codes |= {"page": given["age"], "sage": given["age"] * married, "depx": children}
    codes |= {"age1": 8 * (children > 0), "age2": 10 * (children > 1), "age3": 12 * (children > 2)}
    columns = {name: values.astype(int) for name, values in codes.items()} | {
        "pwages": given["wages"],
        "nonprop": given["other_income"],
        "otherprop": given["investment_income"],
        "proptax": given["property_tax"],
        "otheritem": given["other_state_taxes"],
        # `otheritem` would put them under the cap on state and local taxes.
        "mortgage": given["mortgage_interest"] + given["other_deductions"],
    }
    size = given["wages"].size
    frame = pl.DataFrame({name: np.broadcast_to(each, size) for name, each in columns.items()})
    with _law(salt_cap):
        plan = calculate_taxes(frame.lazy(), state_id_type="fips", mtr=margin)
        found = plan.lazy().select(**outputs).collect(engine="streaming")
    return pd.DataFrame({name: found[name].to_numpy() for name in outputs}, index=index)


@contextmanager
def _law(salt_cap: float | None) -> Iterator[None]:
    from taxsim_py.engine import rust_backend

    with _ONE_LAW_AT_A_TIME:
        usual = rust_backend.PARAMETERS_ROOT
        if salt_cap is not None:
            rust_backend.PARAMETERS_ROOT = Path(_edited_parameters(usual, salt_cap).name)
        try:
            yield
        finally:
            rust_backend.PARAMETERS_ROOT = usual


@cache
def _edited_parameters(usual: Path, salt_cap: float) -> tempfile.TemporaryDirectory[str]:
    """The engine remembers what it read at a path, so each cap has a folder of its own."""
    folder = tempfile.TemporaryDirectory(prefix="housing-law-")
    shutil.copytree(usual, folder.name, dirs_exist_ok=True)
    file = Path(folder.name) / "national" / "itemized.yaml"
    edited, edits = re.subn(
        r"(?m)^salt_cap: .*\n(#.*\n)*salt_phaseout:\n(  .*\n)+",
        f"salt_cap: {{1960: {min(salt_cap, 1e12):.2f}}}\nsalt_phaseout:\n  1960: null\n",
        file.read_text("utf-8"),
    )
    if edits != 1:
        raise RuntimeError("This version of taxsim-py keeps its cap on state taxes elsewhere.")
    file.write_text(edited, "utf-8")
    return folder
