"""Measure the tier correction's bias, test size and coverage on simulated markets.

Run from the repository root: python -m benchmarks.tier_calibration [SAMPLES]
"""

import sys

import pandas as pd
from threadpoolctl import threadpool_limits

from tests.markets import summarize_tier_trials, tier_trial

PAIRS, REPLICATIONS = 10_000, 200
CASES = {
    "no tiers": {},
    "no tiers, default trim": {"trim": True},
    "no tiers, t(5) errors": {"tails": 5},
    "no tiers, t(5) errors, default trim": {"tails": 5, "trim": True},
    "true gap 0.15": {"gap": 0.15},
    "true gap 0.15, default trim": {"gap": 0.15, "trim": True},
}

if __name__ == "__main__":
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    with threadpool_limits(1):
        results = {
            name: summarize_tier_trials(
                [tier_trial(seed, PAIRS, REPLICATIONS, **case) for seed in range(samples)]
            )
            for name, case in CASES.items()
        }
    print(pd.DataFrame(results).T.round(3).to_string())
