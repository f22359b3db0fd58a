"""The filtering study's sample: from sales and surveys to pairs of arriving households."""

from housing_dagster.assets.filtering.caveats import with_caveats
from housing_dagster.assets.filtering.waterfall import waterfall
from housing_dagster.assets.linking.linked_sales import LINKS, link_sales, matches_hmda
from housing_dagster.assets.sales.requirements import HOME_IDS, sales_have
from housing_dagster.errors import ConfigurationError
from housing_dagster.filtering.samples import (
    BUYER_OUTCOMES,
    BUYER_RULES,
    PAIR_OUTCOMES,
    PAIR_RULES,
    judge_buyers,
)
from housing_dagster.pipeline.requirements import Requirement
from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.schemas import filtering as tables
from housing_dagster.schemas.inputs import RAW_CPI, RAW_HOUSING_SURVEY
from housing_dagster.schemas.sales import SALES
from housing_dagster.study.config import Config

GROUP = "filtering"
INCOMES = Requirement(
    "a buyer_income column in [[sales]] or a match to [[hmda]]",
    lambda given: sales_have(given, "buyer_income") or matches_hmda(given),
)
BUYERS = (HOME_IDS, INCOMES)
"""What pairs of buyers require. A survey alone also gives income_pairs."""


def steps(config: Config) -> list[Step]:
    def settings(*names: str) -> dict[str, object]:
        return config.filtering.model_dump(include=set(names))

    return [
        Step(
            (tables.BUYER_ARRIVALS,),
            GROUP,
            _buyer_arrivals,
            reads=(SALES, RAW_CPI),
            reads_if_built=LINKS,
            settings=settings("dollar_year", *BUYER_RULES),
            screens=True,
            outcomes=BUYER_OUTCOMES,
            requires=BUYERS,
        ),
        Step(
            (tables.SURVEY_ARRIVALS,),
            GROUP,
            _survey_arrivals,
            reads=(RAW_HOUSING_SURVEY, RAW_CPI),
            settings=settings("dollar_year", "survey_arrival_years", "arrivals_after_vacancy"),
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
            outcomes=PAIR_OUTCOMES,
        ),
        Step(
            (tables.FILTERING_SUMMARY, tables.FILTERING_WATERFALL),
            GROUP,
            lambda build: [
                with_caveats(build, Rows(build.sql("filtering_summary"))),
                waterfall(build),
            ],
            reads=(tables.INCOME_PAIRS,),
            reads_if_built=(SALES, tables.BUYER_ARRIVALS, tables.SURVEY_ARRIVALS),
        ),
    ]


def _buyer_arrivals(build: Build) -> list[Rows]:
    link_sales(build)
    judged = judge_buyers(build.db, build.config.filtering)
    notes = build.skipped_rules(
        judged,
        {
            "not_owner_occupied": "owner_occupied",
            "corporate_owner": "corporate_owner",
            "several_units": "units",
            "low_loan_to_value": "loan_amount",
            "high_debt_to_income": "debt_to_income",
            "built_too_early and tear_down": "year_built",
        },
    )
    matched = bool(build.count("linked_sales", "nullif(income_matched, false)"))
    return [Rows(judged, build.count("sales"), notes, confidential=matched or None)]


def _survey_arrivals(build: Build) -> list[Rows]:
    settings = build.config.filtering
    undated = build.frame(
        """SELECT min(source_file) FROM raw_housing_survey
           WHERE problem IS NULL AND move_in_year IS NULL"""
    ).iloc[0, 0]
    if isinstance(undated, str) and not settings.arrivals_after_vacancy:
        raise ConfigurationError(
            f"{undated} has no move-in year. To count a household as arriving when its home was "
            "vacant at the wave before, set [filtering] arrivals_after_vacancy = true. That "
            "sample is selected on vacancy."
        )
    build.sql("deflator", dollar_year=settings.dollar_year)
    judged = build.sql("survey_arrivals", survey_arrival_years=settings.survey_arrival_years)
    return [Rows(judged, build.count("raw_housing_survey"))]


def _income_pairs(build: Build) -> list[Rows]:
    judged = build.sql("income_pairs", **build.config.filtering.model_dump(include=PAIR_RULES))
    return [Rows(judged, sum(map(build.consecutive_pairs, ("buyer_arrivals", "survey_arrivals"))))]
