"""The market profile, and the report on all that the study has built."""

from collections.abc import Sequence
from functools import partial

from housing_dagster.assets.report.profile import market_profile
from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.schemas import (
    affordability,
    filtering,
    filtering_results,
    geography,
    ltv,
    prices,
    tax,
)
from housing_dagster.schemas.report import MARKET_PROFILE, REPORT
from housing_dagster.schemas.sales import SALES
from housing_dagster.study.config import Config

GROUP, FOLDER = "report", "report"
RESULTS = (
    prices.INDEX_VERDICT,
    filtering_results.FILTERING_RATES,
    affordability.DHAI,
    tax.TAX_BENEFITS,
)
DETAILS = (
    prices.TIER_INDEX,
    prices.TIER_TEST,
    prices.TIER_VERDICT,
    prices.REFEREE_INDEX,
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
            partial(market_profile, chosen),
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


def _report(build: Build) -> list[Rows]:
    # Imported here so that a run with nothing to do does not wait for the templates to load.
    from housing_dagster.report.site import write_site

    assert build.graph
    return [Rows(write_site(build, build.graph, build.study.folder / FOLDER))]
