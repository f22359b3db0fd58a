"""Ordinary situations that mislead an index, each with the growth that it should find."""

import numpy as np
import pandas as pd

from housing_dagster.indexes import fit_indexes
from tests.prices.towns import simulate_town

GROWTH, TOLERANCE = 0.05, 0.007
LEADERS = ["case_shiller", "hedonic", "assessment_ratio", "median"]
NO_ASSESSMENT = ["assessed_value"]


def town(seed, years=6, homes=8000, **market):
    def index(months):
        return GROWTH * np.arange(months) / 12

    return simulate_town(seed, homes, years, index, step=1, **market)[0]


def years_in(sales):
    return (sales.sale_date - pd.Timestamp("2000")).dt.days / 365.25


def chance(seed, sales):
    return np.random.default_rng([seed, 7]).random(len(sales))


def clean(seed):
    return town(seed), GROWTH


def clean_without_ids(seed):
    return town(seed).drop(columns="property_id"), GROWTH


def clean_and_small(seed):
    return town(seed, homes=1500).drop(columns=NO_ASSESSMENT), GROWTH


def clean_with_only_values(seed):
    return town(seed)[["sale_date", "price", "assessed_value"]], GROWTH


def seasons(seed):
    """From January to the next June."""
    sales = town(seed, years=2, homes=30_000)
    sales = sales[sales.sale_date < "2001-07"]
    swing = -0.03 * np.cos(2 * np.pi * (sales.sale_date.dt.month - 1) / 12)
    return sales.assign(price=sales.price * np.exp(swing)), GROWTH


def mix_shifts_with_no_place(seed):
    sales = town(seed, mix_shift=1.5, shifting="value")
    return sales.drop(columns=["property_id", "neighbourhood", *NO_ASSESSMENT]), GROWTH


def mix_shifts_a_little(seed):
    sales = town(seed, mix_shift=0.4, shifting="value")
    return sales.drop(columns=["property_id", "neighbourhood", *NO_ASSESSMENT]), GROWTH


def assessments_reset_at_sales(seed):
    """A roll of latest sales. Each value was set near its sale's price, and then crept up."""
    sales = town(seed).sort_values("sale_date").drop_duplicates("property_id", keep="last")
    noise = np.random.default_rng([seed, 3]).normal(0, 0.03, len(sales))
    value = sales.price * np.exp(0.01 * (6 - years_in(sales)) + noise)
    return sales[["property_id", "sale_date", "price"]].assign(assessed_value=value), GROWTH


def each_years_own_assessment(seed):
    sales = town(seed)
    value = sales.assessed_value * np.exp(0.026 * (sales.sale_date.dt.year - 2000))
    return sales[["sale_date", "price", "neighbourhood"]].assign(assessed_value=value), GROWTH


def foreclosures_grow(seed):
    sales = town(seed)
    flagged = chance(seed, sales) < years_in(sales) / 6 / 3
    return sales.assign(foreclosure=flagged, price=sales.price * np.where(flagged, 0.75, 1)), GROWTH


def prices_are_top_coded(seed):
    sales = town(seed)
    return sales.assign(price=sales.price.clip(upper=sales.price.quantile(0.8).round())), GROWTH


def flats_lag_and_resell_fast(seed):
    """A quarter of the homes are flats, which lose three points a year on the houses."""
    houses, flats = town(seed, years_held=12), town(seed, years_held=4)
    flats = flats[flats.property_type == "flat"]
    flats = flats.assign(price=flats.price * np.exp(-0.03 * years_in(flats)))
    return pd.concat([houses[houses.property_type == "house"], flats]), GROWTH - 0.03 / 4


def a_district_enters(seed):
    """A third of the places, which grow four points faster, are in the file's second half only."""
    sales = town(seed)
    late = sales.neighbourhood.str.removeprefix("place ").astype(int) < 10
    sales = sales.assign(price=sales.price * np.exp(0.04 * late * years_in(sales)))
    return sales[~late | (years_in(sales) > 3)], GROWTH + 0.04 / 3


CLEAN = (clean, clean_without_ids, clean_and_small, clean_with_only_values)
MISLEADING = (
    seasons,
    mix_shifts_with_no_place,
    mix_shifts_a_little,
    assessments_reset_at_sales,
    each_years_own_assessment,
    foreclosures_grow,
    prices_are_top_coded,
    flats_lag_and_resell_fast,
    a_district_enters,
)


def verdicts(sales, **options):
    return fit_indexes(sales, estimators=LEADERS, **options).verdicts.set_index("estimator")


def trial(situation, seed):
    """Return the headline's error in yearly growth, and whether it is sound, and rightly so."""
    sales, truth = situation(seed)
    found = verdicts(sales)
    (chosen,) = found[found.headline].itertuples()
    error, sound = chosen.growth - truth, chosen.verdict == "sound"
    wrong = abs(error) > max(TOLERANCE, 1.96 * chosen.growth_std_error)
    return {"error": error, "sound": sound, "sound_but_wrong": sound and wrong}


def trials(situation, seeds):
    return pd.DataFrame(trial(situation, seed) for seed in seeds).mean()
