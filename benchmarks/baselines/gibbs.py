"""Time the paper's three-block Gibbs sampler (model A) in plain NumPy at the Alameda size.

    python -m benchmarks.baselines.gibbs [--iterations N] [--properties N] [--write-sales FILE]

This is the fixed yardstick for the package's sampler. Loans are interest-only, so a balance stays
as it was at the last sale. Planted: intercept -2.0, log-LTV coefficient -0.06, annual sigma 0.28.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy import ndarray
from numpy.random import Generator
from scipy.special import ndtr, ndtri

QUARTERS, SIGMA, ALPHA = 83, 0.14, (-2.0, -0.06)


def simulate(rng: Generator, homes: int) -> tuple[ndarray, ...]:
    """Return (quarter, home) arrays: log price, log loan going in and out, sold, at risk."""
    delta = np.r_[0, rng.normal(0.015, 0.02, QUARTERS - 1)]
    entry = np.minimum(rng.geometric(0.028, homes) - 1, QUARTERS - 3)
    price, loan_in, loan_out = np.zeros((3, QUARTERS, homes))
    sold = np.zeros((QUARTERS, homes), bool)
    at_risk = np.arange(QUARTERS)[:, None] > entry
    for t in range(QUARTERS):
        walked = price[t - 1] + delta[t] + SIGMA * rng.standard_normal(homes)
        price[t] = np.where(at_risk[t], walked, rng.normal(12, 0.4, homes))
        loan_in[t] = loan_out[t - 1]
        urge = ALPHA[0] + ALPHA[1] * (loan_in[t] - price[t]) + rng.standard_normal(homes)
        sold[t] = (at_risk[t] & (urge >= 0)) | (t == entry)
        loan_out[t] = np.where(
            sold[t], price[t] + np.log(rng.uniform(0.5, 0.95, homes)), loan_in[t]
        )
    return price, loan_in, loan_out, sold, at_risk


def draw_prices(
    rng: Generator,
    price: ndarray,
    loan: ndarray,
    sold: ndarray,
    urge: ndarray,
    alpha: ndarray,
    delta: ndarray,
    variance: float,
) -> ndarray:
    """Forward-filter, backward-sample every home's log price."""
    mean, var, path = np.zeros((3, *price.shape))
    for t in range(QUARTERS):
        m, v = mean[t - 1] + delta[t], var[t - 1] + variance
        gain = -alpha[1] * v / (1 + alpha[1] ** 2 * v)
        mean[t] = np.where(
            sold[t], price[t], m + gain * (urge[t] - alpha[0] - alpha[1] * (loan[t] - m))
        )
        var[t] = np.where(sold[t], 0, v * (1 + gain * alpha[1]))
    path[-1] = mean[-1] + np.sqrt(var[-1]) * rng.standard_normal(path.shape[1])
    for t in range(QUARTERS - 2, -1, -1):
        gain = var[t] / (var[t] + variance)
        path[t] = mean[t] + gain * (path[t + 1] - mean[t] - delta[t + 1])
        path[t] += np.sqrt(var[t] * (1 - gain)) * rng.standard_normal(path.shape[1])
    return path


def sample(
    rng: Generator, price: ndarray, loan: ndarray, sold: ndarray, at_risk: ndarray, iterations: int
) -> Iterator[tuple[float, ...]]:
    """Yield (intercept, log-LTV coefficient, annual sigma) after each sweep."""
    alpha, delta, variance = np.array([-2.0, 0.0]), np.full(QUARTERS, 0.015), SIGMA**2
    urge, counts = np.zeros(price.shape), at_risk[1:].sum(1)
    side = np.where(sold[at_risk], -1, 1)
    for _ in range(iterations):
        path = draw_prices(rng, price, loan, sold, urge, alpha, delta, variance)
        design = np.c_[np.ones(side.size), (loan - path)[at_risk]]
        centre = design @ alpha
        urge[at_risk] = centre + side * ndtri(rng.random(side.size) * ndtr(-side * centre))
        returns = np.diff(path, axis=0) * at_risk[1:]
        delta[1:] = rng.normal(returns.sum(1) / counts, np.sqrt(variance / counts))
        variance = (((returns - delta[1:, None]) * at_risk[1:]) ** 2).sum() / rng.chisquare(
            side.size
        )
        covariance = np.linalg.inv(design.T @ design)
        alpha = rng.multivariate_normal(covariance @ design.T @ urge[at_risk], covariance)
        yield *alpha, 2 * np.sqrt(variance)


def write_sales(path: Path, price: ndarray, loan: ndarray, sold: ndarray) -> None:
    with path.open("w") as out:
        out.write("property_id,sale_date,price,loan_amount\n")
        for t, home in zip(*np.nonzero(sold), strict=True):
            date = f"{1988 + t // 4}-{3 * (t % 4) + 2:02}-15"
            out.write(f"p{home},{date},{np.exp(price[t, home]):.0f},{np.exp(loan[t, home]):.0f}\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iterations", type=int, default=20)
    parser.add_argument("--properties", type=int, default=68_700)
    parser.add_argument("--write-sales", type=Path, metavar="FILE", help="save the sample")
    args = parser.parse_args()
    generator = np.random.default_rng(0)
    log_price, going_in, coming_out, was_sold, was_at_risk = simulate(generator, args.properties)
    if args.write_sales:
        write_sales(args.write_sales, log_price, coming_out, was_sold)
    start = time.perf_counter()
    draws = np.array(
        list(sample(generator, log_price, going_in, was_sold, was_at_risk, args.iterations))
    )
    seconds = time.perf_counter() - start
    means = draws[len(draws) // 2 :].mean(0)
    print("intercept, log-LTV, sigma over the second half:", means.round(4))
    print(f"seconds per iteration: {seconds / args.iterations:.3f}")
