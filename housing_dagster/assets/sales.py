"""Clean sales and repeat pairs."""

from housing_dagster.errors import DataError
from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.schemas.inputs import RAW_PROPERTIES, RAW_SALES
from housing_dagster.schemas.sales import REPEAT_PAIRS, SALES
from housing_dagster.study.config import Config


def steps(config: Config) -> list[Step]:
    return [
        Step(
            (SALES,),
            "sales",
            _sales,
            reads=(RAW_SALES,),
            reads_if_built=(RAW_PROPERTIES,),
            settings=config.cleaning.model_dump(),
            screens=True,
        ),
        Step(
            (REPEAT_PAIRS,),
            "sales",
            _repeat_pairs,
            reads=(SALES,),
            settings=config.price_index.model_dump(include={"min_holding_months", "trim"}),
            screens=True,
        ),
    ]


def _sales(build: Build) -> list[Rows]:
    judged = build.sql("sales", **build.config.cleaning.model_dump())
    if build.count(judged, "reason") == build.count(judged):
        commonest = build.frame(f"SELECT mode(reason) FROM {judged}").iloc[0, 0]
        raise DataError(
            f"Every sale was set aside, most for {commonest}. "
            "Check `columns`, `decimal` and the [cleaning] settings in housing.toml."
        )
    notes = build.skipped_rules(
        judged, {"multi_parcel": "deed_id", "before_construction": "year_built"}
    )
    return [Rows(judged, build.count("raw_sales"), notes)]


def _repeat_pairs(build: Build) -> list[Rows]:
    rules = build.config.price_index
    judged = build.sql(
        "repeat_pairs",
        min_holding_months=rules.min_holding_months,
        trim_low=rules.trim[0],
        trim_high=rules.trim[1],
    )
    return [Rows(judged, build.consecutive_pairs("sales"))]
