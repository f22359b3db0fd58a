"""The LTV sample, its loans, and what is seen of them at sales."""

from housing_dagster.assets.linking.linked_sales import LINKS, link_sales, matches_hmda
from housing_dagster.assets.sales.markets import MARKETS
from housing_dagster.assets.sales.requirements import HOME_IDS, sales_have
from housing_dagster.pipeline.requirements import Requirement
from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.schemas.inputs import (
    DEED_FLAGS,
    HOME_FEATURES,
    RAW_MORTGAGE_RATES,
    RAW_REFINANCINGS,
)
from housing_dagster.schemas.linking import RECORDED_LOANS
from housing_dagster.schemas.ltv import LOANS, LTV_ACTIVITY, LTV_AT_SALE, LTV_SALES, LTV_SUMMARY
from housing_dagster.schemas.sales import SALES
from housing_dagster.study.config import Config
from housing_dagster.study.ltv_settings import Ltv, LtvRules
from housing_dagster.warehouse.sql import define_view

GROUP = "ltv"
RULES_COLUMNS = (*HOME_FEATURES, *DEED_FLAGS, "square_feet")
LOAN_AMOUNTS = Requirement(
    "a loan_amount column in [[sales]] or [[mortgages]] or [[hmda]] or [ltv] assumed_ltv",
    lambda given: (
        bool(given.config.ltv.assumed_ltv or given.config.mortgages)
        or sales_have(given, "loan_amount")
        or matches_hmda(given)
    ),
)
RATES_TO_AMORTIZE = Requirement(
    "[mortgage_rates] or [ltv] amortization_years = 0",
    lambda given: bool(given.config.mortgage_rates) or not given.config.ltv.amortization_years,
)
# A file of loans also has those of homes and owners that the sales never show.
OWN_REFINANCINGS = (
    "purpose = 'refinancing' "
    "AND coalesce(reason, '') NOT IN ('home_not_in_sample', 'before_first_sale')"
)


def steps(config: Config) -> list[Step]:
    return [
        Step(
            (LTV_SALES,),
            GROUP,
            _sales,
            reads=(SALES,),
            reads_if_built=(RAW_MORTGAGE_RATES, *LINKS),
            settings=_rules(config.ltv),
            screens=True,
            outcomes={
                # A foreclosure that is resold within its quarter passes its flag to that resale.
                "foreclosures": "foreclosure AND NOT resold_within_quarter",
                "resales at a loss": "log_return < 0",
                "resales at a gain": "log_return > 0",
                "sales with a loan": "loan_amount > 0",
            },
            requires=(HOME_IDS, LOAN_AMOUNTS, RATES_TO_AMORTIZE),
        ),
        Step(
            (LOANS,),
            GROUP,
            _loans,
            reads=(LTV_SALES,),
            reads_if_built=(RAW_MORTGAGE_RATES, RAW_REFINANCINGS, RECORDED_LOANS),
            settings={"amortization_years": config.ltv.amortization_years},
            screens=True,
            outcomes={"refinancings": OWN_REFINANCINGS},
        ),
        Step(
            (LTV_AT_SALE, LTV_ACTIVITY, LTV_SUMMARY),
            GROUP,
            _at_sale,
            reads=(LTV_SALES, LOANS),
            settings={"sample": config.ltv.sample[0]},
            partitioning=MARKETS,
        ),
    ]


def _rules(settings: Ltv) -> dict[str, object]:
    return settings.model_dump(include={*LtvRules.model_fields, "assumed_ltv"}) | {
        "amortized": settings.amortization_years > 0,
        "needs_characteristics": any(model in ("D", "E", "F") for model in settings.models),
    }


def _sales(build: Build) -> list[Rows]:
    settings = build.config.ltv
    define_view(build.db, "monthly_rates")
    link_sales(build)
    judged = build.sql("ltv_sales", **_rules(settings))
    notes: list[str] = []
    warnings: list[str] = []
    kept = f"(FROM {judged} WHERE reason IS NULL)"
    if absent := [column for column in RULES_COLUMNS if not build.count("sales", column)]:
        notes.append(f"Rules skipped: no {', '.join(absent)}.")
    if blank := build.count(kept, "nullif(blank_loan AND loan_amount IS NOT NULL, false)"):
        taken = "count as bought with no loan. If they are unknown, set [ltv] assumed_ltv"
        if settings.assumed_ltv:
            taken = f"are ASSUMED to have borrowed {settings.assumed_ltv:.0%} of the price"
        told = warnings if settings.assumed_ltv else notes
        told.append(f"{blank:,} of {build.count(kept):,} sales have no loan_amount, and {taken}.")
    if outside := build.count(f"(FROM {judged} WHERE reason = 'outside_mortgage_rates')"):
        warnings.append(f"{outside:,} sales lie outside the dates of [mortgage_rates].")
    if unknown := build.count(f"(FROM {judged} WHERE loan_amount IS NULL)"):
        notes.append(f"{unknown:,} sales have an unknown loan, so their buyers are not followed.")
    matched = bool(build.count(judged, "matched"))
    return [Rows(judged, build.count("sales"), notes, warnings, confidential=matched)]


def _loans(build: Build) -> list[Rows]:
    define_view(build.db, "monthly_rates")
    define_view(build.db, "recorded_refinancings")
    judged = build.sql("loans", term_months=12 * build.config.ltv.amortization_years)
    offered = ("ltv_sales", "raw_refinancings", "recorded_refinancings")
    return [Rows(judged, sum(map(build.count, offered)))]


def _at_sale(build: Build) -> list[Rows]:
    markets, sample = list(build.partitions), build.config.ltv.sample[0]
    build.sql("ltv_caveats")
    at_sale = build.sql("ltv_at_sale", markets=markets, sample=sample)
    return [Rows(at_sale), Rows(build.sql("ltv_activity")), Rows(build.sql("ltv_summary"))]
