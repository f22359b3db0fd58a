"""Appraisals, their pairs, and transitions between conditions."""

from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.schemas.inputs import RAW_APPRAISALS
from housing_dagster.schemas.sales import APPRAISAL_PAIRS, APPRAISALS, CONDITION_TRANSITIONS
from housing_dagster.study.config import Config

GROUP = "appraisals"
DATE_LIMITS = {"earliest_date", "latest_date"}


def steps(config: Config) -> list[Step]:
    return [
        Step(
            (APPRAISALS,),
            GROUP,
            _appraisals,
            reads=(RAW_APPRAISALS,),
            settings=config.cleaning.model_dump(include=DATE_LIMITS),
            screens=True,
            outcomes={"appraisals": "true", "appraisals of poor condition": "condition >= 'C5'"},
        ),
        Step(
            (APPRAISAL_PAIRS,),
            GROUP,
            lambda build: [Rows(build.sql("appraisal_pairs"))],
            reads=(APPRAISALS,),
        ),
        Step(
            (CONDITION_TRANSITIONS,),
            GROUP,
            lambda build: [Rows(build.sql("condition_transitions"))],
            reads=(APPRAISAL_PAIRS,),
        ),
    ]


def _appraisals(build: Build) -> list[Rows]:
    judged = build.sql("appraisals", **build.config.cleaning.model_dump(include=DATE_LIMITS))
    return [Rows(judged, build.count("raw_appraisals"))]
