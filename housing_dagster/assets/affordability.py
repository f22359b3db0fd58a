"""Owner cost and the affordability index, partitioned by year."""

import numpy as np
import pandas as pd

from housing_dagster import taxes
from housing_dagster.estimators.owner_cost import owner_cost
from housing_dagster.pipeline.partitions import YEARS
from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.schemas.affordability import DHAI, OWNER_COST
from housing_dagster.states import find_state
from housing_dagster.study.config import Config
from housing_dagster.study.settings import Affordability

GROUP = "affordability"


def steps(config: Config) -> list[Step]:
    return [
        Step(
            (OWNER_COST,),
            GROUP,
            _owner_cost,
            reads=YEARS.sources,
            settings=config.affordability.model_dump(exclude={"income_share"}),
            partitioning=YEARS,
        ),
        Step(
            (DHAI,),
            GROUP,
            _dhai,
            reads=(OWNER_COST,),
            settings={"income_share": config.affordability.income_share},
            partitioning=YEARS,
        ),
    ]


def _owner_cost(build: Build) -> list[Rows]:
    settings = build.config.affordability
    areas = [
        area.model_dump()
        | {"area": name, "state": find_state(area.state).fips if area.state else taxes.NO_STATE}
        for name, area in settings.areas.items()
    ]
    build.db.register("areas", pd.DataFrame(areas))
    homes = build.frame(f"FROM {build.sql('owner_cost_inputs', years=_years(build))}")
    complete = homes["status"] == "ok"
    law_year = homes["year"].clip(taxes.FIRST_LAW_YEAR, taxes.LAST_LAW_YEAR)
    homes["tax_law_year"] = law_year.where(complete)
    homes["income_tax_rate"] = _income_tax_rate(homes[complete], settings)
    upkeep = settings.depreciation + settings.insurance + settings.transaction_cost
    homes["owner_cost"] = owner_cost(homes, upkeep)

    first_gaps = homes[~complete].sort_values(["area", "period"]).groupby("area")["status"].first()
    never_complete = first_gaps.drop(homes.loc[complete, "area"].unique(), errors="ignore")
    notes = [f"{area} has no owner cost: {gap}." for area, gap in never_complete.items()]
    return [Rows(homes, notes=notes)]


def _income_tax_rate(homes: pd.DataFrame, settings: Affordability) -> pd.Series:
    assumed_state_rate = (homes["state"] == taxes.NO_STATE) * settings.average_state_tax_rate
    loan = settings.loan_to_value * homes["home_value"]
    deductible_loan = loan.clip(upper=taxes.principal_cap(homes["tax_law_year"]))
    rates = taxes.deduction_rates(
        pd.DataFrame(
            {
                "year": homes["tax_law_year"],
                "state_fips": homes["state"],
                "wages": homes["family_income"],
                "property_tax": homes["property_tax_rate"] * homes["home_value"],
                "mortgage_interest": homes["mortgage_rate"] * deductible_loan,
                "other_state_taxes": assumed_state_rate * homes["family_income"],
            }
        )
    )
    itemizes = rates["federal"] > 0
    return pd.Series(
        np.where(itemizes, rates["federal"] + rates["state"] + assumed_state_rate, 0.0), homes.index
    )


def _dhai(build: Build) -> list[Rows]:
    years, share = _years(build), build.config.affordability.income_share
    return [Rows(build.sql("dhai", years=years, income_share=share))]


def _years(build: Build) -> list[int]:
    return [int(year) for year in build.partitions]
