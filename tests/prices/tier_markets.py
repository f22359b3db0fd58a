"""Simulated markets that mislead the tier correction or its referee, with a known gap."""

import numpy as np
import pandas as pd

from housing_dagster.indexes import fit_tiers, make_pairs

GAPS = (0, 0.01, -0.01)
KINDS = {
    "own shocks last": {},
    "own shocks fade": {"walk": 0.0, "fading": 0.08},
    "places' shocks last": {"walk": 0.04, "place_walk": 0.03},
    "size measured after extensions": {"extensions": 0.02, "todays_size": True},
    "cheap homes flipped or improved": {"flips": 0.2, "improved": 0.15},
}


def simulate_market(
    seed,
    homes=12_000,
    places=150,
    years=16,
    years_held=6,
    gap=0.0,
    graded_gap=False,
    noise=0.07,
    walk=0.06,
    fading=0.0,
    fade=0.15,
    place_walk=0.0,
    extensions=0.0,
    todays_size=False,
    flips=0.0,
    discount=0.1,
    improved=0.0,
):
    """Return sales. The top third of homes gains `gap` a year on the bottom, at constant quality.

    A root year's own shocks are `walk`, which last, and `fading`, which go at the rate `fade`. A
    share `extensions` of homes grows by a third each year, and with `todays_size` every sale shows
    the last size. Of the cheapest third's sales, a share `flips` is at a `discount`, and is
    followed within 20 months by one of the renovated home. A share `improved` of their other
    owners renovates too.
    """
    rng, months = np.random.default_rng(seed), 12 * years
    place, log_size = rng.integers(places, size=homes), rng.normal(7.4, 0.33, homes)
    value = rng.normal(12.3, 0.27, places)[place] + 0.8 * (log_size - 7.4)
    value += rng.normal(0, 0.15, homes)
    tier = np.searchsorted(np.quantile(value, [1 / 3, 2 / 3]), value) - 1
    lead = gap / 2 * ((value - value.mean()) / value.std() / 1.091 if graded_gap else tier)
    index = 0.003 * np.arange(months) + 0.05 * np.sin(np.arange(months) / 15)
    of_places = rng.normal(0, place_walk / np.sqrt(12), (places, months)).cumsum(axis=1)

    steady_spread = fading / np.sqrt(2 * fade)
    passing = rng.normal(0, steady_spread, homes)
    month, flipping, parts = np.zeros(homes), np.zeros(homes, bool), []
    while (month < months).any():
        held = np.where(
            flipping, rng.uniform(6, 20, homes), rng.exponential(12 * years_held, homes)
        )
        passed = np.clip(months - month, 0, held) / 12
        month, kept = month + held, np.exp(-fade * passed)
        passing = kept * passing + rng.normal(0, steady_spread * np.sqrt(1 - kept**2))
        extension = 0.3 * rng.poisson(extensions * passed)
        renovated = flipping | ((tier < 0) & (rng.random(homes) < improved))
        log_size = log_size + extension
        value = value + rng.normal(0, walk * np.sqrt(passed)) + 0.8 * extension
        value += renovated * rng.normal(0.2, 0.07, homes)
        flipping = (tier < 0) & ~flipping & (rng.random(homes) < flips)
        now = np.minimum(month, months - 1).astype(int)
        price = value + index[now] + lead * now / 12 + of_places[place, now] + passing
        price += rng.normal(0, noise, homes) - discount * flipping
        sale = {
            "property_id": np.arange(homes),
            "sale_date": (np.datetime64("2000-01") + now).astype("M8[s]"),
            "price": np.exp(price).round(),
            "square_feet": np.exp(log_size).round(),
            "neighbourhood": place,
        }
        parts.append(pd.DataFrame(sale)[month < months])
    sales = pd.concat(parts).drop_duplicates(["property_id", "sale_date"]).reset_index(drop=True)
    if todays_size:
        sales["square_feet"] = np.exp(log_size).round()[sales.property_id]
    return sales


def verdict_trial(sales, gap, alone=False):
    """Return the errors of a market's verdict. With `alone`, also those with no referee."""
    pairs, options = make_pairs(sales), {"frequency": "year", "replications": 60, "threads": 1}
    verdict = fit_tiers(pairs, sales=sales, **options).verdict
    trial = {
        "pairs": len(pairs),
        "unscaled_error": verdict.unscaled_gap - gap,
        "error": verdict.gap - gap,
        "referee_error": verdict.referee_gap - gap,
        "referee_covers": abs(verdict.referee_gap - gap) < 1.96 * verdict.referee_std_error,
        "scaled": verdict.lasting_share < 1,
        "overruled": verdict.basis == "referee",
    } | _quoted(verdict, gap)
    if alone:
        unchecked = _quoted(fit_tiers(pairs, **options).verdict, gap)
        trial |= {f"{name}_alone": each for name, each in unchecked.items()}
    return trial


def market_trial(seed, alone=False, **market):
    """Take in turn a gap of 0, +1% and -1% a year, by steps and in line with value."""
    gap = GAPS[seed[0] % 3]
    sales = simulate_market(seed, gap=gap, graded_gap=seed[0] % 2, **market)
    return verdict_trial(sales, gap, alone)


def _quoted(verdict, gap):
    return {
        "sound": verdict.verdict == "sound",
        "right": verdict.gap_low - 0.003 < gap < verdict.gap_high + 0.003,
        "width": verdict.gap_high - verdict.gap_low,
    }
