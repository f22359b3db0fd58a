"""A town whose later sales are of larger homes, and columns that are made from its prices."""

import numpy as np
import pandas as pd

GROWTH = 0.05


def town(sales=400, drift=0.06, noise=0.12, seed=0):
    """Prices gain GROWTH a year, and the size of the homes that sell gains `drift`."""
    rng = np.random.default_rng(seed)
    day = rng.integers(0, 4 * 365, sales)
    size = np.round(1500 * np.exp(drift * day / 365 + rng.normal(0, 0.25, sales)))
    log_price = 12.3 + GROWTH * day / 365 + 0.8 * np.log(size / 1500) + rng.normal(0, noise, sales)
    return pd.DataFrame(
        {
            "sale_date": pd.Timestamp("2016-01-01") + pd.to_timedelta(day, "D"),
            "price": np.exp(log_price).round(-2),
            "bedrooms": np.clip(np.round(size / 500 + rng.normal(0, 1.5, sales)), 1, 6),
            "size": size,
        }
    )


def made_from_price(sales, seed=0):
    rng, price = np.random.default_rng([seed, 1]), sales.price
    years = (sales.sale_date.max() - sales.sale_date).dt.days / 365

    def noisy(spread):
        return price * np.exp(rng.normal(0, spread, len(price)))

    return {
        "per square foot": (price / sales["size"]).round(2),
        "whole per square foot": (price / sales["size"]).round(),
        "asking": noisy(0.04).round(-3),
        "time-adjusted": (price * np.exp(GROWTH * years)).round(-2),
        "stamps": np.ceil(price / 500) * 2.25,
        "loan": (0.8 * noisy(0.15)).round(-3),
        "commission": (0.025 * noisy(0.1)).round(),
        "thousands": (price / 1000).round(),
        "log": np.log(price).round(3),
        "noisy score": (noisy(0.25) / 1000).round(),
        "rank": price.rank(),
        "decile": pd.qcut(price, 10, labels=False),
        "yearly fifth": price.groupby(sales.sale_date.dt.year).rank(pct=True).mul(5).apply(np.ceil),
        "band": pd.qcut(price, 3, labels=["low", "middle", "high"]),
        "band of asking": pd.qcut(noisy(0.05), 4, labels=list("abcd")),
        "dear": price > price.quantile(0.8),
        "year": sales.sale_date.dt.year,
        "row": np.arange(len(price)),
    }
