"""Sales linked to a recorder's loans and to HMDA's, for filtering and loan-to-value."""

from housing_dagster.assets.linking import hmda, mortgages
from housing_dagster.pipeline.step import Step
from housing_dagster.study.config import Config


def steps(config: Config) -> list[Step]:
    return [*mortgages.steps(config), *hmda.steps(config)]
