"""The Dynamic Housing Affordability Index."""

from housing_dagster.assets.affordability import comparison, dhai, home_values, inputs
from housing_dagster.pipeline.step import Step
from housing_dagster.study.config import Config


def steps(config: Config) -> list[Step]:
    return [
        *home_values.steps(config),
        *inputs.steps(config),
        *dhai.steps(config),
        *comparison.steps(config),
    ]
