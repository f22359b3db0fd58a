"""Loan-to-value distributions and foreclosure behaviour."""

from housing_dagster.assets.ltv import fits, sample
from housing_dagster.pipeline.step import Step
from housing_dagster.study.config import Config


def steps(config: Config) -> list[Step]:
    return [*sample.steps(config), *fits.steps(config)]
