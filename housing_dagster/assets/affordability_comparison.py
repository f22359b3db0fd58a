"""DHAI over all years: what moved it, how it compares with HAI and HOI, and what each predicts."""

from itertools import combinations, product

import pandas as pd

from housing_dagster.assets.home_values import GROUP
from housing_dagster.estimators.affordability.owner_cost import split_change, yearly_payment
from housing_dagster.estimators.affordability.prediction import regress
from housing_dagster.estimators.base import NotEstimable
from housing_dagster.pipeline.step import Build, Rows, Step, stack
from housing_dagster.schemas import affordability as tables
from housing_dagster.schemas.geography import RAW_METRO_DEFINITIONS
from housing_dagster.schemas.inputs import RAW_MEDIAN_PRICES, RAW_OUTCOMES
from housing_dagster.schemas.sales import SALES
from housing_dagster.study.config import Config

INDEXES = ("dhai", "hai", "hoi")
CREDIT, DEMAND = "credit", "good_time_to_buy"
FEWEST_QUARTERS = 4


def steps(config: Config) -> list[Step]:
    settings = config.affordability
    return [
        Step((tables.DHAI_CHANGES,), GROUP, _changes, reads=(tables.OWNER_COST, tables.DHAI)),
        Step(
            (tables.AFFORDABILITY_INDEXES, tables.AFFORDABILITY_CORRELATIONS),
            GROUP,
            _indexes,
            reads=(tables.AFFORDABILITY_INPUTS, tables.DHAI),
            reads_if_built=(SALES, RAW_MEDIAN_PRICES),
            settings=settings.model_dump(include={"hai", "hoi", "base_year", "insurance"}),
        ),
        Step(
            (tables.AFFORDABILITY_TESTS,),
            GROUP,
            _tests,
            reads=(tables.AFFORDABILITY_INDEXES, RAW_OUTCOMES),
            reads_if_built=(RAW_METRO_DEFINITIONS,),
            settings=settings.model_dump(include={"test_years", "pooled_outcomes"}),
        ),
    ]


def _changes(build: Build) -> list[Rows]:
    rows = build.frame(
        """FROM owner_cost JOIN (SELECT area, period, dhai FROM dhai) USING (area, period)
           WHERE dhai IS NOT NULL ORDER BY area, period"""
    )
    before = rows.shift()
    follows = (before["area"] == rows["area"]) & (
        before["period"] + pd.DateOffset(months=3) == rows["period"]
    )
    changes = split_change(before[follows], rows[follows])
    return [Rows(changes.join(rows[["area", "period", "year"]]))]


def _indexes(build: Build) -> list[Rows]:
    settings, homes = build.config.affordability, build.frame("FROM affordability_inputs")
    hai, hoi = (
        (1 - terms.down_payment) * yearly_payment(homes["mortgage_rate"], terms.years)
        for terms in (settings.hai, settings.hoi)
    )
    hoi += homes["property_tax_rate"] + settings.insurance
    # The most that the median family can pay, under each index's rules.
    homes["hai_price"] = settings.hai.income_share * homes["family_income"] / hai
    homes["hoi_price"] = settings.hoi.income_share * homes["family_income"] / hoi
    build.db.register("homes", homes[["area", "period", "home_value", "hai_price", "hoi_price"]])
    indexes = build.sql(
        "affordability_indexes", min_sales=settings.hoi.min_sales, base_year=settings.base_year
    )

    rows = build.frame(
        f"SELECT level, area, {', '.join(INDEXES)} FROM {indexes} ORDER BY area, period"
    )
    pooled = rows[rows["level"] != "nation"].assign(area="all")
    found = [
        (level, area, *pair, both[pair[0]].corr(both[pair[1]]), len(both))
        for (level, area), own in pd.concat([rows[rows["area"] != "all"], pooled]).groupby(
            ["level", "area"]
        )
        for pair in combinations(INDEXES, 2)
        if len(both := own[list(pair)].dropna()) >= FEWEST_QUARTERS and both.nunique().min() > 1
    ]
    return [
        Rows(indexes),
        Rows(pd.DataFrame(found, columns=list(tables.AFFORDABILITY_CORRELATIONS.columns))),
    ]


def _tests(build: Build) -> list[Rows]:
    settings = build.config.affordability
    first, last = settings.test_years
    indexes = build.frame("FROM affordability_indexes WHERE year BETWEEN ? AND ?", first, last)
    outcomes = build.frame(f"FROM {build.sql('outcomes', pooled=list(settings.pooled_outcomes))}")
    credit = outcomes[(outcomes["name"] == CREDIT) & (outcomes["area"] == "US")]
    indexes[CREDIT] = indexes["period"].map(credit.set_index("period")["outcome"])
    rows = outcomes[outcomes["name"] != CREDIT].merge(indexes.drop(columns="name"))
    parts = []
    for ((level, name), own), index in product(rows.groupby(["level", "name"]), INDEXES):
        terms = [index, *[CREDIT] * (len(credit) > 0 and name != DEMAND)]
        own = own.dropna(subset=terms).sort_values(["area", "period"])
        if own.empty:
            continue
        # The paper's national tests are yearly. So must those of a yearly outcome be.
        yearly = level == "nation" or own["yearly"].any()
        own["time"] = own["year"] if yearly else 4 * own["year"] + own["period"].dt.quarter
        own = own.groupby(["area", "time"], as_index=False)[["outcome", *terms]].mean()
        fixed_effects = level != "nation" and name not in settings.pooled_outcomes
        try:
            found = regress(own, terms, fixed_effects).assign(status="ok")
        except NotEstimable as reason:
            found = pd.DataFrame({"status": [str(reason)]})
        key = {"level": level, "outcome": name, "predictor": index, "fixed_effects": fixed_effects}
        parts.append(found.assign(**key, frequency="year" if yearly else "quarter"))
    notes = [] if len(credit) else ["No outcome is named 'credit', so none controls for it."]
    notes += [] if parts else ["No outcome shares an area and a quarter with the indexes."]
    return [stack(tables.AFFORDABILITY_TESTS, parts, notes)]
