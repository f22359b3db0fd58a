"""How right the match to HMDA is in simulated cities, and the results that rest on it.

Run from the repository root: python -m benchmarks.link_calibration [CITIES]
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from tests.helpers import build_only
from tests.linking import trials

SETTINGS = "ltv = { max_homes = 2500, target_ess = 100, max_rhat = 1.05 }"
CITIES_FOR_EACH_MATCH = 4


def match(seed, **city):
    with tempfile.TemporaryDirectory() as name:
        return trials.match_beside_truth(Path(name), trials.write_city(Path(name), seed, **city))


def results(seed):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        city = trials.write_city(folder, seed, SETTINGS)
        build_only(folder, "filtering_rates", "ltv_distribution")
        shares = trials.under_water_beside_truth(folder, city)
        peak = shares.loc[shares.truth.idxmax()]
        return trials.rate_beside_truth(folder) | {
            "peak": peak.truth,
            "peak_error": peak.share_above_100 - peak.truth,
            "quarters_covered": shares.covered.mean(),
        }


if __name__ == "__main__":
    for name, city in trials.CITIES.items():
        found = pd.DataFrame(match(seed, **city) for seed in range(CITIES_FOR_EACH_MATCH))
        means = found[["match_rate", "truly_false", "false_match_rate"]].mean().round(4).to_dict()
        print(name, means, sorted(set(found.verdict)), flush=True)
    cities = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    print(pd.DataFrame(map(results, range(cities))).astype(float).agg(["mean", "std"]).round(4).T)
