"""A recorder's loans, as purchase loans and refinancings of the homes in the sales."""

from housing_dagster.assets.linking.linked_sales import GROUP
from housing_dagster.assets.sales.requirements import HOME_IDS
from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.schemas.linking import LOAN_COVERAGE, RECORDED_LOANS, SALE_LOANS
from housing_dagster.schemas.linking_inputs import RAW_LEGALS, RAW_MORTGAGES
from housing_dagster.schemas.sales import SALES
from housing_dagster.study.config import Config
from housing_dagster.study.linking_settings import MortgageRules


def steps(config: Config) -> list[Step]:
    rules = config.linking.model_dump(include=set(MortgageRules.model_fields))
    return [
        Step(
            (RECORDED_LOANS, SALE_LOANS, LOAN_COVERAGE),
            GROUP,
            _recorded_loans,
            reads=(RAW_MORTGAGES, SALES),
            reads_if_built=(RAW_LEGALS,),
            settings=rules | {"nominal_price": config.cleaning.nominal_price},
            screens=True,
            outcomes={"loans on homes in the sales": "has_home"},
            requires=(HOME_IDS,),
        )
    ]


def _recorded_loans(build: Build) -> list[Rows]:
    rules = build.config.linking
    build.sql("parcel_loans", nominal_amount=build.config.cleaning.nominal_price)
    build.sql("mortgaged_homes")
    build.sql("judged_loans", **rules.model_dump(include={"days_before", "days_after"}))
    build.sql("liens", **rules.model_dump(include={"simultaneous_days", "second_lien_below"}))
    first_year, last_year = rules.covered_years or (None, None)
    sale_loans = build.sql("sale_loans", first_year=first_year, last_year=last_year)
    notes, warnings = _remarks(build)
    return [
        Rows(build.view("recorded_loans"), build.count("raw_mortgages"), notes, warnings),
        Rows(sale_loans),
        Rows(build.sql("loan_coverage")),
    ]


def _remarks(build: Build) -> tuple[list[str], list[str]]:
    notes, warnings = [], []
    sales = build.count("new_sale_loans")
    financed = build.count("new_sale_loans", "nullif(financing = 'loan', false)")
    uncovered = build.count("new_sale_loans", "nullif(why_unknown = 'not_covered', false)")
    if uncovered:
        notes.append(
            f"{uncovered:,} of {sales:,} sales lie where [[mortgages]] has few loans or none, so "
            "their loans are unknown. loan_coverage gives the years."
        )
    if financed < (sales - uncovered) / 4 or not financed:
        warnings.append(
            f"Only {financed:,} of {sales:,} sales have a purchase loan. Check that [[mortgages]] "
            "builds property_id as [[sales]] does, and that it holds all the loans of its years."
        )
    return notes, warnings
