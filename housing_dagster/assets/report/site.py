"""The market profile, and the report on all that the study has built."""

from collections.abc import Sequence
from functools import partial

from housing_dagster.estimators.prices.index_verdict import FROM_ALL_SALES
from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.schemas import (
    affordability,
    filtering,
    filtering_results,
    geography,
    indexes,
    ltv,
    tax,
)
from housing_dagster.schemas.report import MARKET_PROFILE, REPORT
from housing_dagster.schemas.sales import SALES
from housing_dagster.study.config import Config
from housing_dagster.warehouse.sql import define_view

GROUP, FOLDER = "report", "report"
RESULTS = (
    indexes.INDEX_VERDICT,
    filtering_results.FILTERING_RATES,
    affordability.DHAI,
    tax.TAX_BENEFITS,
)
DETAILS = (
    indexes.TIER_INDEX,
    indexes.TIER_TEST,
    indexes.TIER_VERDICT,
    indexes.REFEREE_INDEX,
    filtering.INCOME_PAIRS,
    ltv.LTV_DISTRIBUTION,
    tax.TAX_MATCHING,
    geography.RAW_METRO_DEFINITIONS,
    geography.RAW_METRO_CENTERS,
    SALES,
)


def steps(config: Config, earlier: Sequence[Step]) -> list[Step]:
    tables = tuple(table for step in earlier for table in step.tables)
    if {table.name for table in RESULTS}.isdisjoint(table.name for table in tables):
        return []
    chosen: dict[str, object] = {"sample": config.ltv.sample[0], "models": list(config.ltv.models)}
    chosen["matching"] = config.tax_benefits.matching
    return [
        Step(
            (MARKET_PROFILE,),
            GROUP,
            partial(_profile, chosen),
            reads_if_built=(*RESULTS, *DETAILS),
            settings=chosen,
        ),
        Step(
            (REPORT,),
            GROUP,
            _report,
            reads=(*tables, MARKET_PROFILE),
            settings=config.model_dump(mode="json"),
            gathers=True,
            writes=(f"{FOLDER}/index.html",),
        ),
    ]


def _profile(chosen: dict[str, object], build: Build) -> list[Rows]:
    define_view(build.db, "leading_indexes")
    define_view(build.db, "quoted_tiers")
    return [Rows(build.sql("market_profile", from_all_sales=list(FROM_ALL_SALES), **chosen))]


def _report(build: Build) -> list[Rows]:
    # Imported here so that a run with nothing to do does not wait for the templates to load.
    from housing_dagster.report.site import write_site

    assert build.graph
    return [Rows(write_site(build, build.graph, build.study.folder / FOLDER))]
