"""One area's rows of affordability_inputs and expected_growth, with what to know of each."""

from typing import Any

import numpy as np
import pandas as pd

from housing_dagster.estimators.affordability.area_series import BACKCAST, SeriesByArea
from housing_dagster.estimators.affordability.found import Found
from housing_dagster.estimators.affordability.series import FIXED, TRAILING, anchored
from housing_dagster.estimators.affordability.value_anchors import ValueAnchors

INPUTS = {
    "home_value": "house price index",
    "family_income": "family income",
    "mortgage_rate": "mortgage rate",
    "expected_growth": "expectations",
}
LACKS = {"base": "no house price index at value_date"} | {
    column: f"no {name}" for column, name in INPUTS.items()
}
SURVEY_BREAK = 0.01


def area_rows(
    series: SeriesByArea, anchors: ValueAnchors, area: dict[str, Any], shown: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return both tables' rows for the quarters that are `shown`."""
    code, index = area["area"], series.index(area["area"])
    expected = series.expectations(code, area["region"], index)
    sampled = None
    if area["family_income"] > 0:
        sampled = int(area["survey_year"]), area["family_income"]
    income, growth = series.income(code, sampled), expected[series.rules.expectations]
    found = dict(zip(INPUTS, (index, income, series.mortgage_rate, growth), strict=True))

    rows = pd.DataFrame({name: each.values for name, each in found.items()})
    base, further = _value_over_index(area, index.values, anchors)
    ratios = base.fillna(further)
    rows["home_value"] = anchored(index.values, ratios)
    lacking = rows[list(INPUTS)].isna().to_numpy()
    status = np.select(lacking.T, [LACKS[name] for name in INPUTS], "ok")
    beyond = _years_beyond(ratios)
    far = beyond.where(index.values.notna() & (beyond > series.rules.long_carry_years))
    rows = rows.assign(
        **{name: area[name] for name in ("area", "name", "level", "state", "property_tax_rate")},
        **_remarks(area, index, income, growth, far),
        period=rows.index,
        year=rows.index.year,
        long_carry_years=far,
        has_anchor=further.notna().any(),
        partial_quarter=np.any([each.partial for each in found.values()], axis=0),
        status=status if ratios.notna().any() else LACKS["base"],
        ends_with=_ends_with(lacking, shown),
    )
    return rows[shown], _expected_growth(code, expected, index.values, shown)


def expectations_jump_in_2024(rows: pd.DataFrame) -> bool:
    national = rows[rows["expectations_area"] == "US"].groupby("year")["expected_growth"].mean()
    if 2023 not in national or 2024 not in national:
        return False
    return bool(national[2024] - national[2023] > SURVEY_BREAK)


def _remarks(
    area: dict[str, Any], index: Found, income: Found, growth: Found, years_carried: pd.Series
) -> dict[str, Any]:
    """Return the columns that say what stands in for the area's own figures."""
    whose = growth.notes.where(growth.values.notna())
    stand_ins = [
        index.notes.where(index.values.notna()),
        years_carried.map("value: carried {:.0f} years".format, "ignore"),
        income.notes.where(income.values.notna()),
        whose.where(whose != area["area"]).map("expectations: {}".format, "ignore"),
        _carried(growth, "expectations: carried from {}", "Q"),
        pd.Series(area["tax_note"], whose.index),
    ]
    carried = [
        _carried(income, "income from {}", "Y"),
        _carried(growth, "expectations from {}", "Q"),
    ]
    return {
        "expectations_area": whose.replace(BACKCAST, "US"),
        "stand_ins": _listed(stand_ins),
        "carried": _listed(carried),
    }


def _value_over_index(
    area: dict[str, Any], index: pd.Series, anchors: ValueAnchors
) -> tuple[pd.Series, pd.Series]:
    """Return that ratio in the quarters of the area's own value, and in those of its anchors."""
    in_base = index.index.year == area["survey_year"]
    if area["given"]:
        in_base = index.index.to_period("Q") == pd.Period(area["value_date"], "Q")
    base = pd.Series(area["home_value"] / index[in_base].mean(skipna=False), index.index)
    over_median = 1.0 if pd.isna(area["over_median"]) else area["over_median"]
    further = anchors.of(area["area"], over_median).reindex(index.index) / index
    return base.where(in_base), further


def _years_beyond(ratios: pd.Series) -> pd.Series:
    """Return the whole years before the first known ratio, or after the last."""
    known = pd.Series(range(len(ratios)), ratios.index).where(ratios.notna())
    now = np.arange(len(ratios))
    return pd.Series(np.maximum(known.min() - now, now - known.max()) // 4, ratios.index)


def _carried(found: Found, note: str, frequency: str) -> pd.Series:
    since = found.last_observed and found.last_observed.to_period(frequency)
    return pd.Series(note.format(since), found.values.index).where(found.carried)


def _listed(notes: list[pd.Series]) -> list[str | None]:
    by_quarter = zip(*(each.tolist() for each in notes), strict=True)
    return ["; ".join(n for n in own if n and isinstance(n, str)) or None for own in by_quarter]


def _ends_with(lacking: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """Name, in the last complete quarter, the inputs that the next one lacks."""
    found = np.full(len(lacking), None)
    if len(complete := np.flatnonzero(shown & ~lacking.any(axis=1))):
        gone = lacking[complete[-1] + 1]
        names = [name for name, ends in zip(INPUTS.values(), gone, strict=True) if ends]
        # The years stop with the published incomes' carry, even where microdata reach further.
        found[complete[-1]] = " and ".join(names or [INPUTS["family_income"]])
    return found


def _expected_growth(
    area: str, expected: dict[str, Found], index: pd.Series, shown: np.ndarray
) -> pd.DataFrame:
    def of_each(values: list[Any]) -> np.ndarray:
        return np.concatenate([np.asarray(each)[shown] for each in values])

    surveyed = [
        ~each.carried & (each.notes.to_numpy() != BACKCAST) & (name not in (TRAILING, FIXED))
        for name, each in expected.items()
    ]
    rows = pd.DataFrame(
        {
            "area": area,
            "period": of_each([index.index] * len(expected)),
            "source": np.repeat(list(expected), shown.sum()),
            "expected_growth": of_each([each.values for each in expected.values()]),
            "surveyed": of_each(surveyed),
            "observed_growth": of_each([index / index.shift(4) - 1] * len(expected)),
        }
    )
    return rows.assign(year=rows["period"].dt.year).dropna(subset="expected_growth")
