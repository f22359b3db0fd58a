"""Time the whole tier fit at the paper's size, as a ratio to a plain NumPy bootstrap.

Run from the repository root: python -m benchmarks.tier_speed

The baseline, baselines/tier_bootstrap.py, writes the sample and prints its seconds per replication.
"""

import resource
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd

from benchmarks.baselines import baseline_seconds
from housing_dagster.indexes import fit_tiers, make_pairs

REPLICATIONS = 2000


def seconds(pairs: pd.DataFrame, repeats: int = 3, **options: object) -> float:
    times = []
    for _ in range(repeats):
        started = perf_counter()
        fit_tiers(pairs, replications=REPLICATIONS, frequency="month", **options)
        times.append(perf_counter() - started)
    return float(np.median(times))


def ten_times(pairs: pd.DataFrame) -> pd.DataFrame:
    many = pd.concat([pairs] * 10, ignore_index=True)
    jitter = np.exp(np.random.default_rng(0).normal(0, 0.01, (len(many), 2)))
    many[["first_price", "second_price"]] *= jitter
    return many.assign(property_id=many.index)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "sales.csv"
        baseline = REPLICATIONS * baseline_seconds("tier_bootstrap", "--write-sales", file)
        sales = pd.read_csv(file)
    pairs = make_pairs(sales, trim=(0, 1))
    cases = {
        "first call in a process": seconds(pairs, repeats=1),
        "defaults": seconds(pairs),
        "one thread": seconds(pairs, threads=1),
        "default screen": seconds(make_pairs(sales)),
        "residual bootstrap": seconds(pairs, bootstrap="residual"),
        "property_average": seconds(pairs, rule="property_average"),
    }
    print(f"{len(pairs):,} pairs; the baseline takes {baseline:.1f} s")
    for name, taken in cases.items():
        print(f"{name}: {taken:.2f} s, {baseline / taken:.1f} times as fast")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    print(
        f"ten times the pairs: {seconds(ten_times(pairs)) / cases['defaults']:.1f} times the time"
    )
