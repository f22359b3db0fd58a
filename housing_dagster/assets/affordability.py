"""Owner cost, the affordability index and its variants, partitioned by year."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from housing_dagster import taxes
from housing_dagster.assets.consumer_prices import ConsumerPrices
from housing_dagster.assets.home_values import GROUP
from housing_dagster.errors import ConfigurationError, suggestion
from housing_dagster.estimators.affordability.owner_cost import components
from housing_dagster.pipeline.partitions import years
from housing_dagster.pipeline.step import Build, Rows, Step, joined
from housing_dagster.schemas import affordability as tables
from housing_dagster.schemas.inputs import RAW_CPI
from housing_dagster.states import fips_codes
from housing_dagster.study.affordability_settings import Costs
from housing_dagster.study.config import Config
from housing_dagster.study.tax_settings import Reform

CURRENT_LAW = Reform()


def steps(config: Config) -> list[Step]:
    settings, partitioning = config.affordability, years(config)
    costs = settings.model_dump(include=set(Costs.model_fields))
    return [
        Step(
            (tables.OWNER_COST,),
            GROUP,
            lambda build: [Rows(_costed(build, _of_years(build, "affordability_inputs")))],
            reads=(tables.AFFORDABILITY_INPUTS,),
            settings={name: value for name, value in costs.items() if name != "income_share"},
            partitioning=partitioning,
        ),
        Step(
            (tables.DHAI,),
            GROUP,
            _dhai,
            reads=(tables.OWNER_COST, tables.EXPECTED_GROWTH),
            settings={"income_share": settings.income_share},
            partitioning=partitioning,
        ),
        Step(
            (tables.DHAI_VARIANTS,),
            GROUP,
            _variants,
            reads=(tables.AFFORDABILITY_INPUTS, tables.EXPECTED_GROWTH, tables.DHAI),
            reads_if_built=(tables.INCOME_PERCENTILES, tables.STARTER_HOMES, RAW_CPI),
            settings=costs
            | settings.model_dump(include={"scenarios"})
            | {"reforms": config.tax_benefits.model_dump()["scenarios"]},
            partitioning=partitioning,
        ),
    ]


def _of_years(build: Build, relation: str) -> pd.DataFrame:
    return build.frame(f"FROM {relation} WHERE year IN ? ORDER BY ALL", _years(build))


def _years(build: Build) -> list[int]:
    return [int(year) for year in build.partitions]


def _costed(build: Build, homes: pd.DataFrame, reform: Reform = CURRENT_LAW) -> pd.DataFrame:
    settings, complete = build.config.affordability, homes[homes["status"] == "ok"]
    by_year = complete.groupby("year") if reform.law_year and len(complete) else [(0, complete)]
    prices, savings = ConsumerPrices(build), []
    for year, own in by_year:
        growth = prices.inflation(reform.law_year, year, "the law") if year else 1.0
        savings.append(_tax_savings(own, settings, reform, growth))
    homes = homes.join(pd.concat(savings))
    upkeep = settings.model_dump(include={"depreciation", "insurance"})
    return homes.join(components(homes, upkeep | {"transaction": settings.transaction_cost}))


def _tax_savings(
    homes: pd.DataFrame, settings: Costs, reform: Reform, growth: float
) -> pd.DataFrame:
    """`growth` is that of consumer prices since the year of the reform's law."""
    law_year = homes["year"].clip(taxes.FIRST_LAW_YEAR, taxes.LAST_LAW_YEAR)
    law_year[:] = reform.law_year or law_year
    state = fips_codes(homes["state"]).fillna(taxes.NO_STATE)
    flat_rate = (state == taxes.NO_STATE) * settings.average_state_tax_rate
    value, income = homes["home_value"] / growth, homes["family_income"] / growth
    principal_cap, salt_cap = (
        None if cap is None else cap / growth
        for cap in (reform.principal_cap, reform.state_tax_cap)
    )
    loan = settings.loan_to_value * value
    covered = np.fmin(
        1, (taxes.principal_cap(law_year) if principal_cap is None else principal_cap) / loan
    )
    returns = pd.DataFrame(
        {"year": law_year, "state_fips": state, "wages": income}
        | settings.model_dump(include={"married", "children"})
        | {
            "property_tax": homes["property_tax_rate"] * value,
            "other_state_taxes": flat_rate * income,
        }
        | {"mortgage_interest": homes["mortgage_rate"] * loan * covered * reform.deducts_interest}
    )
    rates = taxes.deduction_rates(returns, salt_cap)
    rate = (rates["federal"] + rates["state"] + flat_rate).where(rates["federal"] > 0, 0)
    state_tax = taxes.income_taxes(returns, salt_cap)["state"].clip(0) + flat_rate * income
    room = (taxes.salt_cap(law_year) if salt_cap is None else salt_cap) - state_tax
    return pd.DataFrame(
        {
            "tax_law_year": law_year,
            "income_tax_rate": rate,
            "interest_saving": covered * (rate * reform.deducts_interest + reform.interest_credit),
            "property_tax_saving": rate * np.fmin(1, room.clip(0) / returns["property_tax"]),
        }
    )


def _dhai(build: Build) -> list[Rows]:
    share = build.config.affordability.income_share
    return [Rows(build.sql("dhai", years=_years(build), income_share=share))]


def _variants(build: Build) -> list[Rows]:
    share, usual = build.config.affordability.income_share, _of_years(build, "dhai")
    parts = []
    for kind, variant, homes, reform in _varied(build):
        build.progress(f"{kind} {variant}")
        rows = _costed(build, homes.reset_index(drop=True), reform)
        positive = rows["owner_cost"] > 0
        rows["dhai"] = (100 * share * rows["family_income"] / rows["owner_cost"]).where(positive)
        rows["status"] = rows["status"].where(positive, "owner cost is not above zero")
        before = rows[["area", "period"]].merge(usual[["area", "period", "dhai"]], "left")["dhai"]
        parts.append(rows.assign(kind=kind, variant=variant, change=rows["dhai"] - before))
    return [joined(tables.DHAI_VARIANTS, parts)]


def _varied(build: Build) -> Iterator[tuple[str, str, pd.DataFrame, Reform]]:
    homes = _of_years(build, "(FROM affordability_inputs WHERE status = 'ok')")

    def replaced(rows: pd.DataFrame, column: str, *added: str) -> pd.DataFrame:
        return homes.drop(columns=column).merge(rows[["area", "period", column, *added]])

    for source, rows in _of_years(build, "expected_growth").groupby("source"):
        yield "expectations", source, replaced(rows, "expected_growth"), CURRENT_LAW
    ratios = build.frame("FROM income_percentiles WHERE over_median > 0")
    for percentile, rows in ratios.groupby("percentile"):
        own = homes.merge(rows)
        own["family_income"] *= own["over_median"]
        yield "income", f"p{percentile}", own, CURRENT_LAW
    if len(starters := replaced(_of_years(build, "starter_homes"), "home_value", "caveat")):
        yield "starter_home", "lowest_tier", starters, CURRENT_LAW

    reforms = build.config.tax_benefits.scenarios
    for name, scenario in build.config.affordability.scenarios.items():
        if scenario.reform and scenario.reform not in reforms:
            raise ConfigurationError(
                f"The scenario '{name}' names a reform, '{scenario.reform}', that is not in "
                f"[tax_benefits.scenarios]. {suggestion(scenario.reform, reforms)}"
            )
        own = homes.assign(
            home_value=homes["home_value"] * (1 + scenario.price_change),
            family_income=homes["family_income"] * (1 + scenario.income_change),
            mortgage_rate=(homes["mortgage_rate"] + scenario.rate_change).clip(0),
        )
        if scenario.expected_growth is not None:
            own["expected_growth"] = scenario.expected_growth
        yield "scenario", name, own, reforms.get(scenario.reform or "", CURRENT_LAW)
