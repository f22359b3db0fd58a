"""Loans, and which of them reach the sales file: a probit with some of the paper's Table A3."""

import numpy as np
import pandas as pd
import scipy

from housing_dagster.estimators.base import Floats
from housing_dagster.simulate import calibration as true


def borrowers(size: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "fico": rng.normal(735, 55, size).clip(500, 850).astype(int),
            "fixed_rate": (rng.random(size) < 0.7).astype(int),
            "first_time_buyer": (rng.random(size) < 0.5).astype(int),
        }
    )


def selection_index(loans: pd.DataFrame) -> Floats:
    band = np.searchsorted([650, 700, 750, 800], loans["fico"], side="right")
    flags = sum(loans[name] * effect for name, effect in true.SELECTION.items())
    return np.asarray(true.SELECTION_CONSTANT + np.array(true.SELECTION_BY_FICO)[band] + flags)


def selected_shocks(loans: pd.DataFrame, rng: np.random.Generator) -> Floats:
    """Draw the probit's error, given that each loan was selected."""
    return np.asarray(
        -scipy.special.ndtri(
            scipy.special.ndtr(selection_index(loans)) * (1 - rng.random(len(loans)))
        )
    )


def loan_sample(size: int, rng: np.random.Generator) -> pd.DataFrame:
    loans = borrowers(size, rng)
    return loans.assign(
        selected=(selection_index(loans) + rng.standard_normal(size) > 0).astype(int),
        origination_year=rng.choice(true.QUARTERS.year, size),
    )
