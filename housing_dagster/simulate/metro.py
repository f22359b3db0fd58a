"""One metro's sales and appraisals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats, Integers
from housing_dagster.simulate import calibration as true
from housing_dagster.simulate import ltv, selection
from housing_dagster.simulate.calibration import QUARTERS, Metro
from housing_dagster.simulate.neighbourhoods import place_homes

MOST_SALES_PER_HOME = 8


@dataclass(frozen=True)
class MetroSales:
    sales: pd.DataFrame
    log_index: Floats
    """The true index by quarter, zero in the base quarter."""
    under_water: pd.Series


def simulate_sales(metro: Metro, homes: int, rng: np.random.Generator) -> MetroSales:
    """Draw sales whose buyers' incomes follow the structural model, at the metro's rate."""
    home, dates = _sale_dates(homes, rng)
    quarter = QUARTERS.searchsorted(dates, side="right") - 1
    years = true.elapsed_years(dates)
    repeat = np.r_[False, home[1:] == home[:-1]]
    held = np.where(repeat, np.diff(years, prepend=0), 0)
    log_index = _log_index(metro, quarter, held, rng)

    def walk(per_root_year: float) -> Floats:
        steps = rng.normal(0, per_root_year * np.sqrt(held))
        return pd.Series(steps).groupby(home).cumsum().to_numpy()

    quality = rng.normal(0, true.HOME_VALUE_SPREAD, homes)
    tier = np.searchsorted(np.quantile(quality, [1 / 3, 2 / 3]), quality)[home]
    tier_drift = (tier - 1) / 2 * metro.tier_gap * quarter / (len(QUARTERS) - 1)
    own = quality[home] + walk(true.WALK_PER_ROOT_YEAR)
    own += (noise := rng.normal(0, true.SALE_NOISE, len(home)))
    (details,) = rng.spawn(1)
    places, terms = (
        place_homes(metro, homes, details).iloc[home],
        selection.borrowers(len(home), details),
    )

    def tilt(values: pd.Series, years: Floats | float = years) -> Floats:
        """Grow at these rates, less their mean, so that the metro's own rate is left alone."""
        return np.asarray((values - np.average(values, weights=held**2)) * years)

    own += true.CENTRAL_PRICE_GROWTH * tilt(places["centrality"])
    price = metro.home_value * np.exp(log_index[quarter] + tier_drift + own)

    log_real_income = (
        np.log(1.2 * metro.family_income)
        + true.YEARS_COEFFICIENT * years
        + true.PRICE_COEFFICIENT * (log_index[quarter] + tier_drift)
        + true.OWN_PRICE_COEFFICIENT * own
        + true.CENTRAL_INCOME_GROWTH * tilt(places["centrality"])
        + true.GENTRIFICATION_COEFFICIENT * tilt(places["gentrified"])
        + true.MILLS_COEFFICIENT * selection.selected_shocks(terms, details)
        + walk(np.sqrt(true.INCOME_WALK_VARIANCE_PER_YEAR))
        + rng.normal(0, np.sqrt(true.INCOME_NOISE_VARIANCE), len(home))
    )
    inflation = true.consumer_prices(dates) / true.consumer_prices(QUARTERS[:1])
    sales = pd.DataFrame(
        {
            "property_id": [f"{metro.code}-{number:06}" for number in home],
            "market": metro.code,
            "state": metro.state,
            "sale_date": dates,
            "price": price.round(-1),
            "deed_id": [f"D{number:07}" for number in range(len(home))],
            "buyer_income": (np.exp(log_real_income) * inflation).round(),
            "loan_amount": (price * rng.uniform(0.6, 0.95, len(home))).round(-2),
            "year_built": (1995 - rng.gamma(1.3, 13, homes).astype(int)).clip(1901)[home],
        }
    )
    bought_new = (details.random(homes) < true.NEW_SHARE)[home]
    first_year = pd.Series(dates.year).groupby(home).transform("min")
    sales["year_built"] = sales["year_built"].mask(bought_new, first_year)
    renovated = (
        (details.random(homes) < true.RENOVATED_SHARE)[home] & (dates.year >= 2005) & ~bought_new
    )
    sales["effective_year_built"] = sales["year_built"].mask(renovated, 2005)
    located = places[["latitude", "longitude", "zip", "tract"]].reset_index(drop=True)
    sales["foreclosure"] = ltv.foreclosures(sales, details)
    growth = (tier - 1) / 2 * metro.tier_gap * 4 / (len(QUARTERS) - 1)
    growth += true.CENTRAL_PRICE_GROWTH * tilt(places["centrality"], 1)
    value = np.log(price) - noise - log_index[quarter]
    under_water = ltv.shares_under_water(sales, value, growth, log_index)
    described = _described(quality, metro, details).iloc[home].reset_index(drop=True)
    return MetroSales(pd.concat([sales, located, terms, described], axis=1), log_index, under_water)


def _described(quality: Floats, metro: Metro, rng: np.random.Generator) -> pd.DataFrame:
    """Size tells most of a home's quality, and its assessment nearly all."""
    size, assessed = quality + rng.normal(0, [[0.2], [0.1]], (2, len(quality)))
    return pd.DataFrame(
        {
            "square_feet": (1700 * np.exp(0.7 * size)).round(),
            "assessed_value": (0.8 * metro.home_value * np.exp(assessed)).round(-2),
        }
    )


def _sale_dates(homes: int, rng: np.random.Generator) -> tuple[Integers, pd.DatetimeIndex]:
    span = ((QUARTERS[-1] + pd.offsets.QuarterEnd()) - QUARTERS[0]).days
    holds = 100 + rng.gamma(2, true.MEAN_YEARS_HELD * 365.25 / 2, (homes, MOST_SALES_PER_HOME))
    # Starting well before the first quarter spreads each home's first recorded sale over time.
    days = holds.cumsum(axis=1) - rng.uniform(0.5, 1.5, (homes, 1)) * span
    home, sale = np.nonzero((days >= 0) & (days <= span))
    return home, QUARTERS[0] + pd.to_timedelta(days[home, sale].astype(int), unit="D")


def _log_index(metro: Metro, quarter: Integers, held: Floats, rng: np.random.Generator) -> Floats:
    """Return a boom and bust around the trend that gives the metro its filtering rate.

    The rate is the years coefficient plus the price coefficient times price growth per year held.
    """
    time = true.elapsed_years(QUARTERS)
    peak, trough = (np.exp(-(((time - centre) / 2.8) ** 2)) for centre in (6.3, 11.5))
    cycle = metro.boom * (peak - 0.6 * trough) + rng.normal(0, 0.005, len(time)).cumsum()

    def growth_per_year_held(path: Floats) -> float:
        return float(np.sum(held * np.diff(path[quarter], prepend=0)) / np.sum(held**2))

    needed = (metro.filtering_rate - true.YEARS_COEFFICIENT) / true.PRICE_COEFFICIENT
    index = cycle + time * (needed - growth_per_year_held(cycle)) / growth_per_year_held(time)
    return index - index[QUARTERS.get_loc(true.BASE_QUARTER)]


def flawed_sales(sales: pd.DataFrame, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Return extra rows of the kinds that deed records hold, by the reason that excludes them."""

    def some() -> pd.DataFrame:
        return sales.iloc[rng.choice(len(sales), max(1, len(sales) // 300), replace=False)]

    def apart(rows: pd.DataFrame, mark: str) -> pd.DataFrame:
        # With a suffix, the deed would be the original sale's.
        return rows.assign(
            property_id=rows["property_id"] + f"-{mark}", deed_id=mark + rows["deed_id"]
        )

    bundle, land = apart(some(), "M"), apart(some(), "L")
    return {
        "duplicate": some(),
        "nominal_price": apart(some(), "N").assign(price=10.0),
        "placeholder_date": some().assign(sale_date=pd.Timestamp("1900-01-01")),
        "multi_parcel": pd.concat([bundle, bundle.assign(property_id=bundle["property_id"] + "2")]),
        "before_construction": land.assign(year_built=land["sale_date"].dt.year + 1),
    }


def simulate_appraisals(metro: Metro, homes: int, rng: np.random.Generator) -> pd.DataFrame:
    first = rng.choice(len(true.CONDITIONS), homes, p=[0.1, 0.15, 0.6, 0.15])
    second = (rng.random((homes, 1)) > metro.transitions.cumsum(axis=1)[first, :-1]).sum(axis=1)
    days = np.array([rng.integers(0, 1200, homes), rng.integers(1400, 2550, homes)])
    return pd.DataFrame(
        {
            "property_id": [f"{metro.code}-{number:06}" for number in range(homes)] * 2,
            "market": metro.code,
            "appraisal_date": pd.Timestamp("2012-01-01") + pd.to_timedelta(days.ravel(), unit="D"),
            "condition": np.array(true.CONDITIONS)[np.r_[first, second]],
            "remodeled": rng.random(2 * homes) < metro.drivers["remodeled_share"],
        }
    )
