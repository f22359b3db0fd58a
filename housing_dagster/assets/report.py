"""The market profile, and the report on all that the study has built."""

from collections.abc import Sequence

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

GROUP, FOLDER = "report", "report"
RESULTS = (
    indexes.PRICE_INDEX,
    filtering_results.FILTERING_RATES,
    affordability.DHAI,
    tax.TAX_BENEFITS,
)
DETAILS = (
    indexes.TIER_INDEX,
    indexes.TIER_TEST,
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
            lambda build: [Rows(build.sql("market_profile", **chosen))],
            reads_if_built=(*RESULTS, *DETAILS),
            settings=chosen,
        ),
        Step(
            (REPORT,),
            GROUP,
            _report,
            reads=(*tables, MARKET_PROFILE),
            settings=config.model_dump(mode="json"),
            writes=(f"{FOLDER}/index.html",),
        ),
    ]


def _report(build: Build) -> list[Rows]:
    from housing_dagster.assets.graph import build_graph
    from housing_dagster.report.site import write_site

    folder = build.study.folder / FOLDER
    return [Rows(write_site(build, build_graph(build.study), folder))]
