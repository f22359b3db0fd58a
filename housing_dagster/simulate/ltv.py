"""What the simulated owners owe, which sales are foreclosures, and who is under water."""

import numpy as np
import pandas as pd
import scipy

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.ltv.panel import share_owed
from housing_dagster.simulate import calibration as true
from housing_dagster.simulate.calibration import QUARTERS


def foreclosures(sales: pd.DataFrame, rng: np.random.Generator) -> pd.Series:
    """The more a seller owes, the likelier. It changes neither a sale's date nor its price."""
    bought = sales.groupby("property_id")[["sale_date", "loan_amount"]].shift().dropna()
    resales = sales.loc[bought.index]
    log_ltv = np.log(_balance(bought, resales["sale_date"]) / resales["price"])
    foreclosed = rng.random(len(bought)) < scipy.special.ndtr(-1.2 + 2.5 * log_ltv)
    return pd.Series(foreclosed, bought.index).reindex(sales.index, fill_value=False).astype(int)


def shares_under_water(
    sales: pd.DataFrame, value_over_index: Floats, growth: Floats, log_index: Floats
) -> pd.Series:
    """Return the expected share in each year's last quarter.

    The arrays give each sale's true log value less the index, and how fast that grows in a year.
    """
    owners = sales[["property_id", "sale_date", "loan_amount"]]
    owners = owners.assign(value=value_over_index, growth=growth)
    shares = {}
    for quarter, level in zip(QUARTERS[3::4], log_index[3::4], strict=True):
        own = owners[owners["sale_date"] < quarter].drop_duplicates("property_id", keep="last")
        years = (quarter - own["sale_date"]).dt.days / 365.25 + 1 / 8
        log_value = own["value"] + own["growth"] * years + level
        log_ltv = np.log(_balance(own, pd.Series(quarter, own.index))) - log_value
        shares[quarter] = scipy.special.ndtr(
            log_ltv / (true.WALK_PER_ROOT_YEAR * np.sqrt(years))
        ).mean()
    return pd.Series(shares).dropna()


def _balance(loans: pd.DataFrame, until: pd.Series) -> Floats:
    made = loans["sale_date"].dt
    rate = true.monthly_path(true.MORTGAGE_RATES, pd.DatetimeIndex(loans["sale_date"]))
    quarters = 4 * (until.dt.year - made.year) + until.dt.quarter - made.quarter
    owed = share_owed(rate, np.array(360), 3 * quarters.to_numpy())
    return np.asarray(loans["loan_amount"] * owed)
