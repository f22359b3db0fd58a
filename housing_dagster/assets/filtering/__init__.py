"""Filtering: whether homes pass to lower- or higher-income households as they age."""

from housing_dagster.assets.filtering import rates, sample, selection, spatial, structural
from housing_dagster.pipeline.step import Step
from housing_dagster.study.config import Config


def steps(config: Config) -> list[Step]:
    return [
        *sample.steps(config),
        *selection.steps(config),
        *structural.steps(config),
        *rates.steps(config),
        *spatial.steps(config),
    ]
