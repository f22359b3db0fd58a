"""Read the series from which each area's are put together."""

from dataclasses import fields

import pandas as pd

from housing_dagster.estimators.affordability.area_series import Rules, SeriesByArea, Sources
from housing_dagster.estimators.affordability.found import Published
from housing_dagster.estimators.affordability.geography import Geography, quarterly_populations
from housing_dagster.geography import metros
from housing_dagster.geography.states import REGIONS, STATES, state_of
from housing_dagster.pipeline.step import Build
from housing_dagster.study.affordability_settings import SURVEY
from housing_dagster.warehouse.sql import literal

CONTIGUOUS_STATES = 48


class AreaSeries(SeriesByArea):
    """With a study's tables and settings."""

    def __init__(self, build: Build) -> None:
        self.build = build
        rules = build.config.affordability.model_dump(include={f.name for f in fields(Rules)})
        super().__init__(_sources(build), _geography(build), Rules(**rules))


def _sources(build: Build) -> Sources:
    first, last = build.read("calendar").iloc[0]
    quarters = pd.date_range(first, last, freq="QS")

    def published(query: str) -> Published:
        rows = build.frame(f"WITH given AS ({query}) FROM by_quarter('given')")
        return Published.from_rows(rows, quarters)

    surveys = {SURVEY: published("FROM raw_expectations")}
    others = "FROM raw_alternative_expectations"
    for name in build.frame(f"SELECT DISTINCT name {others} ORDER BY name")["name"]:
        surveys[name] = published(f"{others} WHERE name = {literal(name)}")
    return Sources(
        quarters=quarters,
        indexes=published("FROM raw_house_price_indexes"),
        fallback_indexes=published("FROM raw_fallback_indexes"),
        incomes=published("FROM raw_family_incomes"),
        mortgage_rates=published("SELECT 'US' AS area, * FROM raw_mortgage_rates"),
        surveys=surveys,
        populations=_populations(build, quarters),
        national_sample=_national_sample(build),
    )


def _populations(build: Build, quarters: pd.DatetimeIndex) -> pd.DataFrame:
    rows = build.frame("SELECT area, year(date) AS year, value FROM raw_populations")
    states = {area: state for area in rows["area"].unique() if (state := state_of(area))}
    rows["area"] = rows["area"].replace({area: state.postal for area, state in states.items()})
    divisions = {state.postal: state.division for state in states.values()}
    return quarterly_populations(rows, quarters, divisions)


def _national_sample(build: Build) -> tuple[int, float] | None:
    query = "FROM home_values WHERE area = 'US' AND family_income > 0 AND states >= ?"
    rows = build.frame(query, CONTIGUOUS_STATES)
    if rows.empty:
        return None
    return int(rows["survey_year"][0]), float(rows["family_income"][0])


def _geography(build: Build) -> Geography:
    definitions = build.frame("FROM raw_metro_definitions")
    parts, counties = metros.members(definitions, build.config.affordability.metro_codes)
    states = {
        area: [f"{state.fips:02}" for state in STATES if area in ("US", state.region)]
        for area in ("US", *REGIONS)
    }
    return Geography(REGIONS, states, parts, counties, metros.SUCCESSORS)
