"""The settings of each analysis. The defaults are the papers'."""

from datetime import date
from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator

from housing_dagster.study.section import Section, StateCode


class About(Section):
    simulated: bool = False


class Fetch(Section):
    timeout_seconds: PositiveFloat = 60
    max_minutes: PositiveFloat = 60
    attempts: int = Field(3, ge=1, le=10)
    schedule: str | None = None

    @field_validator("schedule")
    @classmethod
    def _is_cron(cls, schedule: str) -> str:
        import dagster as dg

        try:
            dg.ScheduleDefinition(name="trial", job_name="trial", cron_schedule=schedule)
        except dg.DagsterError:
            raise ValueError('give a cron expression, such as "0 6 * * 1".') from None
        return schedule


class Cleaning(Section):
    nominal_price: NonNegativeFloat = 1000
    earliest_date: date | None = None
    latest_date: date | None = None
    drop_same_month: bool = False


class PriceIndex(Section):
    frequency: Literal["month", "quarter", "year", "auto"] = "auto"
    min_holding_months: int = Field(6, ge=0)
    trim: tuple[float, float] = (0.05, 0.95)
    exclude_foreclosures: bool = False
    max_filled_months: int = Field(24, ge=0)

    @field_validator("trim")
    @classmethod
    def _ordered_quantiles(cls, trim: tuple[float, float]) -> tuple[float, float]:
        if not 0 <= trim[0] < trim[1] <= 1:
            raise ValueError("give two rising quantiles between 0 and 1, such as [0.05, 0.95].")
        return trim


class Tiers(Section):
    count: int = Field(3, ge=2)
    replications: int = Field(2000, ge=10)
    seed: int = Field(0, ge=0)


class Filtering(Section):
    min_pairs: int = Field(30, ge=2)
    dollar_year: int = 2018
    max_price: PositiveFloat = 2_000_000
    min_loan_to_value: NonNegativeFloat = 0.2
    min_income: NonNegativeFloat = 12 * 1000
    max_income: PositiveFloat = 12 * 99_999
    max_debt_to_income: PositiveFloat = 1
    built_after: int = 1900
    max_income_change: PositiveFloat = 0.6
    survey_arrival_years: int = Field(2, ge=0)


class Area(Section):
    home_value: PositiveFloat
    value_date: date
    state: StateCode | None = None
    property_tax_rate: float = Field(0.01, ge=0, le=0.1)


class Affordability(Section):
    areas: dict[str, Area] = {}
    income_share: float = Field(0.25, gt=0, le=1)
    depreciation: float = Field(0.025, ge=0, le=0.2)
    insurance: float = Field(0.0005, ge=0, le=0.2)
    transaction_cost: float = Field(0.006, ge=0, le=0.2)
    loan_to_value: float = Field(0.8, ge=0, le=1)
    average_state_tax_rate: float = Field(0.03, ge=0, le=0.2)
