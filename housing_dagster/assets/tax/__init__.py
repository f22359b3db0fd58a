"""Where the tax benefits of owning go."""

from housing_dagster.assets.tax import benefits, census
from housing_dagster.pipeline.step import Step
from housing_dagster.study.config import Config


def steps(config: Config) -> list[Step]:
    return [*census.steps(config), *benefits.steps(config)]
