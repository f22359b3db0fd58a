"""All of the demo's input tables, and the truth that was planted in them."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats
from housing_dagster.simulate import calibration as true
from housing_dagster.simulate.calibration import METROS, QUARTERS, Metro
from housing_dagster.simulate.metro import flawed_sales, simulate_appraisals, simulate_sales
from housing_dagster.states import find_state

MONTHS = pd.date_range(QUARTERS[0], periods=3 * len(QUARTERS), freq="MS")


def simulate_economy(seed: int = 0, homes_per_metro: int = 8000) -> dict[str, pd.DataFrame]:
    """Return a frame for each kind of input, under its name in housing.toml."""
    sales, appraisals, truth, indexes = [], [], [], {}
    flaws: Counter[str] = Counter()
    for metro in METROS:
        rng = np.random.default_rng([seed, int(metro.code)])
        drawn = simulate_sales(metro, homes_per_metro, rng)
        flawed = flawed_sales(drawn.sales, rng)
        flaws.update({reason: len(rows) for reason, rows in flawed.items()})
        sales += [drawn.sales, *flawed.values()]
        appraisals.append(simulate_appraisals(metro, homes_per_metro // 4, rng))
        indexes[metro] = drawn.log_index
        truth += _metro_truth(metro, drawn.log_index)
    everywhere = [
        ("structural", "years", true.YEARS_COEFFICIENT),
        ("structural", "log_price_change", true.PRICE_COEFFICIENT),
        *(("excluded_sales", reason, rows) for reason, rows in flaws.items()),
    ]
    truth += [(quantity, "all", term, None, value) for quantity, term, value in everywhere]
    return {
        "sales": pd.concat(sales, ignore_index=True),
        "appraisals": pd.concat(appraisals, ignore_index=True),
        "cpi": pd.DataFrame({"date": MONTHS, "value": true.consumer_prices(MONTHS).round(4)}),
        "house_price_indexes": _published_indexes(indexes),
        "mortgage_rates": _monthly_path(true.MORTGAGE_RATES),
        "family_incomes": _family_incomes(),
        "expectations": _monthly_path(true.EXPECTATIONS),
        "planted_truth": pd.DataFrame(
            truth, columns=["quantity", "market", "term", "period", "value"]
        ),
    }


def _metro_truth(metro: Metro, log_index: Floats) -> list[tuple[object, ...]]:
    span = (len(QUARTERS) - 1) / 4
    levels = 100 * np.exp(log_index - log_index[0])
    return [
        ("filtering_rate", metro.code, None, None, metro.filtering_rate),
        ("tier_growth_gap", metro.code, None, None, metro.tier_gap / span),
        *(("price_index", metro.code, None, *each) for each in zip(QUARTERS, levels, strict=True)),
        *(
            ("transition", metro.code, f"{true.CONDITIONS[i]}>{true.CONDITIONS[j]}", None, share)
            for (i, j), share in np.ndenumerate(metro.transitions)
        ),
    ]


def _published_indexes(indexes: Mapping[Metro, Floats]) -> pd.DataFrame:
    """Return indexes for the metros that have one, for their divisions, and for the nation."""
    members: dict[str, list[Floats]] = {}
    for metro, log_index in indexes.items():
        for area in ("US", find_state(metro.state).division, *[metro.code] * metro.has_index):
            members.setdefault(area, []).append(log_index)
    return pd.concat(
        pd.DataFrame(
            {"area": area, "date": QUARTERS, "value": 100 * np.exp(np.mean(paths, axis=0))}
        )
        for area, paths in members.items()
    ).round({"value": 2})


def _monthly_path(by_year: Mapping[int, float]) -> pd.DataFrame:
    months = MONTHS[MONTHS.year >= min(by_year)]
    time = months.year + (months.month - 6.5) / 12
    values = np.interp(time, list(by_year), list(by_year.values()))
    return pd.DataFrame({"date": months, "value": values.round(5)})


def _family_incomes() -> pd.DataFrame:
    years = QUARTERS[::4]
    growth = np.exp((true.INFLATION + 0.003) * true.elapsed_years(years))
    in_2000 = {"US": true.US_FAMILY_INCOME} | {metro.code: metro.family_income for metro in METROS}
    return pd.concat(
        pd.DataFrame({"area": area, "date": years, "value": (income * growth).round(-2)})
        for area, income in in_2000.items()
    )
