"""Simulated markets with known indexes, written apart from the product's own simulator."""

import numpy as np
import pandas as pd

from housing_dagster.estimators.sales import screen
from housing_dagster.estimators.sales.pairs import Pairs
from housing_dagster.indexes import fit_tiers


def simulate_pairs(
    rng, size, quarters=24, gap=0.0, noise=0.07, walk=0.04, tails=None, outliers=0.0, sales=2
):
    """Return pairs and the true log index by tier. The top tier ends `gap` above the bottom.

    Each home sells `sales` times. A share `outliers` of prices is wildly off.
    """
    index = np.cumsum(np.r_[0, rng.normal(0.01, 0.015, quarters - 1)])
    truth = index + np.outer([-gap / 2, 0, gap / 2], np.linspace(0, 1, quarters))
    homes = size // (sales - 1)
    when = np.sort(rng.integers(0, quarters, (sales, 2 * (sales - 1) ** 2 * homes)), axis=0)
    when = when[:, (np.diff(when, axis=0) >= 2).all(axis=0)][:, :homes]
    value = rng.normal(12.3, 0.45, homes)
    tier = np.searchsorted(np.quantile(value, [1 / 3, 2 / 3]), value)
    if tails:
        shocks = rng.standard_t(tails, (2 * sales - 1, homes)) * np.sqrt((tails - 2) / tails)
    else:
        shocks = rng.standard_normal((2 * sales - 1, homes))
    steps = walk * np.sqrt(np.diff(when, axis=0)) * shocks[sales:]
    drift = np.cumsum(np.vstack([np.zeros(homes), steps]), axis=0)
    prices = np.exp(value + truth[tier, when] + noise * shocks[:sales] + drift)
    if outliers:
        prices *= np.exp((rng.random(prices.shape) < outliers) * rng.normal(0, 0.7, prices.shape))
    dates = pd.date_range("2000-01-01", periods=quarters, freq="QS")
    frame = pd.DataFrame(
        {
            "property_id": np.tile(np.arange(homes), sales - 1),
            "first_date": dates[when[:-1].ravel()],
            "second_date": dates[when[1:].ravel()],
            "first_price": prices[:-1].ravel(),
            "second_price": prices[1:].ravel(),
        }
    )
    return frame, truth


def with_default_trim(frame):
    years = (frame.second_date - frame.first_date).dt.days / 365.25
    annual = np.log(frame.second_price / frame.first_price) / years
    return frame.assign(trimmed=~annual.between(*annual.quantile([0.05, 0.95])))


def with_screen(frame):
    return frame.assign(trimmed=screen.outliers(Pairs.from_frame(frame, "quarter"), 3))


def tier_trial(seed, size, replications, trim=False, screened=False, options=None, **market):
    """Fit tiers to one simulated market, and return what a calibration needs of the result."""
    frame, truth = simulate_pairs(np.random.default_rng(seed), size, **market)
    frame = with_default_trim(frame) if trim else frame
    frame = with_screen(frame) if screened else frame
    settings = {"replications": replications, "seed": seed, "frequency": "quarter", "threads": 1}
    result = fit_tiers(frame, **settings, **(options or {}))

    def logs(column):
        return np.log(result.table[column].to_numpy().reshape(3, -1) / 100)

    return {
        "raw_gap": logs("raw_level")[2, -1] - logs("raw_level")[0, -1],
        "gap": logs("level")[2, -1] - logs("level")[0, -1],
        "rejected": result.tests.p_value[0] < 0.05,
        "covered": ((logs("ci_low") < truth) & (truth < logs("ci_high")))[:, 1:].mean(),
    }


def tier_trials(samples, *arguments, **settings):
    """Return mean final gaps between the top and bottom tier, the 5% test's rate, and coverage."""
    return pd.DataFrame(tier_trial(seed, *arguments, **settings) for seed in range(samples)).mean()


def yearly(*pairs):
    """Pairs from (first year, second year, log growth)."""
    first, second, growth = zip(*pairs, strict=True)
    dates = {"first_date": map(str, first), "second_date": map(str, second)}
    return pd.DataFrame(dates | {"first_price": 1.0, "second_price": np.exp(growth)})
