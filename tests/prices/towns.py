"""Simulated sales of described homes, with the faults of real markets and a known index."""

import numpy as np
import pandas as pd

from housing_dagster.indexes import fit_index, make_pairs

PLACES = 30


def steady(months):
    return 0.004 * np.arange(months) + 0.03 * np.sin(np.arange(months) / 9)


def boom_and_bust(months):
    """Up by 0.4 to the fourth year of ten, down by 0.5 to the seventh, and then up."""
    return np.interp(np.linspace(0, 10, months), [0, 4, 7, 10], [0, 0.4, -0.1, 0.1])


def simulate_town(
    seed,
    homes=4000,
    years=10,
    index=steady,
    step=3,
    years_held=6,
    noise=0.07,
    walk=0.07,
    fade=0.0,
    gap=0.0,
    graded_gap=False,
    flips=0.0,
    wild=0.0,
    mix_shift=0.0,
    shifting="described_value",
):
    """Return sales, and the true log index by period of `step` months.

    A home's own shocks have `walk` a root year, and `fade` by that share a year. The top third of
    homes gains `gap` a year on the bottom third: by steps, or with `graded_gap` in line with value.
    A share `flips` of sales is followed within 18 months by one of the renovated home. With
    `mix_shift`, later sales are more and more of the homes that are high in `shifting`.
    """
    rng, months = np.random.default_rng(seed), 12 * years
    truth = index(months)[::step]
    town = _homes(rng, homes)
    rank = (town.value - town.value.mean()).to_numpy() / town.value.std()
    tier = np.searchsorted(np.quantile(rank, [1 / 3, 2 / 3]), rank) - 1
    leaning = (town[shifting] - town[shifting].mean()).to_numpy() / town[shifting].std()
    lead = gap / 2 * (rank / 1.091 if graded_gap else tier)

    month, parts = np.zeros(homes), []
    shock = rng.normal(0, walk / np.sqrt(2 * fade), homes) if fade else np.zeros(homes)
    flipped, renovation = np.zeros(homes, bool), np.zeros(homes)
    while (month < months).any():
        held = np.where(flipped, rng.uniform(6, 18, homes), rng.exponential(12 * years_held, homes))
        month, kept = month + held, np.exp(-fade * held / 12)
        variance = (1 - kept**2) / (2 * fade) if fade else held / 12
        shock = kept * shock + rng.normal(0, walk * np.sqrt(variance))
        renovation = renovation + flipped * rng.normal(0.35, 0.1, homes)
        period = np.minimum(month, months - 1).astype(int) // step
        error = rng.normal(0, noise, homes) + (rng.random(homes) < wild) * rng.normal(0, 1, homes)
        price = town.value + truth[period] + lead * period * step / 12 + shock + renovation + error
        odds = mix_shift * leaning * (2 * month / months - 1)
        sold = (month < months) & (
            rng.random(homes) < (1 / (1 + np.exp(-odds)) if mix_shift else 1)
        )
        dates = np.datetime64("2000-01") + month.astype(int)
        parts.append(
            town.assign(sale_date=dates.astype("M8[s]"), price=np.exp(price).round())[sold]
        )
        flipped = rng.random(homes) < flips
    sales = (
        pd.concat(parts)
        .drop(columns=["value", "described_value", "stratum_value"])
        .drop_duplicates(["property_id", "sale_date"])
    )
    periods = pd.date_range("2000-01-01", periods=len(truth), freq=f"{step}MS")
    return sales.reset_index(drop=True), pd.Series(truth, periods)


def _homes(rng, homes):
    place, flat = rng.integers(PLACES, size=homes), rng.random(homes) < 0.25
    log_size = rng.normal(7.4, 0.33, homes) - 0.3 * flat
    stratum_value = rng.normal(12.3, 0.27, PLACES)[place] - 0.4 * flat
    described_value = stratum_value + 0.8 * (log_size - 7.4 + 0.3 * flat)
    value = described_value + rng.normal(0, 0.15, homes)
    return pd.DataFrame(
        {
            "property_id": np.arange(homes),
            "square_feet": np.exp(log_size).round(),
            "bedrooms": np.clip(
                np.round(3 + 2 * (log_size - 7.4) + rng.normal(0, 0.6, homes)), 1, 7
            ),
            "property_type": np.where(flat, "flat", "house"),
            "neighbourhood": [f"place {number}" for number in place],
            "assessed_value": (0.8 * np.exp(value + rng.normal(0, 0.08, homes))).round(),
            "value": value,
            "described_value": described_value,
            "stratum_value": stratum_value,
        }
    )


def blank_sizes(sales):
    """From a tenth of the first year's sales to seven tenths of the fifth's."""
    chance = 0.1 + 0.15 * (sales.sale_date.dt.year - 2000)
    blank = np.random.default_rng(0).random(len(sales)) < chance
    return sales.assign(square_feet=sales.square_feet.mask(blank))


def index_trial(sales, truth, estimator, frequency="quarter"):
    """Return an index's mean error in the last year, its size, and the share that bands cover."""
    table = fit_index(sales, estimator, frequency=frequency).table.set_index("period")
    base = table.base_period.iloc[0]
    error = (np.log(table["level"] / 100) - (truth - truth[base])).drop(base).dropna()
    covered = error.abs() < 1.96 * table.log_std_error[error.index]
    last_year = error[error.index.year == truth.index[-1].year]
    return {
        "error": last_year.mean(),
        "rmse": np.sqrt((error**2).mean()),
        "covered": covered.mean(),
    }


def index_trials(samples, estimator, frequency="quarter", change=lambda sales: sales, **town):
    trials = []
    for seed in range(samples):
        sales, truth = simulate_town(seed, **town)
        trials.append(index_trial(change(sales), truth, estimator, frequency))
    return pd.DataFrame(trials).mean()


def paired(sales):
    """Pair consecutive sales at least six months apart, without the product's SQL."""
    sales = sales.sort_values(["property_id", "sale_date"])
    before = sales.groupby("property_id")[["sale_date", "price"]].shift()
    pairs = sales[["property_id"]].assign(
        first_date=before.sale_date,
        second_date=sales.sale_date,
        first_price=before.price,
        second_price=sales.price,
    )
    return pairs[pairs.second_date >= pairs.first_date + pd.DateOffset(months=6)]


def bust_trial(seed, trim=None, **town):
    """Return the error in the fall from peak to trough and at the end, and whether bands cover."""
    town = {"index": boom_and_bust, "flips": 0.05, "wild": 0.01} | town
    sales, truth = simulate_town(seed, **town)
    pairs = make_pairs(sales, trim=trim)
    peak, trough = truth.idxmax(), truth.idxmin()
    table = fit_index(pairs, frequency="quarter", base=peak).table.set_index("period")
    error = np.log(table["level"] / 100) - (truth - truth[peak])
    return {
        "dropped": pairs.trimmed.mean(),
        "bust_error": error[trough],
        "covered": abs(error[trough]) < 1.96 * table.log_std_error[trough],
        "end_error": error.iloc[-1] - error.iloc[0],
    }


def cycles(seed):
    """Return an index whose level and slope wander, as the local trend supposes."""

    def index(months):
        rng = np.random.default_rng([seed, 1])
        slope = 0.003 + rng.normal(0, 0.0007, months).cumsum()
        return (slope + rng.normal(0, 0.004, months)).cumsum()

    return index
