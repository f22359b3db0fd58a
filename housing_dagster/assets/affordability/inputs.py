"""Which areas have an affordability index, and their inputs in each quarter."""

from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from housing_dagster.assets.affordability.area_series import AreaSeries
from housing_dagster.assets.affordability.areas import areas
from housing_dagster.assets.affordability.home_values import GROUP
from housing_dagster.assets.affordability.years import years
from housing_dagster.errors import ConfigurationError, DataError, suggestion
from housing_dagster.estimators.affordability.area_rows import area_rows, expectations_jump_in_2024
from housing_dagster.estimators.affordability.value_anchors import ValueAnchors
from housing_dagster.pipeline.requirements import Requirement
from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.plain_text import notes_by_market
from housing_dagster.schemas import affordability, geography, inputs, prices, tax_inputs
from housing_dagster.schemas.sales import SALES
from housing_dagster.study.affordability_settings import SURVEY, Inputs
from housing_dagster.study.config import Config
from housing_dagster.warehouse.sql import define_view

VALUED_AREAS = Requirement(
    "[[microdata]] or [affordability.areas]",
    lambda given: bool(given.config.affordability.areas or given.config.microdata),
)


def steps(config: Config) -> list[Step]:
    partitioning = years(config)
    return [
        Step(
            (affordability.AFFORDABILITY_INPUTS, affordability.EXPECTED_GROWTH),
            GROUP,
            _inputs,
            reads=partitioning.sources,
            reads_if_built=(
                *partitioning.sources_if_built,
                affordability.HOME_VALUES,
                geography.RAW_METRO_DEFINITIONS,
                inputs.RAW_FALLBACK_INDEXES,
                inputs.RAW_POPULATIONS,
                inputs.RAW_VALUE_ANCHORS,
                tax_inputs.RAW_CENSUS,
            ),
            settings=config.affordability.model_dump(include=set(Inputs.model_fields)),
            warns_of=(affordability.AFFORDABILITY_INPUTS,),
            requires=(VALUED_AREAS,),
        ),
        Step(
            (affordability.STARTER_HOMES,),
            GROUP,
            _starter_homes,
            reads=(
                prices.PRICE_INDEX,
                prices.INDEX_VERDICT,
                SALES,
                affordability.AFFORDABILITY_INPUTS,
            ),
            reads_if_built=(prices.TIER_INDEX, prices.REFEREE_INDEX, prices.TIER_VERDICT),
            warns_of=(affordability.STARTER_HOMES,),
            settings={"tiers": config.tiers.count},
        ),
    ]


def _starter_homes(build: Build) -> list[Rows]:
    define_view(build.db, "quoted_tiers")
    homes = build.sql("starter_homes", tiers=build.config.tiers.count)
    caveats = build.db.execute(
        f"""SELECT caveat, list(DISTINCT area ORDER BY area) FROM {homes}
            WHERE caveat IS NOT NULL GROUP BY 1 ORDER BY 1"""
    )
    return [Rows(homes, warnings=notes_by_market(dict(caveats.fetchall())))]


def _inputs(build: Build) -> list[Rows]:
    series = AreaSeries(build)
    if (chosen := series.rules.expectations) not in series.measures:
        raise ConfigurationError(
            f"expectations: there is no '{chosen}'. {suggestion(chosen, series.measures)}"
        )
    anchors = ValueAnchors(build.read("value_anchors"), series.geography)
    listed = build.read("years", **years(build.config).parameters).iloc[:, 0]
    shown = series.quarters.year.isin(listed.astype(int))
    parts, measures, lacking = [], [], 0
    for area in areas(build):
        rows, expected = area_rows(series, anchors, area, shown)
        if area["given"] or (rows["status"] == "ok").any():
            parts.append(rows)
            measures.append(expected)
        else:
            lacking += 1
    if not parts:
        raise DataError("No area of [[microdata]] has both a house price index and an income.")
    rows = pd.concat(parts, ignore_index=True)
    notes = _endings(rows)
    if build.config.value_anchors:
        anchored = rows.loc[rows["has_anchor"], "area"].nunique()
        notes.append(
            f"[[value_anchors]] has a value, within the span of the price index, for {anchored} of "
            f"{len(parts)} areas."
        )
    if lacking:
        notes.append(f"{lacking} areas of the microdata lack an index or an income.")
    warnings = _warnings(rows, build.config.affordability)
    return [
        Rows(rows, notes=notes, warnings=warnings),
        Rows(pd.concat(measures, ignore_index=True)),
    ]


def _endings(rows: pd.DataFrame) -> list[str]:
    last = _last_rows(rows)
    endings = (
        f"DHAI ends in {row.period.to_period('Q')}, with its shortest input: {row.ends_with}."
        for row in last.itertuples()
    )
    return _by_area(last, endings)


def _last_rows(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.dropna(subset="ends_with").sort_values(["level", "area"], key=_widest_first)


def _by_area(rows: pd.DataFrame, notes: Iterable[str]) -> list[str]:
    areas_by_note = defaultdict(list)
    for area, note in zip(rows["area"], notes, strict=True):
        areas_by_note[note].append(area)
    return notes_by_market(areas_by_note, "Area")


def _warnings(rows: pd.DataFrame, settings: Inputs) -> list[str]:
    complete, last = rows[rows["status"] == "ok"], _last_rows(rows)
    never = rows[~rows["area"].isin(complete["area"])].groupby("area")["status"].first()
    notes = [f"{area} has no owner cost: {gap}." for area, gap in never.items()]
    carried = last.dropna(subset="carried")
    notes += _by_area(carried, carried["carried"].map("Carried forward to its end: {}.".format))
    if len(borrowing := last.dropna(subset="stand_ins")):
        notes.append(
            f"In {len(borrowing)} of {len(last)} areas, another series stands in for some of the "
            "latest inputs. The column stand_ins says which."
        )
    if len(far := complete.dropna(subset="long_carry_years")):
        notes.append(
            f"In {far['area'].nunique()} of {complete['area'].nunique()} areas, a price index "
            f"carries the home's value as far as {far['long_carry_years'].max():.0f} years, so the "
            "level of DHAI may drift. Values on other dates, in [[value_anchors]], shorten that."
        )
    if settings.expectations == SURVEY and expectations_jump_in_2024(rows):
        notes.append(
            "Expectations jump in 2024, when Michigan's survey moved from telephone to web. That "
            "raises DHAI. The survey's median jumps less: see [[alternative_expectations]]."
        )
    return notes


def _widest_first(column: pd.Series) -> pd.Series:
    return column.map({"nation": 0, "region": 1, "metro": 2}) if column.name == "level" else column
