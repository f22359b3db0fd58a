"""Clean sales, repeat pairs and appraisals, which several analyses read."""

from housing_dagster.assets.sales import appraisals, cleaning, tracts, unused
from housing_dagster.pipeline.step import Step
from housing_dagster.study.config import Config


def steps(config: Config) -> list[Step]:
    return [
        *tracts.steps(config),
        *cleaning.steps(config),
        *unused.steps(config),
        *appraisals.steps(config),
    ]
