"""Set our claims of the interest deduction beside those that the IRS counted."""

import pandas as pd

from housing_dagster.assets.tax.year import Year
from housing_dagster.estimators.tax import claims
from housing_dagster.geography.states import POSTAL, fips_codes
from housing_dagster.pipeline.step import Build, ResultCheck
from housing_dagster.schemas.tax import IRS_COMPARISON

TOLERANCE = 0.15
CHECK = ResultCheck(
    "claims_match_irs",
    IRS_COMPARISON,
    f"Claimants and their interest are within {TOLERANCE:.0%} of the IRS's totals.",
    parameters={"tolerance": TOLERANCE},
)


def reported(year: Year) -> pd.DataFrame:
    """Return the table's rows, if it is of this year, for the states that the study covers."""
    rows = year.build.read("irs_claims")
    rows = rows[rows["survey_year"].isin([year.year])]
    rows = rows.assign(state_fips=fips_codes(rows["state"])).drop(columns=["state", "survey_year"])
    return claims.in_covered_states(rows, year.areas)


def compare(year: Year, modelled: pd.DataFrame, counted: pd.DataFrame) -> pd.DataFrame:
    rows = claims.compare(modelled, counted)
    return rows.assign(tax_year=year.year, name=rows["area"].map(POSTAL))


def notes(build: Build, compared: pd.DataFrame) -> list[str]:
    totals = compared[(compared["area"] == "US") & compared["income_from"].isna()]
    found = [
        f"In {total.tax_year}, claimants are {total.claimants_ratio:.0%} of the IRS's, and their "
        f"interest {total.interest_ratio:.0%}."
        for total in totals.itertuples()
    ]
    years = build.read("irs_claims")["survey_year"].drop_duplicates()
    if years.isna().any():
        return ["To check claims against [deductions], give it a `survey_year`."]
    return found + [
        f"To check claims against [deductions], add [tax_benefits.years.{year}]."
        for year in years
        if year not in build.config.tax_benefits.years
    ]
