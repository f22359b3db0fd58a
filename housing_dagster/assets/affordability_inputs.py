"""Which areas have an affordability index, and their inputs in each quarter."""

from typing import Any

import numpy as np
import pandas as pd

from housing_dagster.assets.area_series import AreaSeries
from housing_dagster.assets.home_values import GROUP
from housing_dagster.errors import ConfigurationError, DataError, suggestion
from housing_dagster.pipeline.partitions import years
from housing_dagster.pipeline.step import Build, Rows, Step
from housing_dagster.report.plain_text import notes_by_market
from housing_dagster.schemas import affordability, geography, indexes, inputs, tax_inputs
from housing_dagster.schemas.sales import SALES
from housing_dagster.states import REGIONS, state_of
from housing_dagster.study.affordability_settings import SURVEY, Inputs
from housing_dagster.study.config import Config
from housing_dagster.warehouse.sql import define_view, sql_text

LACKS = {
    "base": "no house price index at value_date",
    "home_value": "no house price index",
    "family_income": "no family income",
    "mortgage_rate": "no mortgage rate",
    "expected_growth": "no expectations",
}
SURVEY_BREAK = 0.01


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
                tax_inputs.RAW_CENSUS,
            ),
            settings=config.affordability.model_dump(include=set(Inputs.model_fields)),
        ),
        Step(
            (affordability.STARTER_HOMES,),
            GROUP,
            _starter_homes,
            reads=(
                indexes.PRICE_INDEX,
                indexes.INDEX_VERDICT,
                SALES,
                affordability.AFFORDABILITY_INPUTS,
            ),
            reads_if_built=(indexes.TIER_INDEX, indexes.REFEREE_INDEX, indexes.TIER_VERDICT),
            settings={"tiers": config.tiers.count},
        ),
    ]


def _starter_homes(build: Build) -> list[Rows]:
    define_view(build.db, "quoted_tiers")
    homes = build.sql("starter_homes", quantile=0.5 / build.config.tiers.count)
    caveats = build.db.execute(
        f"""SELECT caveat, list(DISTINCT area ORDER BY area) FROM {homes}
            WHERE caveat IS NOT NULL GROUP BY 1 ORDER BY 1"""
    )
    return [Rows(homes, notes=notes_by_market(dict(caveats.fetchall())))]


def _inputs(build: Build) -> list[Rows]:
    series, chosen = AreaSeries(build), build.config.affordability.expectations
    listed = build.db.execute(sql_text("years"), years(build.config).parameters).fetchall()
    parts, measures, lacking = [], [], []
    for area in _areas(build).to_dict("records"):
        rows, expected = _of_area(series, area, chosen)
        own = rows["year"].isin([int(year) for (year,) in listed])
        if area["given"] or (rows["status"][own] == "ok").any():
            parts.append(rows[own])
            measures.append(expected[own].join(rows[["area", "period", "year"]]))
        else:
            lacking.append(area["area"])
    if not parts:
        raise DataError("No area of [[microdata]] has both a house price index and an income.")
    rows = pd.concat(parts, ignore_index=True)
    growth = pd.concat(measures).melt(["area", "period", "year"], None, "source", "expected_growth")

    by_area = rows.groupby("area")["status"]
    never = by_area.first()[~by_area.agg(lambda each: (each == "ok").any()).astype(bool)]
    notes = [f"{area} has no owner cost: {gap}." for area, gap in never.items()]
    if lacking:
        notes.append(f"{len(lacking)} areas of the microdata lack an index or an income.")
    national = rows[rows["expectations_area"] == "US"].groupby("year")["expected_growth"].mean()
    if chosen == SURVEY and national.get(2024, 0) - national.get(2023, 1) > SURVEY_BREAK:
        notes.append(
            "Expectations jump in 2024, when Michigan's survey moved from telephone to web. That "
            "raises DHAI. The survey's median jumps less: see [[alternative_expectations]]."
        )
    return [Rows(rows, notes=notes), Rows(growth.dropna())]


def _areas(build: Build) -> pd.DataFrame:
    """Return the areas of the settings, and those of the microdata that they do not replace."""
    settings = build.config.affordability
    given = [area.model_dump() | {"area": name} for name, area in settings.areas.items()]
    sampled = build.frame(
        """FROM home_values WHERE area NOT IN (
               SELECT market FROM raw_metro_definitions WHERE area_type ILIKE 'micro%')"""
    )
    names = build.frame("SELECT market, min(name) FROM raw_metro_definitions GROUP BY 1")
    areas = {row["area"]: row | {"given": False} for row in sampled.to_dict("records")}
    for name, title in names.dropna().to_numpy():
        # The paper takes the central county's state, which is the first in a metro's name.
        if name in areas and (state := state_of(title.rpartition(", ")[2][:2])):
            areas[name]["state"] = state.postal
    for row in given:
        own = {key: value for key, value in row.items() if value is not None}
        areas[row["area"]] = areas.get(row["area"], {}) | own | {"given": True}
    for area in sorted(set(settings.property_tax_rates).difference(areas)):
        raise ConfigurationError(f"property_tax_rates: no area '{area}'. {suggestion(area, areas)}")

    columns = ["area", "given", "state", "home_value", "value_date", "survey_year", "family_income"]
    found = pd.DataFrame(areas.values(), columns=[*columns, "property_tax_rate"])
    levels = {"US": "nation"} | dict.fromkeys(REGIONS, "region")
    found["level"] = [levels.get(area, "metro") for area in found["area"]]
    found["name"] = found["area"].map(dict(names.to_numpy()))
    census = dict(build.db.execute(sql_text("property_tax_rates")).fetchall())
    rates = [_property_tax(build, row, census) for row in found.to_dict("records")]
    return found.assign(property_tax_rate=[r for r, _ in rates], tax_note=[n for _, n in rates])


def _property_tax(
    build: Build, area: dict[str, Any], census: dict[str, float]
) -> tuple[float, str]:
    settings, code, state = build.config.affordability, str(area["area"]), state_of(area["state"])
    if pd.notna(own := settings.property_tax_rates.get(code, area["property_tax_rate"])):
        return own, ""
    if code in census:
        return census[code], ""
    if state and f"{state.fips:02}" in census:
        return census[f"{state.fips:02}"], "property tax: the state's"
    return settings.property_tax_rate, "property tax: the default" * (area["level"] == "metro")


def _of_area(
    series: AreaSeries, area: dict[str, Any], chosen: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    code, quarters, state = area["area"], series.quarters, state_of(area["state"])
    index = series.index(code)
    in_base = quarters.year == area["survey_year"]
    if area["given"]:
        in_base = quarters.to_period("Q") == pd.Period(area["value_date"], "Q")
    base = index.values[in_base].mean(skipna=False)
    sampled = (
        (int(area["survey_year"]), area["family_income"]) if area["family_income"] > 0 else None
    )
    expected = series.expectations(code, state and state.region, index)
    if chosen not in expected:
        raise ConfigurationError(
            f"expectations: there is no '{chosen}'. {suggestion(chosen, expected)}"
        )
    found = {"home_value": index, "family_income": series.income(code, sampled)}
    found |= {"mortgage_rate": series.mortgage_rate, "expected_growth": expected[chosen]}

    rows = pd.DataFrame({name: each.values for name, each in found.items()}).assign(base=base)
    rows["home_value"] *= area["home_value"] / base
    whose = expected[chosen].notes.where(rows["expected_growth"].notna())
    notes = [each.notes.where(each.values.notna(), "") for each in (index, found["family_income"])]
    notes.append(whose.map("expectations: {}".format).where(whose.notna() & (whose != code), ""))
    rows = rows.assign(
        **{name: area[name] for name in ("area", "name", "level", "state", "property_tax_rate")},
        period=quarters,
        year=quarters.year,
        expectations_area=whose.replace("US, backcast", "US"),
        stand_ins=[
            "; ".join(filter(None, [*e, area["tax_note"]])) or None
            for e in zip(*notes, strict=True)
        ],
        partial_quarter=np.any([each.partial for each in found.values()], axis=0),
        status=np.select([rows[name].isna() for name in LACKS], list(LACKS.values()), "ok"),
    )
    return rows, pd.DataFrame({name: each.values for name, each in expected.items()})
