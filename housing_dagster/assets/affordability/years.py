"""The partitioning by year."""

from housing_dagster.pipeline.step import Partitioning
from housing_dagster.schemas import inputs
from housing_dagster.study.affordability_settings import SURVEY
from housing_dagster.study.config import Config


def years(config: Config) -> Partitioning:
    settings = config.affordability
    source = settings.expectations
    needed = [inputs.RAW_HOUSE_PRICE_INDEXES, inputs.RAW_MORTGAGE_RATES, inputs.RAW_FAMILY_INCOMES]
    optional = [inputs.RAW_ALTERNATIVE_EXPECTATIONS]
    if source == SURVEY:
        needed.append(inputs.RAW_EXPECTATIONS)
    else:
        optional.append(inputs.RAW_EXPECTATIONS)
    return Partitioning(
        "years",
        "year",
        tuple(needed),
        "house price indexes, mortgage rates, family incomes and expectations share no year.",
        sources_if_built=tuple(optional),
        parameters={
            "source": source,
            "backcast": settings.backcast != "none" and source == SURVEY,
            "income_years": settings.max_extrapolated_years if settings.fill_incomes else 0,
            "expectation_quarters": settings.max_carried_quarters,
        },
    )
