"""Measure the tier correction's bias, test size and coverage on simulated markets.

Run from the repository root: python -m benchmarks.tier_calibration [SAMPLES] [WORD]

WORD chooses the cases whose names have it.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from tests.prices.markets import tier_trials

PAIRS, REPLICATIONS = 10_000, 200
TRIM, SCREEN = {"trim": True}, {"screened": True}
FAT, GAP = {"tails": 5}, {"gap": 0.15}
CASES = {
    "no tiers": {},
    "no tiers, trim": TRIM,
    "no tiers, t(5) errors": FAT,
    "no tiers, t(5) errors, trim": FAT | TRIM,
    "no tiers, t(3) errors, trim": {"tails": 3} | TRIM,
    "no tiers, 1% wild prices, trim": {"outliers": 0.01} | TRIM,
    "no tiers, three sales a home, trim": {"sales": 3} | TRIM,
    "gap 0.15": GAP,
    "gap 0.15, trim": GAP | TRIM,
    "gap 0.15, t(5) errors, trim": GAP | FAT | TRIM,
    "gap -0.15, trim": {"gap": -0.15} | TRIM,
    "gap 0.15, trim, iterations = 0": GAP | TRIM | {"options": {"iterations": 0}},
}
CASES |= {
    name.replace("trim", "screen"): case | SCREEN | {"trim": False}
    for name, case in CASES.items()
    if case.get("trim") and "options" not in case
}
for rule in ("first_sale", "second_sale", "property_average"):
    by_rule = {"options": {"rule": rule}, "sales": 3 if rule == "property_average" else 2} | TRIM
    CASES |= {f"no tiers, trim, {rule}": by_rule, f"gap 0.15, trim, {rule}": GAP | by_rule}

if __name__ == "__main__":
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    word = sys.argv[2] if len(sys.argv) > 2 else ""
    with ProcessPoolExecutor() as pool:
        running = {
            name: pool.submit(tier_trials, samples, PAIRS, REPLICATIONS, **case)
            for name, case in CASES.items()
            if word in name
        }
    print(
        pd.DataFrame({name: each.result() for name, each in running.items()}).T.round(3).to_string()
    )
