"""Time a plain NumPy tier bootstrap at the size of the paper's California sample.

    python -m benchmarks.baselines.tier_bootstrap [--replications N] [--write-sales FILE]

This is the fixed yardstick for the package's bootstrap. The simulated market has no tiers.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from numpy import ndarray
from numpy.random import Generator

PAIRS, MONTHS = 66_099, 139


def simulate(rng: Generator) -> tuple[ndarray, ndarray, ndarray, ndarray]:
    """Return sale months and log prices of pairs that all follow one index."""
    index = np.cumsum(np.r_[0, rng.normal(0.004, 0.01, MONTHS - 1)])
    first = rng.integers(0, MONTHS, 6 * PAIRS)
    second = first + np.maximum(6, rng.gamma(2.2, 26, 6 * PAIRS).astype(int))
    kept = np.flatnonzero(second < MONTHS)[:PAIRS]
    first, second = first[kept], second[kept]
    value = rng.normal(12.3, 0.45, PAIRS)
    drift = rng.normal(0, 0.02, PAIRS) * np.sqrt(second - first)
    noise = rng.normal(0, 0.07, (2, PAIRS))
    return first, second, value + index[first] + noise[0], value + index[second] + drift + noise[1]


def fit(first: ndarray, second: ndarray, growth: ndarray) -> ndarray:
    """Solve the repeat-sales normal equations, with month 0 as the base."""
    links = np.bincount(first * MONTHS + second, minlength=MONTHS**2).reshape(MONTHS, MONTHS)
    links = links + links.T
    gram = np.diag(links.sum(1)) - links
    moment = np.bincount(second, growth, MONTHS) - np.bincount(first, growth, MONTHS)
    return np.r_[0, np.linalg.solve(gram[1:, 1:], moment[1:])]


def fit_tiers(first: ndarray, second: ndarray, log_p1: ndarray, log_p2: ndarray) -> ndarray:
    growth = log_p2 - log_p1
    index = fit(first, second, growth)
    value = (log_p1 - index[first] + log_p2 - index[second]) / 2
    tier = np.searchsorted(np.quantile(value, [1 / 3, 2 / 3]), value)
    return np.array([fit(first[rows], second[rows], growth[rows]) for rows in tier == np.c_[0:3]])


def bias(
    rng: Generator,
    first: ndarray,
    second: ndarray,
    log_p1: ndarray,
    log_p2: ndarray,
    replications: int,
) -> ndarray:
    """Return each tier's bias in the log index under the hypothesis of no tiers."""
    index = fit(first, second, log_p2 - log_p1)
    residual = log_p2 - log_p1 - (index[second] - index[first])
    slope, intercept = np.polyfit(second - first, residual**2, 1)
    noise_variance = max(intercept, 0) / 2
    deflated = log_p1 - index[first]
    shrink = np.sqrt(1 - noise_variance / deflated.var())
    value = deflated.mean() + shrink * (deflated - deflated.mean())
    sd1, sd2 = np.sqrt(noise_variance), np.sqrt(noise_variance + slope * (second - first))
    total = np.zeros((3, MONTHS))
    for _ in range(replications):
        draw1 = value + index[first] + sd1 * rng.standard_normal(PAIRS)
        draw2 = value + index[second] + sd2 * rng.standard_normal(PAIRS)
        total += fit_tiers(first, second, draw1, draw2)
    return total / replications - index


def write_sales(
    path: Path, first: ndarray, second: ndarray, log_p1: ndarray, log_p2: ndarray
) -> None:
    with path.open("w") as out:
        out.write("property_id,sale_date,price\n")
        for months, log_prices in ((first, log_p1), (second, log_p2)):
            for home, (month, log_price) in enumerate(zip(months + 3, log_prices, strict=True)):
                date = f"{1999 + month // 12}-{month % 12 + 1:02}-15"
                out.write(f"p{home},{date},{np.exp(log_price):.0f}\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=2000)
    parser.add_argument("--write-sales", type=Path, metavar="FILE", help="save the sample")
    args = parser.parse_args()
    generator = np.random.default_rng(0)
    sample = simulate(generator)
    if args.write_sales:
        write_sales(args.write_sales, *sample)
    start = time.perf_counter()
    estimate = bias(generator, *sample, args.replications)
    seconds = time.perf_counter() - start
    raw = fit_tiers(*sample)[:, -1]
    corrected = raw - estimate[:, -1]
    print("final log index by tier: raw", raw.round(3), "corrected", corrected.round(3))
    print(f"seconds per replication: {seconds / args.replications:.5f}")
