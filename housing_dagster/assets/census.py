"""From census tables to the areas, deciles and ages that tax benefits are computed for."""

import numpy as np
import pandas as pd

from housing_dagster import acs
from housing_dagster.errors import ConfigurationError, DataError, suggestion
from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.tax.brackets import DECILE_MIDDLES, quantiles
from housing_dagster.estimators.tax.matching import owner_levels
from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.schemas.geography import RAW_METRO_DEFINITIONS
from housing_dagster.schemas.tax import CENSUS_AGES, CENSUS_AREAS, CENSUS_DECILES
from housing_dagster.schemas.tax_inputs import RAW_CENSUS
from housing_dagster.states import STATES
from housing_dagster.study.config import Config

GROUP = "tax_benefits"
KEPT = "(FROM new_census_areas WHERE reason IS NULL)"
USED_CELLS = """(FROM new_census_cells SEMI JOIN (FROM new_census_tables WHERE chosen)
                 USING (survey_year, area, topic, source) WHERE category IS NULL)"""


def steps(config: Config) -> list[Step]:
    settings = config.tax_benefits
    return [
        Step(
            (CENSUS_AREAS, CENSUS_DECILES, CENSUS_AGES),
            GROUP,
            _areas,
            reads=(RAW_CENSUS,),
            reads_if_built=(RAW_METRO_DEFINITIONS,),
            settings=settings.model_dump(include={"level", "matching"})
            | {"only_year": _only_year(config)},
            screens=True,
        )
    ]


def _only_year(config: Config) -> int | None:
    return min(years) if len(years := config.tax_benefits.years) == 1 else None


def _areas(build: Build) -> list[Rows]:
    year, notes = _only_year(build.config), []
    if undated := build.frame("FROM raw_census WHERE survey_year IS NULL LIMIT 1").to_dict(
        "records"
    ):
        file = undated[0]["source_file"]
        if year is None:
            raise ConfigurationError(f"With several tax years, {file} needs a `survey_year`.")
        notes.append(f"{file} has no survey_year, so its dollars are taken to be {year}'s.")
    build.db.register("census_variables", acs.dictionary())
    notes += _unknown_variables(build)
    build.sql("census_cells", default_year=year)
    build.sql("census_tables")
    _require_sound_tables(build)
    level = _level(build)
    states = [f"{state.fips:02}" for state in STATES]
    judged = build.sql("census_areas", default_year=year, level=level, states=states)
    if not build.count(KEPT):
        commonest = build.frame(f"SELECT mode(reason) FROM {judged}").iloc[0, 0]
        raise DataError(f"No {level} in [[census]] can be used, most for {commonest}.")
    candidates = build.count(
        f"""(SELECT DISTINCT coalesce(survey_year, {year or 0}) AS year, census_code(area) AS code
             FROM raw_census WHERE census_level(code) = '{level}' AND year IN (
                 SELECT survey_year FROM new_census_tables
                 WHERE chosen AND topic = 'home_value'))"""
    )
    # Ages go under the area's year, whichever year they were borrowed from.
    ages = f"""(SELECT used.survey_year, area, lower AS age,
                       value / sum(value) OVER (PARTITION BY used.survey_year, area) AS share
                FROM (SELECT DISTINCT survey_year, age_from AS area, age_year FROM {KEPT}) AS used
                JOIN {USED_CELLS} AS cells USING (area)
                WHERE topic = 'owner_age' AND cells.survey_year = age_year)"""
    return [Rows(judged, candidates, notes), Rows(_deciles(build)), Rows(ages)]


def _unknown_variables(build: Build) -> list[str]:
    unknown = build.frame(
        """SELECT variable FROM (SELECT DISTINCT variable FROM raw_census)
           WHERE census_variable(variable) NOT IN (SELECT variable FROM census_variables)
             AND NOT regexp_matches(census_variable(variable), '^(b|dp)\\d') ORDER BY 1"""
    )["variable"]
    plain = acs.dictionary().query("source == 'plain'")["variable"]
    return [f"The variable '{name}' is not used. {suggestion(name, plain)}" for name in unknown[:5]]


def _require_sound_tables(build: Build) -> None:
    for cell in build.frame(
        """FROM new_census_cells WHERE conflicting OR category IS NULL AND lower IS NULL
           ORDER BY ALL LIMIT 1"""
    ).itertuples():
        problem = "has two different counts for one cell" if cell.conflicting else "needs a `lower`"
        raise DataError(f"[[census]]: {cell.topic} of {cell.area} in {cell.survey_year} {problem}.")
    for table in build.frame(
        """SELECT source, topic, survey_year FROM new_census_tables WHERE amount <> 0
           GROUP BY ALL HAVING avg(adds_up::INTEGER) < 0.5 ORDER BY ALL LIMIT 1"""
    ).itertuples():
        raise DataError(
            f"[[census]]: in {table.survey_year}, the {table.topic} cells of table {table.source} "
            "are negative or do not add up to their total. A profile's cells are renumbered from "
            "year to year: use the detailed tables, or a plain one."
        )


def _level(build: Build) -> str:
    if (level := build.config.tax_benefits.level) != "auto":
        return level
    found = build.frame(
        """SELECT census_level(area) AS level FROM new_census_tables
           WHERE chosen AND topic IN ('tenure', 'home_value') AND level <> 'nation'
           ORDER BY length(area) DESC LIMIT 1"""
    )
    if found.empty:
        raise DataError("[[census]] has no home values by state, county or tract, such as B25075.")
    return str(found["level"][0])


def _deciles(build: Build) -> pd.DataFrame:
    areas = build.frame(f"FROM {KEPT} ORDER BY survey_year, area")

    def found(topic: str, donor: str, levels: Floats = DECILE_MIDDLES) -> Floats:
        """Return each area's quantiles, or NaN where its donor lacks the topic."""
        cells = build.db.execute(
            f"""SELECT place, lower, value
                FROM (SELECT *, row_number() OVER (ORDER BY survey_year, area) - 1 AS place
                      FROM {KEPT}) AS kept
                JOIN {USED_CELLS} AS cells ON cells.area = {donor}
                    AND cells.survey_year = kept.survey_year AND topic = '{topic}'
                ORDER BY place, lower"""
        ).fetchnumpy()
        result = np.full((len(areas), 10), np.nan)
        if len(own := np.unique(place := np.asarray(cells["place"]))):
            lower, count = (np.asarray(cells[name]) for name in ("lower", "value"))
            result[own] = quantiles(place, lower, count, np.broadcast_to(levels, result.shape)[own])
        return result

    everyone = found("income", "income_from")
    owners, renters = found("owner_income", "income_from"), found("renter_income", "income_from")
    if build.config.tax_benefits.matching == "owners_richest":
        if np.isnan(everyone).any():
            raise ConfigurationError('matching = "owners_richest" needs all households\' incomes.')
        share = (areas["owners"] / (areas["owners"] + areas["renters"])).to_numpy()
        owners = found("income", "income_from", owner_levels(share))
        renters = found("income", "income_from", np.outer(1 - share, DECILE_MIDDLES).clip(1e-9))
    owners = np.where(np.isnan(owners), everyone, owners)
    renters = np.where(np.isnan(renters), np.where(np.isnan(everyone), owners, everyone), renters)
    columns = {"owner_income": owners, "renter_income": renters}
    columns["home_value"] = found("home_value", "home_value_from")
    keys = areas.loc[areas.index.repeat(10), ["survey_year", "area"]]
    deciles = np.tile(np.arange(1, 11), len(areas))
    return keys.assign(decile=deciles, **{name: each.ravel() for name, each in columns.items()})
