"""How right the match to HMDA is in simulated cities, and the results that rest on it.

Run from the repository root: python -m benchmarks.link_calibration
"""

import tempfile
from pathlib import Path

import pandas as pd

from tests.helpers import build_only
from tests.linking import trials

SETTINGS = """[ltv]
equations = ["single", "separate"]
max_homes = 2500
target_ess = 100
max_rhat = 1.05
"""
CITIES_FOR_MATCHES, CITIES_FOR_RATES, CITIES_FOR_LTV = 4, 200, 20


def match(seed, **city):
    with tempfile.TemporaryDirectory() as name:
        return trials.match_beside_truth(Path(name), trials.write_city(Path(name), seed, **city))


def under_water(folder, city, equations):
    shares = trials.under_water_beside_truth(folder, city, equations=equations)
    peak = shares.loc[shares.truth.idxmax()]
    return {
        "peak": peak.truth,
        f"{equations}: error at the peak": peak.share_above_100 - peak.truth,
        f"{equations}: quarters covered": shares.covered.mean(),
    }


def results(seed):
    with tempfile.TemporaryDirectory() as name:
        folder, with_ltv = Path(name), seed < CITIES_FOR_LTV
        city = trials.write_city(folder, seed, SETTINGS)
        build_only(folder, "filtering_rates", *(["ltv_distribution"] if with_ltv else []))
        found = trials.rate_beside_truth(folder)
        for equations in ("single", "separate") if with_ltv else ():
            found |= under_water(folder, city, equations)
        return found


def from_matched_loans(seed, other_debt):
    with tempfile.TemporaryDirectory() as name:
        folder, kind = Path(name), trials.HMDA_LOANS_ONLY | {"other_debt": other_debt}
        city = trials.write_city(folder, seed, SETTINGS.replace('"single", ', ""), **kind)
        build_only(folder, "ltv_distribution")
        return under_water(folder, city, "separate")


if __name__ == "__main__":
    found = pd.DataFrame(map(results, range(CITIES_FOR_RATES))).astype(float)
    print(found.agg(["mean", "std"]).round(4).T, flush=True)
    for other_debt in (True, False):
        found = pd.DataFrame(from_matched_loans(seed, other_debt) for seed in range(CITIES_FOR_LTV))
        print(f"HMDA's loans alone, {other_debt=}", found.agg(["mean", "std"]).round(4).T, sep="\n")
    for name, city in trials.CITIES.items():
        found = pd.DataFrame(match(seed, **city) for seed in range(CITIES_FOR_MATCHES))
        means = found[["match_rate", "truly_false", "false_match_rate"]].mean().round(4).to_dict()
        print(name, means, sorted(set(found.verdict)), flush=True)
