"""Simulation-based calibration of the LTV sampler: how often 90% intervals hold the truth.

Run from the repository root: python -m benchmarks.ltv_calibration [SAMPLES [MODEL ...]]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pandas as pd

from tests.ltv.trials import CALIBRATED_MODELS, calibration_trial

KINDS = "(return|sigma|sale_noise|intercept|log_ltv|share_above_100)"

if __name__ == "__main__":
    samples = range(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
    with ProcessPoolExecutor() as pool:
        for name in sys.argv[2:] or CALIBRATED_MODELS:
            model, homes, quarters = CALIBRATED_MODELS[name]
            trial = partial(calibration_trial, model=model, homes=homes, quarters=quarters)
            ranks, converged = zip(*pool.map(trial, samples), strict=True)
            covered = (pd.DataFrame(ranks) - 0.5).abs().le(0.45).mean()
            kinds = covered.index.str.extract(KINDS, expand=False).fillna("other coefficients")
            print(f"\nModel {name}: {sum(converged)} of {len(samples)} fits converged")
            print(covered.groupby(kinds).agg(["mean", "min", "max"]).round(3), flush=True)
