"""The filtering study's sample: from sales and surveys to pairs of arriving households."""

import pandas as pd

from housing_dagster.pipeline.step import Build, Rows, Step, stack
from housing_dagster.schemas import filtering as tables
from housing_dagster.schemas.inputs import RAW_CPI, RAW_HOUSING_SURVEY
from housing_dagster.schemas.sales import SALES
from housing_dagster.study.config import Config
from housing_dagster.warehouse.sql import count_reasons

GROUP = "filtering"
BUYER_RULES = {
    "max_price",
    "min_loan_to_value",
    "min_income",
    "max_income",
    "max_debt_to_income",
    "built_after",
}
PAIR_RULES = {"max_income_change", "tear_down_years", "year_built"}
# For each input, the tables that its rows pass through, with their rules in order.
STAGES = {
    "sales": {
        "sales": "placeholder_date future_date outside_dates no_market nominal_price multi_parcel "
        "before_construction same_month conflicting_prices duplicate",
        "buyer_arrivals": "missing_income high_price low_loan_to_value low_income high_income "
        "high_debt_to_income missing_year_built built_too_early no_cpi",
        "income_pairs": "tear_down trimmed_income_change",
    },
    "housing_survey": {
        "survey_arrivals": "duplicate neither_owner_nor_renter not_a_recent_arrival "
        "no_income no_cpi",
        "income_pairs": "same_household tenure_changed",
    },
}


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
        ),
        Step(
            (tables.SURVEY_ARRIVALS,),
            GROUP,
            _survey_arrivals,
            reads=(RAW_HOUSING_SURVEY, RAW_CPI),
            settings=settings("dollar_year", "survey_arrival_years"),
            screens=True,
        ),
        Step(
            (tables.INCOME_PAIRS,),
            GROUP,
            _income_pairs,
            reads_if_built=(tables.BUYER_ARRIVALS, tables.SURVEY_ARRIVALS),
            settings=settings(*PAIR_RULES),
            screens=True,
        ),
        Step(
            (tables.FILTERING_SUMMARY, tables.FILTERING_WATERFALL),
            GROUP,
            lambda build: [Rows(build.sql("filtering_summary")), _waterfall(build)],
            reads=(tables.INCOME_PAIRS,),
            reads_if_built=(SALES, tables.BUYER_ARRIVALS, tables.SURVEY_ARRIVALS),
        ),
    ]


def _buyer_arrivals(build: Build) -> list[Rows]:
    settings = build.config.filtering
    build.sql("deflator", dollar_year=settings.dollar_year)
    judged = build.sql("buyer_arrivals", **settings.model_dump(include=BUYER_RULES))
    notes = build.skipped_rules(
        "sales",
        {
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


def _waterfall(build: Build) -> Rows:
    stored, parts = set(build.frame("SELECT database_name FROM duckdb_databases()").iloc[:, 0]), []
    for source, stages in STAGES.items():
        first, *_, arrivals, pairs = next(iter(stages)), *stages
        if f"stored_{arrivals}" not in stored:
            continue
        rows = [(first, "start", 0)]
        for stage, listed in stages.items():
            found, rules = count_reasons(build.db, f"stored_{stage}.excluded"), listed.split()
            if stage == pairs:
                homes = build.count(arrivals) - build.consecutive_pairs(arrivals)
                rows.append((stage, "first_arrival", homes))
            else:
                # The file's own filters and unreadable rows come before the listed rules.
                rules = [*sorted(set(found).difference(rules)), *rules]
            rows += [(stage, rule, found.get(rule, 0)) for rule in rules]
        frame = pd.DataFrame(rows, columns=["stage", "rule", "removed"])
        start = build.count(first) + build.count(f"stored_{first}.excluded")
        remaining = start - frame["removed"].cumsum()
        parts.append(frame.assign(source=source, step=frame.index, remaining=remaining))
    return stack(tables.FILTERING_WATERFALL, parts)
