"""The dates and prices in the table `cells`, against which its other columns are judged."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from housing_dagster.errors import ConfigurationError
from housing_dagster.sources.date_remedies import dates_under
from housing_dagster.sources.inference.profile import Column
from housing_dagster.sources.inference.qualifiers import NOMINAL_PRICE
from housing_dagster.warehouse.sql import Connection

FEWEST_TO_COMPARE = 15


@dataclass(frozen=True)
class Evidence:
    """Each series has a value for each row of `cells`, in order, and NaN where it is not known."""

    db: Connection
    year: pd.Series
    """With its fraction."""
    log_price: pd.Series

    @classmethod
    def of(
        cls,
        db: Connection,
        price: Column | None,
        dated_by: Sequence[Column],
        settings: Mapping[str, object],
    ) -> "Evidence":
        """`dated_by` is a column of dates, or of years and then of months."""
        unknown = db.execute("SELECT NULL::DOUBLE AS value FROM cells").df()["value"]
        paid = numbers(db, price) if price else unknown
        least = min(NOMINAL_PRICE, paid[paid > 0].median() / 20)
        year = unknown
        if len(dated_by) == 1:
            with suppress(ConfigurationError):
                year = years(texts(db, dated_by[0]), settings)
        elif dated_by:
            year = numbers(db, dated_by[0]) + (numbers(db, dated_by[1]).fillna(1) - 1) / 12
        # The parcels of a bulk deed repeat a price that is none of theirs.
        repeated = pd.DataFrame({"year": year, "paid": paid}).duplicated() & year.notna()
        return cls(db, year, np.log(paid.where((paid > least) & ~repeated)))

    def logs(self, column: Column) -> pd.Series:
        amounts = numbers(self.db, column)
        return np.log(amounts.where(amounts > 0))

    def net_of_year(self, values: pd.Series) -> pd.Series:
        return values - values.groupby(self.year.fillna(0) // 1).transform("median")

    def correlation(self, values: pd.Series) -> float:
        """Return their rank correlation with the price within a year, or NaN from too few sales."""
        both = pd.DataFrame({"own": values, "price": self.log_price}).dropna()
        both = both.apply(self.net_of_year).dropna()
        if len(both) < FEWEST_TO_COMPARE or both.nunique().min() < 2:
            return np.nan
        return float(both["own"].rank().corr(both["price"].rank()))

    def trend(self, values: pd.Series) -> tuple[float, float]:
        """Return their yearly change and its standard error, which the wildest do not sway."""
        values = values.clip(*values.quantile([0.02, 0.98]))
        both = pd.DataFrame({"own": values, "year": self.year.where(self.year > 1902)}).dropna()
        if len(both) < FEWEST_TO_COMPARE or both["year"].nunique() < 2:
            return np.nan, np.nan
        slope = both["own"].cov(both["year"]) / both["year"].var()
        left = both["own"] - slope * both["year"]
        return float(slope), float(left.std() / both["year"].std() / np.sqrt(len(both)))


def numbers(db: Connection, column: Column) -> pd.Series:
    return _values(db, f"any_number(tidy(c{column.position}))").astype(float)


def texts(db: Connection, column: Column) -> pd.Series:
    return _values(db, f"nullif(without_time(tidy(c{column.position})), '')")


def years(written: pd.Series, settings: Mapping[str, object]) -> pd.Series:
    stated = {name: value for name, value in settings.items() if isinstance(value, str)}
    dates = dates_under(written.dropna().unique(), stated)
    return written.map({text: _as_year(day) for text, day in dates.items()}).astype(float)


def _as_year(day: date) -> float:
    return day.year + (day.timetuple().tm_yday - 1) / 366


def _values(db: Connection, value: str) -> pd.Series:
    return db.execute(f"SELECT {value} AS value FROM cells ORDER BY place").df()["value"]
