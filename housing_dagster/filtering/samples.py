"""From sales with incomes to pairs of buyers, by the filtering paper's rules."""

import warnings

import pandas as pd

from housing_dagster.estimators.base import POOLED
from housing_dagster.frames import checked, load_table, optional_numbers, require_columns, typed
from housing_dagster.pipeline.outcomes import lost_outcomes
from housing_dagster.schemas.filtering import INCOME_PAIRS, SURVEY_ARRIVALS
from housing_dagster.schemas.inputs import RAW_CPI
from housing_dagster.schemas.sales import SALES
from housing_dagster.study.settings import Filtering
from housing_dagster.warehouse.scratch import scratch_database
from housing_dagster.warehouse.sql import (
    Connection,
    count_reasons,
    define_view,
    run_sql,
    sql_text,
)

BUYER_RULES = {
    "max_price",
    "min_loan_to_value",
    "min_income",
    "max_income",
    "max_debt_to_income",
    "built_after",
}
PAIR_RULES = {"max_income_change", "tear_down_years", "year_built"}
BUYER_OUTCOMES = {"buyers with an income": "buyer_income IS NOT NULL"}
PAIR_OUTCOMES = {
    "pairs in which income fell": "log_income_change < 0",
    "pairs in which income rose": "log_income_change > 0",
}


def make_income_pairs(sales: pd.DataFrame, cpi: pd.Series, **options: object) -> pd.DataFrame:
    """Pair each buyer's real income with that of the home's next buyer, by the paper's rules.

    Args:
        sales: Sales, with property_id, sale_date, price and buyer_income, which is yearly and
            nominal. market is optional. A rule is applied only if its column is there:
            owner_occupied, corporate_owner, units, loan_amount, debt_to_income or year_built.
        cpi: The levels of a consumer price index, by date.
        **options: The settings of [filtering], of which these bear on the pairs.
            dollar_year: Real incomes are in this year's dollars (2018).
            max_price: A dearer purchase is dropped (2,000,000).
            min_loan_to_value: So is one whose loan is a smaller share of the price (0.2).
            min_income: A buyer's nominal income must be above this (12,000).
            max_income: It must be below this (1,199,988).
            max_debt_to_income: A buyer with a higher ratio is dropped (1).
            built_after: A home built in or before this year is dropped (1900).
            max_income_change: The most that log real income may change a year in a pair (0.6).
            tear_down_years: The most that a pair's two years built may differ by (1).
            year_built: Whether the "older" (the default) or "newer" of them gives the home's age.

    Returns:
        A row for each pair, with the columns of `income_pairs`, such as years, log_income_change
        and log_price_change. Its `attrs["excluded"]` counts what each rule set aside.

    Raises:
        ValueError: A column or a setting is wrong.
    """
    settings = checked(Filtering, **options)
    levels = pd.DataFrame({"date": cpi.index, "value": cpi.to_numpy()}).dropna(subset="value")
    with scratch_database() as db:
        load_table(db, SALES, _as_sales(sales))
        load_table(db, RAW_CPI, typed(levels, dates=["date"], amounts=["value"]))
        load_table(db, SURVEY_ARRIVALS)
        define_view(db, "unlinked_sales", called="linked_sales")
        buyers = judge_buyers(db, settings)
        db.execute(f"CREATE TABLE buyer_arrivals AS FROM {buyers} WHERE reason IS NULL")
        judged = run_sql(db, "income_pairs", **settings.model_dump(include=PAIR_RULES))
        for lost in lost_outcomes(db, buyers, BUYER_OUTCOMES) + lost_outcomes(
            db, judged, PAIR_OUTCOMES
        ):
            warnings.warn(lost, stacklevel=2)
        pairs = db.execute(
            f"""SELECT {", ".join(INCOME_PAIRS.columns)} FROM {judged} WHERE reason IS NULL
                ORDER BY market, property_id, first_date"""
        ).df()
        pairs.attrs["excluded"] = count_reasons(db, buyers) | count_reasons(db, judged)
    return pairs


def judge_buyers(db: Connection, settings: Filtering) -> str:
    """Return the view of `linked_sales` with each one's real income and `reason`."""
    run_sql(db, "deflator", dollar_year=settings.dollar_year)
    dated = db.execute("SELECT DISTINCT source_file FROM sales WHERE year_built IS NOT NULL").df()
    (deflator,) = db.sql(sql_text("deflator_list")).to_arrow_table().to_pylist()
    rules = settings.model_dump(include=BUYER_RULES) | deflator
    files = list(dated["source_file"])
    return define_view(db, "buyer_arrivals", "new_buyer_arrivals", files_with_years=files, **rules)


def as_income_pairs(data: pd.DataFrame, cpi: pd.Series | None, **options: object) -> pd.DataFrame:
    """Return pairs with a sample, a market and a home each, from sales or from pairs."""
    if "log_income_change" not in data:
        require_columns(data, ["buyer_income"])
        if cpi is None:
            raise ValueError("Sales need `cpi`, a Series of levels by date, to deflate incomes.")
        return make_income_pairs(data, cpi, **options)
    codes = [name for name in ("market", "property_id") if name in data]
    pairs = typed(data, codes, amounts=["years"], numbers=["log_income_change"])
    pairs = pairs.reset_index(drop=True)
    usual = {"sample": "buyers", "market": POOLED, "property_id": pairs.index}
    pairs = pairs.assign(**{name: value for name, value in usual.items() if name not in pairs})
    return pairs.astype(dict.fromkeys(usual, str))


def caveat_of(pairs: pd.DataFrame) -> str | None:
    """Say what pairs that come from a study rest on."""
    marks = pairs.reindex(columns=["matched", "after_vacancy"]).isin([True]).any()
    with scratch_database() as db:
        load_table(db, INCOME_PAIRS, marks.to_frame().T.assign(market=POOLED))
        caveat: str | None = db.execute(sql_text("filtering_caveats")).fetchall()[0][-1]
    return caveat


def _as_sales(data: pd.DataFrame) -> pd.DataFrame:
    """Return the sales in the order of their table. A home's sales on one day must agree."""
    require_columns(data, ["buyer_income"])
    codes = [name for name in ("market", "property_id") if name == "property_id" or name in data]
    sales = typed(data, codes, ["sale_date"], ["price"])
    sales["buyer_income"] = optional_numbers(sales["buyer_income"])
    sales = sales.assign(market=sales.get("market", POOLED), source_file="", source_row=1)
    sales = sales.astype({"market": str, "property_id": str})
    key = ["market", "property_id", "sale_date"]
    sales = sales.drop_duplicates([*key, "price", "buyer_income"])
    return sales.drop_duplicates(key, keep=False).sort_values(key)
