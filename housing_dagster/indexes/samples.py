"""Check a caller's sales or pairs, and settings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Booleans, NotEstimable
from housing_dagster.estimators.prices.all_sales.sample import NUMBERS
from housing_dagster.estimators.sales import screen
from housing_dagster.estimators.sales.pairs import Pairs, finest_frequency
from housing_dagster.estimators.threads import one_thread
from housing_dagster.frames import checked, optional_numbers, refuse, require_columns, typed
from housing_dagster.study.settings import PriceIndex
from housing_dagster.warehouse.scratch import scratch_database
from housing_dagster.warehouse.sql import Connection, run_sql

PAIR_COLUMNS = ["first_date", "second_date", "first_price", "second_price"]
AMOUNTS = [*NUMBERS, "assessed_value", "latitude", "longitude"]


def make_pairs(
    sales: pd.DataFrame,
    *,
    min_holding_months: int = 6,
    trim: tuple[float, float] | None = None,
    screen_deviations: float = 3,
) -> pd.DataFrame:
    """Pair each home's consecutive sales, and mark the outliers.

    Args:
        sales: One market's sales, with property_id, sale_date (datetimes or ISO text) and price.
            A home's sales on one day count once, or not at all if their prices differ.
        min_holding_months: A pair whose sales are fewer calendar months apart is dropped.
        trim: Two quantiles of annual growth, such as (0.05, 0.95), outside which a pair is an
            outlier. It replaces the screen, so (0, 1) keeps every pair.
        screen_deviations: The screen takes a pair for an outlier if it is further from the index
            than this many robust standard deviations.

    Returns:
        A row for each pair, with property_id, first_date, second_date, first_price, second_price
        and trimmed, which marks the outliers. Indexes leave those out, but the tier bootstrap
        learns from them, so keep them in the frame.

    Raises:
        ValueError: A column or a setting is wrong.
    """
    rules = {"min_holding_months": min_holding_months, "screen_deviations": screen_deviations}
    return _paired(sales, checked(PriceIndex, trim=trim, **rules))


def judge_pairs(db: Connection, rules: PriceIndex) -> str:
    """Pair the table `sales`, which is stored by home. Return the pairs with their `reason`."""
    judged = run_sql(db, "repeat_pairs", **pair_parameters(rules))
    if rules.trim:
        return judged
    columns = ", ".join(PAIR_COLUMNS)
    candidates = db.execute(
        f"""SELECT rowid, dense_rank() OVER (ORDER BY market) AS market, {columns}
            FROM {judged} WHERE reason IS NULL ORDER BY market, {columns}"""
    ).df()
    outside = np.zeros(len(candidates), bool)
    with one_thread():
        for _, own in candidates.groupby("market"):
            outside[own.index] = screen.outliers(for_the_screen(own), rules.screen_deviations)
    db.register("outliers", candidates.loc[outside, ["rowid"]])
    db.execute(f"UPDATE {judged} SET reason = 'outlier' WHERE rowid IN (FROM outliers)")
    return judged


def for_the_screen(frame: pd.DataFrame) -> Pairs:
    """The screen takes the frequency that the pairs carry, so an index's own does not alter it."""
    return Pairs.from_frame(frame, finest_frequency(frame))


def pair_parameters(rules: PriceIndex) -> dict[str, object]:
    """Return the parameters of sql/sales/repeat_pairs.sql."""
    given = rules.model_dump(include={"min_holding_months", "exclude_foreclosures"})
    low, high = rules.trim or (0, 1)
    return given | {"trim_low": low, "trim_high": high}


def holds_sales(data: pd.DataFrame) -> bool:
    return "sale_date" in data or "first_date" not in data


def as_sales(
    data: pd.DataFrame, numbers: Sequence[str] = (), categories: Sequence[str] = ()
) -> pd.DataFrame:
    """Return sales with typed columns. They need no property_id."""
    require_columns(data, [*numbers, *categories])
    sales = _typed(data, [], ["sale_date"], ["price"])
    for name in (*AMOUNTS, *numbers):
        if name in sales:
            sales[name] = optional_numbers(sales[name])
    if "property_id" not in sales:
        return sales
    named = sales["property_id"].notna().to_numpy()
    sales["property_id"] = sales["property_id"].astype(str).where(named)
    return sales[~named | _count_once(sales)]


def as_pairs(data: pd.DataFrame, rules: PriceIndex | None = None) -> pd.DataFrame:
    """Return pairs with a `trimmed` column, from pairs, or from sales under the `rules`."""
    if holds_sales(data):
        pairs = _paired(data, rules or PriceIndex())
    else:
        identity = ["property_id"] if "property_id" in data else []
        pairs = _typed(data, identity, PAIR_COLUMNS[:2], PAIR_COLUMNS[2:])
        refuse(pairs["second_date"] <= pairs["first_date"], "second_date is not after first_date")
        pairs["trimmed"] = pairs.get("trimmed", False)
        refuse(~pairs["trimmed"].isin([True, False]), "trimmed is neither True nor False")
        pairs["trimmed"] = pairs["trimmed"].astype(bool)
    if pairs["trimmed"].all():
        raise NotEstimable("the market has no repeat pairs")
    return pairs


def _paired(sales: pd.DataFrame, rules: PriceIndex) -> pd.DataFrame:
    given = _typed(sales, ["property_id"], ["sale_date"], ["price"])
    own = given[["property_id", "sale_date", "price"]].astype({"property_id": str})
    own = own.assign(foreclosure=foreclosed(given), market="", source_file="", source_row=0)
    with scratch_database() as db:
        db.register("given", own[_count_once(own)])
        db.execute("CREATE TABLE sales AS FROM given ORDER BY property_id")
        return db.execute(
            f"""SELECT property_id, {", ".join(PAIR_COLUMNS)}, reason IS NOT NULL AS trimmed
                FROM {judge_pairs(db, rules)} WHERE NOT short_hold AND NOT foreclosed
                ORDER BY {", ".join(PAIR_COLUMNS)}, property_id"""
        ).df()


def foreclosed(sales: pd.DataFrame) -> Booleans:
    if "foreclosure" not in sales:
        return np.zeros(len(sales), bool)
    return np.asarray(sales["foreclosure"].isin([True]), dtype=bool)


def _count_once(sales: pd.DataFrame) -> Booleans:
    """Mark the first of a home's sales on one day, if they agree on the price."""
    first = ~sales.duplicated(["property_id", "sale_date", "price"]).to_numpy()
    first[first] = ~sales[first].duplicated(["property_id", "sale_date"], keep=False).to_numpy()
    return np.asarray(first)


def _typed(
    data: pd.DataFrame, codes: Sequence[str], dates: Sequence[str], prices: Sequence[str]
) -> pd.DataFrame:
    require_columns(data, [*codes, *dates, *prices])
    if "market" in data and data["market"].nunique() > 1:
        raise ValueError("The rows are of several markets. Fit each, or drop that column to pool.")
    return typed(data, codes, dates, prices)
