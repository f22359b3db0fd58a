"""Measure the screen and the newer estimators on simulated markets.

Run from the repository root: python -m benchmarks.index_calibration [screen] [estimators]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pandas as pd

from tests.prices import towns

SHIFTING = {"homes": 6000, "years": 5, "mix_shift": 2, "wild": 0.01}


def screen(trim: tuple[float, float] | None, **town: float) -> pd.Series:
    return pd.DataFrame(towns.bust_trial(seed, trim, **town) for seed in range(1000, 1300)).mean()


def thin(estimator: str) -> pd.Series:
    markets = (
        towns.simulate_town(seed, homes=500, step=1, index=towns.cycles(seed))
        for seed in range(200)
    )
    trials = (towns.index_trial(towns.paired(s), truth, estimator, "month") for s, truth in markets)
    return pd.DataFrame(trials).mean()


def shifting(estimator: str, **market: object) -> pd.Series:
    return towns.index_trials(200, estimator, **SHIFTING | market)


PARTS = {
    "screen": {
        "residual": partial(screen, None),
        "residual, no flips": partial(screen, None, flips=0),
        "residual, three times the flips": partial(screen, None, flips=0.15),
        "trim": partial(screen, (0.05, 0.95)),
        "none": partial(screen, (0, 1)),
    },
    "estimators": {
        "hedonic": partial(shifting, "hedonic"),
        "hedonic, missing sizes": partial(shifting, "hedonic", change=towns.blank_sizes),
        "hedonic, unrecorded quality": partial(shifting, "hedonic", shifting="value"),
        "assessment_ratio": partial(shifting, "assessment_ratio", shifting="value"),
        "median": partial(shifting, "median", shifting="stratum_value", homes=15_000),
        "median, few sales": partial(shifting, "median", shifting="stratum_value", homes=1500),
        "local_trend, thin": partial(thin, "local_trend"),
        "case_shiller, thin": partial(thin, "case_shiller"),
    },
}

if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for part in sys.argv[1:] or PARTS:
            running = {name: pool.submit(trial) for name, trial in PARTS[part].items()}
            found = pd.DataFrame({name: each.result() for name, each in running.items()})
            print(found.T.round(4).to_string(), end="\n\n", flush=True)
