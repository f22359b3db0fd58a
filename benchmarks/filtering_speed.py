"""Time Tables 4 to 8 against pyfixest, and a metro's ZIP surface against statsmodels.

Run from the repository root: python -m benchmarks.filtering_speed
"""

import resource
from dataclasses import replace
from time import perf_counter

import numpy as np

from housing_dagster.estimators.filtering.local_regression import Homes, local_linear
from tests.filtering.trials import PAPERS_PAIRS, mills_for, simulate_nation, structural

SHARE_SELECTED = 0.5237
METRO_PAIRS, METRO_ZIPS, BANDWIDTH = 60_000, 300, 4.0


def seconds(work, repeats=1):
    times = []
    for _ in range(repeats):
        started = perf_counter()
        work()
        times.append(perf_counter() - started)
    return float(np.median(times))


if __name__ == "__main__":
    pairs, ends = simulate_nation(0, int(PAPERS_PAIRS / SHARE_SELECTED), selected=True)
    mills = mills_for(ends, 0, 200_000)
    ours = seconds(lambda: structural(pairs, replace(mills)), 3)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    from tests.filtering import peers

    data, models = peers.regressions(pairs, mills)
    peers.fit_pyfixest(peers.IV.format("years"), data[::100])
    theirs = seconds(
        lambda: [peers.fit_pyfixest(form, data[rows]) for form, rows in models.values()]
    )
    print(f"{len(models)} regressions on {len(pairs):,} pairs: {ours:.2f} s, peak {peak:.0f} MB")
    print(f"  pyfixest {theirs:.1f} s: {theirs / ours:.0f} times as fast")

    rng = np.random.default_rng(0)
    places, at = rng.normal(0, 20, (2, METRO_PAIRS)), rng.normal(0, 20, (2, METRO_ZIPS))
    values, home, widths = (
        rng.normal(0, 0.1, METRO_PAIRS),
        np.arange(METRO_PAIRS),
        np.full(METRO_ZIPS, BANDWIDTH),
    )
    ours = seconds(lambda: local_linear(Homes.of(places, values, home), at, widths), 5)
    theirs = seconds(lambda: peers.fit_kernel_regression(places, values, at, BANDWIDTH))
    print(f"{METRO_ZIPS} ZIP codes on {METRO_PAIRS:,} pairs, with errors: {ours:.3f} s")
    print(f"  statsmodels, without errors, {theirs:.1f} s: {theirs / ours:.0f} times as fast")
