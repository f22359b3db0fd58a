"""Simulated markets with known indexes, written apart from the product's own simulator."""

import numpy as np
import pandas as pd

from housing_dagster.estimators.pairs import Pairs
from housing_dagster.estimators.tiers import fit_tiers


def simulate_pairs(rng, size, quarters=24, gap=0.0, noise=0.07, walk=0.04, tails=None):
    """Return pairs and the true log index by tier. The top tier ends `gap` above the bottom."""
    index = np.cumsum(np.r_[0, rng.normal(0.01, 0.015, quarters - 1)])
    truth = index + np.outer([-gap / 2, 0, gap / 2], np.linspace(0, 1, quarters))
    first, second = np.sort(rng.integers(0, quarters, (2, 2 * size)), axis=0)
    kept = np.flatnonzero(second - first >= 2)[:size]
    first, second = first[kept], second[kept]
    value = rng.normal(12.3, 0.45, size)
    tier = np.searchsorted(np.quantile(value, [1 / 3, 2 / 3]), value)
    if tails:
        shocks = rng.standard_t(tails, (3, size)) * np.sqrt((tails - 2) / tails)
    else:
        shocks = rng.standard_normal((3, size))
    drift = walk * np.sqrt(second - first) * shocks[2]
    dates = pd.date_range("2000-01-01", periods=quarters, freq="QS")
    frame = pd.DataFrame(
        {
            "first_date": dates[first],
            "second_date": dates[second],
            "first_price": np.exp(value + truth[tier, first] + noise * shocks[0]),
            "second_price": np.exp(value + truth[tier, second] + noise * shocks[1] + drift),
        }
    )
    return frame, truth


def tier_trial(seed, size, replications, trim=False, **market):
    """Fit tiers to one simulated market. Return the fit and the true log indexes."""
    rng = np.random.default_rng(seed)
    frame, truth = simulate_pairs(rng, size, **market)
    limits = None
    if trim:
        years = (frame.second_date - frame.first_date).dt.days / 365.25
        annual = np.log(frame.second_price / frame.first_price) / years
        low, high = annual.quantile([0.05, 0.95])
        frame, years = frame[annual.between(low, high)], years[annual.between(low, high)]
        limits = (low * years.to_numpy(), high * years.to_numpy())
    fit = fit_tiers(Pairs.from_frame(frame, "quarter"), rng, 3, replications, limits)
    return fit, truth


def summarize_tier_trials(trials):
    """Return mean final gaps between the top and bottom tier, the 5% test's rate, and coverage."""
    fits = [fit for fit, _ in trials]
    covered = [
        (np.abs(fit.log_index - truth) < 1.96 * fit.std_error)[:, 1:] for fit, truth in trials
    ]
    return {
        "raw_gap": np.mean([fit.raw_log_index[2, -1] - fit.raw_log_index[0, -1] for fit in fits]),
        "gap": np.mean([fit.log_index[2, -1] - fit.log_index[0, -1] for fit in fits]),
        "rejected": np.mean([fit.tests[0].p_value < 0.05 for fit in fits]),
        "covered": np.mean(covered),
    }
