"""All of the demo's input tables, and the truth that was planted in them."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats
from housing_dagster.geography.states import find_state
from housing_dagster.simulate import calibration as true
from housing_dagster.simulate import census
from housing_dagster.simulate.calibration import METROS, QUARTERS, Metro
from housing_dagster.simulate.metro import flawed_sales, simulate_appraisals, simulate_sales
from housing_dagster.simulate.neighbourhoods import tracts, zip_centroids
from housing_dagster.simulate.selection import loan_sample

MONTHS = pd.date_range(QUARTERS[0], periods=3 * len(QUARTERS), freq="MS")
CENTRAL_FILTERING = (
    true.CENTRAL_INCOME_GROWTH + true.OWN_PRICE_COEFFICIENT * true.CENTRAL_PRICE_GROWTH
)


def simulate_economy(
    seed: int = 0, homes_per_metro: int = 8000, metros: Sequence[Metro] = METROS
) -> dict[str, pd.DataFrame]:
    """Return a frame for each kind of input, under its name in housing.toml."""
    sales, appraisals, truth, indexes = [], [], [], {}
    flaws: Counter[str] = Counter()
    for metro in metros:
        rng = np.random.default_rng([seed, int(metro.code)])
        drawn = simulate_sales(metro, homes_per_metro, rng)
        flawed = flawed_sales(drawn.sales, rng)
        flaws.update({reason: len(rows) for reason, rows in flawed.items()})
        sales += [drawn.sales, *flawed.values()]
        appraisals.append(simulate_appraisals(metro, homes_per_metro // 4, rng))
        indexes[metro] = drawn.log_index
        truth += _metro_truth(metro, drawn.log_index)
        truth += [("share_above_100", metro.code, None, *e) for e in drawn.under_water.items()]
    everywhere = [
        ("structural", "years", true.YEARS_COEFFICIENT),
        ("structural", "log_price_change", true.PRICE_COEFFICIENT),
        ("structural", "gentrified_years", true.GENTRIFICATION_COEFFICIENT),
        ("structural", "inverse_mills_change", true.MILLS_COEFFICIENT),
        *(("selection", *each) for each in true.SELECTION.items()),
        *(("charity", *each) for each in census.CHARITY.items()),
        *(("excluded_sales", reason, rows) for reason, rows in flaws.items()),
    ]
    truth += [(quantity, "all", term, None, value) for quantity, term, value in everywhere]
    return {
        "sales": pd.concat(sales, ignore_index=True),
        "appraisals": pd.concat(appraisals, ignore_index=True),
        "loan_sample": loan_sample(5 * homes_per_metro, np.random.default_rng([seed, 1])),
        **_places(),
        **_census(indexes, homes_per_metro, np.random.default_rng([seed, 2])),
        "cpi": pd.DataFrame({"date": MONTHS, "value": true.consumer_prices(MONTHS).round(4)}),
        "house_price_indexes": _published_indexes(indexes),
        "mortgage_rates": _monthly_path(true.MORTGAGE_RATES),
        "family_incomes": _family_incomes(),
        "expectations": _monthly_path(true.EXPECTATIONS),
        "outcomes": _sentiment(np.random.default_rng([seed, 3])),
        "planted_truth": pd.DataFrame(
            truth, columns=["quantity", "market", "term", "period", "value"]
        ),
    }


def _metro_truth(metro: Metro, log_index: Floats) -> list[tuple[object, ...]]:
    span = (len(QUARTERS) - 1) / 4
    levels = 100 * np.exp(log_index - log_index[0])
    return [
        ("filtering_rate", metro.code, None, None, metro.filtering_rate),
        *(("driver", metro.code, name, None, value) for name, value in metro.drivers.items()),
        ("central_filtering", metro.code, None, None, CENTRAL_FILTERING),
        ("home_value", metro.code, None, None, _census_value(metro, log_index)),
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
        areas = ["US", find_state(metro.state).division]
        if metro.has_index:
            areas.append(metro.code)
        for area in areas:
            members.setdefault(area, []).append(log_index)
    return pd.concat(
        pd.DataFrame(
            {"area": area, "date": QUARTERS, "value": 100 * np.exp(np.mean(paths, axis=0))}
        )
        for area, paths in members.items()
    ).round({"value": 2})


def _monthly_path(by_year: Mapping[int, float]) -> pd.DataFrame:
    months = MONTHS[MONTHS.year >= min(by_year)]
    return pd.DataFrame({"date": months, "value": true.monthly_path(by_year, months)})


def _sentiment(rng: np.random.Generator) -> pd.DataFrame:
    """More people think it a good time to buy when rates are low."""
    rates = _monthly_path(true.MORTGAGE_RATES)
    percent = 95 - 400 * rates["value"] + rng.normal(0, 3, len(rates))
    return rates.assign(name="good_time_to_buy", value=percent.round())


def _places() -> dict[str, pd.DataFrame]:
    drivers = pd.DataFrame([metro.drivers | {"area": metro.code} for metro in METROS])
    supply = drivers.rename(columns={"supply_elasticity": "elasticity"})
    centres = [(code, *place) for code, place in true.CENTRES.items()]
    return {
        "zip_centroids": pd.concat(map(zip_centroids, METROS)),
        "metro_centers": pd.DataFrame(centres, columns=["market", "latitude", "longitude"]),
        "supply": supply[["area", "elasticity", "regulation"]],
        "tracts": pd.concat(map(tracts, METROS)).drop(columns="gentrified"),
        "populations": _yearly({m.code: (3e6, m.drivers["population_growth"]) for m in METROS}),
    }


def _census_value(metro: Metro, log_index: Floats) -> float:
    return float(metro.home_value * np.exp(log_index[QUARTERS.year == census.YEAR]).mean())


def _census(
    indexes: Mapping[Metro, Floats], homes: int, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    values = {metro: _census_value(metro, index) for metro, index in indexes.items()}
    typical = np.mean([*values.values()])
    return {
        "census": pd.concat(census.metro_tracts(*e, 5 + homes // 200, rng) for e in values.items()),
        "microdata": pd.concat(census.microdata(*e, 400 + homes // 2, rng) for e in values.items()),
        "tax_returns": census.tax_returns(2000 + 2 * homes, rng),
        "metro_definitions": pd.DataFrame(
            [(true.COUNTIES[m.code], m.code, m.name) for m in indexes],
            columns=["county", "market", "name"],
        ),
        "price_parities": pd.DataFrame(
            [(m.code, round(100 * (value / typical) ** 0.2, 1)) for m, value in values.items()],
            columns=["area", "value"],
        ),
    }


def _family_incomes() -> pd.DataFrame:
    real = {m.code: (m.family_income, m.drivers["real_income_growth"]) for m in METROS}
    real["US"] = true.US_FAMILY_INCOME, 0.003
    return _yearly({area: (level, true.INFLATION + rate) for area, (level, rate) in real.items()})


def _yearly(by_area: Mapping[str, tuple[float, float]]) -> pd.DataFrame:
    """Grow each area's level in 2000 at its rate."""
    years = QUARTERS[::4]
    return pd.concat(
        pd.DataFrame(
            {"area": area, "date": years, "value": level * np.exp(rate * true.elapsed_years(years))}
        )
        for area, (level, rate) in by_area.items()
    ).round({"value": -2})
