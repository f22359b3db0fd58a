"""Check a caller's sales or pairs, and settings."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
from pydantic import ValidationError

from housing_dagster.errors import suggestion
from housing_dagster.estimators.base import NotEstimable
from housing_dagster.study.config import describe
from housing_dagster.study.section import Section
from housing_dagster.study.settings import PriceIndex
from housing_dagster.warehouse.sql import connect, run_sql

PAIR_COLUMNS = ["first_date", "second_date", "first_price", "second_price"]
_Settings = TypeVar("_Settings", bound=Section)


def make_pairs(
    sales: pd.DataFrame, *, min_holding_months: int = 6, trim: tuple[float, float] = (0.05, 0.95)
) -> pd.DataFrame:
    """Pair each home's consecutive sales, given property_id, sale_date and price.

    Short holds are dropped. Pairs outside the `trim` quantiles of annual growth are marked
    `trimmed`: indexes leave them out, but the tier bootstrap learns from them. A home's sales on
    one day count once, or not at all if their prices differ.
    """
    rules = checked(PriceIndex, min_holding_months=min_holding_months, trim=trim)
    sales = _typed(sales, ["property_id"], ["sale_date"], ["price"])
    sales = sales[["property_id", "sale_date", "price"]].astype({"property_id": str})
    sales = sales.drop_duplicates().drop_duplicates(["property_id", "sale_date"], keep=False)
    with connect() as db:
        db.register(
            "sales", sales.assign(market="", foreclosure=False, source_file="", source_row=0)
        )
        judged = run_sql(db, "repeat_pairs", **pair_parameters(rules))
        return db.execute(
            f"""SELECT property_id, {", ".join(PAIR_COLUMNS)}, reason IS NOT NULL AS trimmed
                FROM {judged} WHERE NOT short_hold
                ORDER BY {", ".join(PAIR_COLUMNS)}, property_id"""
        ).df()


def pair_parameters(rules: PriceIndex) -> dict[str, object]:
    """Return the parameters of sql/repeat_pairs.sql."""
    given = rules.model_dump(include={"min_holding_months", "exclude_foreclosures"})
    return given | {"trim_low": rules.trim[0], "trim_high": rules.trim[1]}


def as_pairs(data: pd.DataFrame) -> pd.DataFrame:
    """Return pairs with a `trimmed` column, from pairs, or from sales under the default rules."""
    if "sale_date" in data or "first_date" not in data:
        pairs = make_pairs(data)
    else:
        identity = ["property_id"] if "property_id" in data else []
        pairs = _typed(data, identity, PAIR_COLUMNS[:2], PAIR_COLUMNS[2:])
        _refuse(pairs["second_date"] <= pairs["first_date"], "second_date is not after first_date")
        pairs["trimmed"] = pairs.get("trimmed", False)
        _refuse(~pairs["trimmed"].isin([True, False]), "trimmed is neither True nor False")
        pairs["trimmed"] = pairs["trimmed"].astype(bool)
    if pairs["trimmed"].all():
        raise NotEstimable("the market has no repeat pairs")
    return pairs


def checked(section: type[_Settings], **settings: object) -> _Settings:
    try:
        return section.model_validate(settings)
    except ValidationError as error:
        raise ValueError(describe(error)) from None


def _typed(
    data: pd.DataFrame, codes: Sequence[str], dates: Sequence[str], prices: Sequence[str]
) -> pd.DataFrame:
    for name in (*codes, *dates, *prices):
        if name not in data:
            raise ValueError(f"There is no column '{name}'. {suggestion(name, map(str, data))}")
    if "market" in data and data["market"].nunique() > 1:
        raise ValueError("The rows are of several markets. Fit each, or drop that column to pool.")
    typed = data.copy()
    for name in codes:
        _refuse(typed[name].isna(), f"{name} is missing")
    for name in dates:
        if not pd.api.types.is_datetime64_any_dtype(typed[name]):
            # ISO only: pandas would guess the order of day and month, and take numbers for 1970.
            typed[name] = pd.to_datetime(typed[name].astype(str), format="ISO8601", errors="coerce")
        _refuse(typed[name].isna(), f"{name} is neither a date nor a text like 2010-03-15")
        typed[name] = typed[name].dt.tz_localize(None).dt.normalize()
        _refuse(~typed[name].between("1901-01-02", "2200"), f"{name} is a placeholder")
    for name in prices:
        typed[name] = pd.to_numeric(typed[name], errors="coerce").astype(float)
        _refuse(~(np.isfinite(typed[name]) & (typed[name] > 0)), f"{name} is not a number above 0")
    return typed


def _refuse(wrong: pd.Series, problem: str) -> None:
    if wrong.any():
        raise ValueError(f"{problem} in {wrong.sum():,} rows, first at index {wrong.idxmax()}.")
