"""What filtering rates go with, across markets."""

import numpy as np
import pandas as pd

NO_SPREAD = 1e-12


def fit_drivers(drivers: pd.DataFrame) -> pd.DataFrame:
    """Regress markets' `rate` on the `value` of each `driver`, one at a time."""
    return pd.DataFrame(
        {"driver": driver, "markets": len(own), **_fit(own["value"], own["rate"])}
        for driver, own in drivers.groupby("driver")
    )


def _fit(value: pd.Series, rate: pd.Series) -> dict[str, float]:
    if len(rate) <= 2 or not min(value.std(), rate.std()) > NO_SPREAD:
        return {}
    correlation = value.corr(rate)
    spread_ratio = rate.std() / value.std()
    error = spread_ratio * np.sqrt(max(1 - correlation**2, 0) / (len(rate) - 2))
    return {"correlation": correlation, "slope": correlation * spread_ratio, "std_error": error}
