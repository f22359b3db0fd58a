"""Filtering estimates on the demo economy, paired in pandas so that many seeds run quickly."""

import numpy as np
import pandas as pd

from housing_dagster.estimators.filtering import filtering_rate, structural_model
from housing_dagster.simulate import calibration as true
from housing_dagster.simulate.metro import simulate_sales

PLANTED = {"years": true.YEARS_COEFFICIENT, "log_price_change": true.PRICE_COEFFICIENT}


def simulate_income_pairs(seed, homes):
    parts = []
    for metro in true.METROS:
        drawn = simulate_sales(metro, homes, np.random.default_rng([seed, int(metro.code)]))
        dates = pd.DatetimeIndex(drawn.sales.sale_date)
        levels = pd.DataFrame(
            {
                "log_income_change": np.log(drawn.sales.buyer_income / true.consumer_prices(dates)),
                "years": true.elapsed_years(dates),
                "log_price_change": np.log(drawn.sales.price),
                "hpi_ratio": drawn.log_index[true.QUARTERS.searchsorted(dates, "right") - 1],
            }
        )
        home = pd.factorize(drawn.sales.property_id)[0]
        changes = levels.groupby(home).diff().assign(market=metro.code, home=home).dropna()
        parts.append(changes.assign(hpi_ratio=np.exp(changes.hpi_ratio)))
    pairs = pd.concat(parts, ignore_index=True)
    return pairs[(pairs.log_income_change / pairs.years).abs() <= 0.6]


def filtering_trials(seeds, homes):
    """Return each estimate's error, and whether its 95% interval holds the planted value."""
    rows = []
    for seed in seeds:
        pairs = simulate_income_pairs(seed, homes)
        estimates = [(t, fit, PLANTED[t]) for t, fit in structural_model(pairs).terms.items()]
        for metro in true.METROS:
            own = pairs[pairs.market == metro.code]
            fit = filtering_rate(own.log_income_change.values, own.years.values, own.home.values)
            estimates.append(("rate", fit, metro.filtering_rate))
        rows += [
            (name, fit.value - planted, fit.ci_low <= planted <= fit.ci_high)
            for name, fit, planted in estimates
        ]
    return pd.DataFrame(rows, columns=["quantity", "error", "covered"])
