"""Appraisals, their pairs, and transitions between conditions."""

from housing_dagster.assets.sales.markets import apart_from_pooled
from housing_dagster.pipeline.outcomes import large_losses
from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.schemas.inputs import RAW_APPRAISALS
from housing_dagster.schemas.sales import APPRAISAL_PAIRS, APPRAISALS, CONDITION_TRANSITIONS
from housing_dagster.study.config import Config

GROUP = "appraisals"
DATE_LIMITS = {"earliest_date", "latest_date"}
RECODE_THE_GRADES = (
    "Ratings run from C1 (new) to C6. Say what the file's own stand for, as in "
    'recode.condition = { Good = "C3", Fair = "C4" }.'
)


def steps(config: Config) -> list[Step]:
    return [
        Step(
            (APPRAISALS,),
            GROUP,
            _appraisals,
            reads=(RAW_APPRAISALS,),
            settings=config.cleaning.model_dump(include=DATE_LIMITS),
            screens=True,
            outcomes={"appraisals of poor condition": "condition >= 'C5'"},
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
    placed = apart_from_pooled(build.db, "raw_appraisals")
    build.db.execute(f"CREATE TEMP VIEW placed_appraisals AS {placed}")
    judged = build.sql("appraisals", **build.config.cleaning.model_dump(include=DATE_LIMITS))
    rows = build.count("raw_appraisals")
    remedies = {"unknown_condition": RECODE_THE_GRADES}
    return [Rows(judged, rows, warnings=large_losses(build.db, judged, rows, remedies))]
