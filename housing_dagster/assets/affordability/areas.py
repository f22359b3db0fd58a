"""Which areas have an affordability index, with their names, states and property tax."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from housing_dagster.errors import ConfigurationError, suggestion
from housing_dagster.geography.states import REGIONS, state_of
from housing_dagster.pipeline.step import Build
from housing_dagster.study.affordability_settings import Inputs

_LEVELS = {"US": "nation"} | dict.fromkeys(REGIONS, "region")
_COLUMNS = ["area", "given", "state", "home_value", "value_date", "survey_year", "family_income"]
_COLUMNS += ["over_median", "property_tax_rate"]


def areas(build: Build) -> list[dict[str, Any]]:
    """Return the areas of the microdata and of the settings, whose figures come first."""
    settings = build.config.affordability
    definitions = build.frame("SELECT market, min(name) FROM raw_metro_definitions GROUP BY 1")
    names = dict(definitions.dropna().to_numpy())
    by_code = _sampled(build, names)
    for code, given in settings.areas.items():
        own = given.model_dump(exclude_none=True) | {"area": code, "given": True}
        by_code[code] = by_code.get(code, {}) | own
    if unknown := set(settings.property_tax_rates).difference(by_code):
        code = min(unknown)
        raise ConfigurationError(
            f"property_tax_rates: no area '{code}'. {suggestion(code, by_code)}"
        )

    census_rates = dict(build.read("property_tax_rates").to_numpy())
    found = pd.DataFrame(by_code.values(), columns=_COLUMNS).to_dict("records")
    for area in found:
        state = state_of(area["state"])
        area["name"] = names.get(area["area"])
        area["level"] = _LEVELS.get(area["area"], "metro")
        area["region"] = state.region if state else None
        area["property_tax_rate"], area["tax_note"] = _property_tax(area, settings, census_rates)
    return list(found)


def _sampled(build: Build, names: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    by_code = {}
    for area in build.read("sampled_areas").to_dict("records"):
        # The paper takes the central county's state, which is the first in a metro's name.
        states = names.get(area["area"], "").rpartition(", ")[2]
        if state := state_of(states[:2]):
            area["state"] = state.postal
        by_code[area["area"]] = area | {"given": False}
    return by_code


def _property_tax(
    area: Mapping[str, Any], settings: Inputs, census_rates: Mapping[str, float]
) -> tuple[float, str]:
    """Return the rate, and a note if it is not the area's own."""
    code, state = str(area["area"]), state_of(area["state"])
    own = settings.property_tax_rates.get(code, area["property_tax_rate"])
    if pd.notna(own):
        return own, ""
    if code in census_rates:
        return census_rates[code], ""
    if state and f"{state.fips:02}" in census_rates:
        return census_rates[f"{state.fips:02}"], "property tax: the state's"
    note = "property tax: the default" if area["level"] == "metro" else ""
    return settings.property_tax_rate, note
