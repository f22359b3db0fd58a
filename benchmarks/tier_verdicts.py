"""Measure how near the quoted gap or range is to the truth, in markets that mislead the tiers.

Run from the repository root: python -m benchmarks.tier_verdicts [MARKETS]
Errors and widths are in points a year, and the rest in percent of the markets.
"""

import sys

import pandas as pd

from tests.prices.tier_markets import KINDS, market_trial

FIRST_SEED = 3000
"""The verdict's thresholds were chosen on lower seeds."""
HARDER = {
    "slow fading, ten years": {"walk": 0.0, "fading": 0.07, "fade": 0.07, "years": 10},
    "part fades, part lasts": {"walk": 0.04, "fading": 0.08, "fade": 0.25},
    "shocks of 30 places": KINDS["places' shocks last"] | {"places": 30},
    "flips at a deep discount": {"flips": 0.3, "discount": 0.25},
    "many cheap homes improved": {"improved": 0.4},
}

if __name__ == "__main__":
    seeds = range(FIRST_SEED, FIRST_SEED + int(sys.argv[1] if sys.argv[1:] else 60))
    found = {}
    for number, (kind, market) in enumerate((KINDS | HARDER).items()):
        trials = pd.DataFrame(market_trial([seed, number], alone=True, **market) for seed in seeds)
        found[kind] = 100 * trials.drop(columns="pairs").mean()
        found[kind]["pairs"] = trials.pairs.mean()
        found[kind]["sound_but_wrong"] = 100 * (trials.sound & ~trials.right).mean()
    print(pd.DataFrame(found).T.round(2).to_string())
