"""The filtering study's sample: from sales and surveys to pairs of arriving households."""

from housing_dagster.assets.filtering.waterfall import waterfall
from housing_dagster.assets.sales.requirements import HOME_IDS, sales_column
from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.schemas import filtering as tables
from housing_dagster.schemas.inputs import RAW_CPI, RAW_HOUSING_SURVEY
from housing_dagster.schemas.sales import SALES
from housing_dagster.study.config import Config
from housing_dagster.warehouse.sql import sql_text

GROUP = "filtering"
BUYERS = (HOME_IDS, sales_column("buyer_income"))
"""What pairs of buyers require. A survey alone also gives income_pairs."""
BUYER_RULES = {
    "max_price",
    "min_loan_to_value",
    "min_income",
    "max_income",
    "max_debt_to_income",
    "built_after",
}
PAIR_RULES = {"max_income_change", "tear_down_years", "year_built"}


def steps(config: Config) -> list[Step]:
    def settings(*names: str) -> dict[str, object]:
        return config.filtering.model_dump(include=set(names))

    return [
        Step(
            (tables.BUYER_ARRIVALS,),
            GROUP,
            _buyer_arrivals,
            reads=(SALES, RAW_CPI),
            settings=settings("dollar_year", *BUYER_RULES),
            screens=True,
            outcomes={"buyers with an income": "buyer_income IS NOT NULL"},
            requires=BUYERS,
        ),
        Step(
            (tables.SURVEY_ARRIVALS,),
            GROUP,
            _survey_arrivals,
            reads=(RAW_HOUSING_SURVEY, RAW_CPI),
            settings=settings("dollar_year", "survey_arrival_years"),
            screens=True,
            outcomes={
                f"arriving {tenure}s": f"tenure = '{tenure}' AND arrived"
                for tenure in ("owner", "renter")
            },
        ),
        Step(
            (tables.INCOME_PAIRS,),
            GROUP,
            _income_pairs,
            reads_if_built=(tables.BUYER_ARRIVALS, tables.SURVEY_ARRIVALS),
            settings=settings(*PAIR_RULES),
            screens=True,
            outcomes={
                "pairs in which income fell": "log_income_change < 0",
                "pairs in which income rose": "log_income_change > 0",
            },
        ),
        Step(
            (tables.FILTERING_SUMMARY, tables.FILTERING_WATERFALL),
            GROUP,
            lambda build: [Rows(build.sql("filtering_summary")), waterfall(build)],
            reads=(tables.INCOME_PAIRS,),
            reads_if_built=(SALES, tables.BUYER_ARRIVALS, tables.SURVEY_ARRIVALS),
        ),
    ]


def _buyer_arrivals(build: Build) -> list[Rows]:
    settings = build.config.filtering
    build.sql("deflator", dollar_year=settings.dollar_year)
    dated = build.frame("SELECT DISTINCT source_file FROM sales WHERE year_built IS NOT NULL")
    (deflator,) = build.db.sql(sql_text("deflator_list")).to_arrow_table().to_pylist()
    rules = settings.model_dump(include=BUYER_RULES) | deflator
    judged = build.view("buyer_arrivals", files_with_years=list(dated["source_file"]), **rules)
    notes = build.skipped_rules(
        "sales",
        {
            "not_owner_occupied": "owner_occupied",
            "corporate_owner": "corporate_owner",
            "several_units": "units",
            "low_loan_to_value": "loan_amount",
            "high_debt_to_income": "debt_to_income",
            "built_too_early and tear_down": "year_built",
        },
    )
    return [Rows(judged, build.count("sales"), notes)]


def _survey_arrivals(build: Build) -> list[Rows]:
    settings = build.config.filtering
    build.sql("deflator", dollar_year=settings.dollar_year)
    judged = build.sql("survey_arrivals", survey_arrival_years=settings.survey_arrival_years)
    return [Rows(judged, build.count("raw_housing_survey"))]


def _income_pairs(build: Build) -> list[Rows]:
    judged = build.sql("income_pairs", **build.config.filtering.model_dump(include=PAIR_RULES))
    return [Rows(judged, sum(map(build.consecutive_pairs, ("buyer_arrivals", "survey_arrivals"))))]
