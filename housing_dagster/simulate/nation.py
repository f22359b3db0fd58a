"""A nation of sales at the filtering paper's size, written one market at a time."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv

from housing_dagster.estimators.base import Floats
from housing_dagster.geography.states import STATES
from housing_dagster.simulate import calibration as true
from housing_dagster.simulate.calibration import QUARTERS

PAPERS_SALES, PAPERS_MARKETS, PAPERS_PAIRS = 16_200_000, 380, 1_230_000
CONFIG = """\
# Every input is SIMULATED.
study.simulated = true
sales.path = "raw/simulated_sales.csv"
cpi.path = "raw/simulated_cpi.csv"
house_price_indexes.path = "raw/simulated_indexes.csv"
price_index.frequency = "quarter"
"""
_DAYS = pd.date_range(QUARTERS[0], QUARTERS[-1] + pd.offsets.QuarterEnd())


def write_nation(
    folder: Path, sales: int = PAPERS_SALES, markets: int = PAPERS_MARKETS, seed: int = 0
) -> None:
    """Write a study in which the structural model's coefficients are planted."""
    raw = folder / "raw"
    raw.mkdir(parents=True, exist_ok=True)
    shares = np.arange(1, markets + 1) ** -0.7
    sizes = np.diff(np.round(sales * np.r_[0, shares.cumsum()] / shares.sum())).astype(int)
    indexes = []
    with (raw / "simulated_sales.csv").open("wb") as file:
        for number, size in enumerate(sizes):
            rng, code = np.random.default_rng([seed, number]), str(10_000 + 20 * number)
            log_index = rng.normal(rng.uniform(0, 0.015), 0.02, len(QUARTERS)).cumsum()
            rows = _market_sales(code, STATES[number % len(STATES)].postal, size, log_index, rng)
            options = pyarrow.csv.WriteOptions(include_header=not number, quoting_style="none")
            pyarrow.csv.write_csv(rows, file, options)
            indexes.append(
                pd.DataFrame({"area": code, "date": QUARTERS, "value": np.exp(log_index)})
            )
    pd.concat(indexes).to_csv(raw / "simulated_indexes.csv", index=False)
    months = _DAYS[_DAYS.day == 1]
    prices = pd.DataFrame({"date": months, "value": true.consumer_prices(months)})
    prices.to_csv(raw / "simulated_cpi.csv", index=False)
    (folder / "housing.toml").write_text(CONFIG)


def _market_sales(
    code: str, state: str, size: int, log_index: Floats, rng: np.random.Generator
) -> pyarrow.Table:
    """Homes sell once, or twice as often as in the paper. Rows are in order of date."""
    homes = size - round(size * PAPERS_PAIRS / PAPERS_SALES)
    home, day = np.arange(size) % homes, rng.integers(0, len(_DAYS), size)
    home, day = home[order := day.argsort(kind="stable")], day[order]
    market, years = log_index[QUARTERS.searchsorted(_DAYS, "right")[day] - 1], day / 365.25
    own = rng.normal(0, true.HOME_VALUE_SPREAD, homes)[home] + rng.normal(0, 0.1, size)
    log_income = 11 + true.YEARS_COEFFICIENT * years + true.PRICE_COEFFICIENT * market
    log_income += true.OWN_PRICE_COEFFICIENT * own + rng.normal(0, 0.3, size)
    price = 150_000 * np.exp(market + own)
    dollars = {
        "price": price,
        "buyer_income": np.exp(log_income) * true.consumer_prices(_DAYS)[day] / 150,
        "loan_amount": price * rng.uniform(0.6, 0.95, size),
    }
    return pyarrow.table(
        {"property_id": int(code) * 10**7 + rng.permutation(homes)[home]}
        | {"market": pyarrow.repeat(code, size), "state": pyarrow.repeat(state, size)}
        | {"sale_date": _DAYS.to_numpy("datetime64[D]")[day]}
        | {name: amounts.astype(int) for name, amounts in dollars.items()}
        | {"year_built": rng.integers(1910, 1995, homes)[home]}
    )
