"""Probits on grouped outcomes."""

import numpy as np
import scipy

from housing_dagster.estimators.base import Floats, NotEstimable

NEWTON_STEPS = 100


def probit(
    design: Floats | scipy.sparse.csc_array, yes: Floats, no: Floats, ridge: float = 0
) -> tuple[Floats, Floats]:
    """Return the estimates and their information matrix, by Newton's method."""
    estimates = np.zeros(design.shape[1])
    for _ in range(NEWTON_STEPS):
        index = design @ estimates
        above, below = inverse_mills(index), inverse_mills(-index)
        curvature = yes * above * (above + index) + no * below * (below - index)
        hessian = design.T @ (design * curvature[:, None]) + ridge * np.eye(len(estimates))
        step = np.linalg.solve(hessian, design.T @ (yes * above - no * below) - ridge * estimates)
        estimates += step
        if np.abs(step).max() < 1e-9:
            return estimates, hessian
    raise NotEstimable("the probit does not converge: some characteristics decide the outcome")


def inverse_mills(index: Floats) -> Floats:
    return np.asarray(np.exp(-(index**2) / 2 - scipy.special.log_ndtr(index)) / np.sqrt(2 * np.pi))
