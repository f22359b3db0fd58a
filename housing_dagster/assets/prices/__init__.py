"""Price indexes and price tiers."""

from housing_dagster.assets.prices import indexes, tiers
from housing_dagster.pipeline.step import Step
from housing_dagster.study.config import Config


def steps(config: Config) -> list[Step]:
    return [*indexes.steps(config), *tiers.steps(config)]
