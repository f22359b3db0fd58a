"""The settings of affordability. The defaults are the paper's, but for `tax_rule`."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from housing_dagster.estimators.affordability.series import SURVEY
from housing_dagster.study.section import OneOrMore, Section, StateCode
from housing_dagster.study.tax_settings import Share, TaxRate

Cost = Annotated[float, Field(ge=0, le=0.2)]
Growth = Annotated[float, Field(ge=-0.3, le=0.3)]


class Area(Section):
    home_value: PositiveFloat
    value_date: date
    state: StateCode | None = None
    property_tax_rate: TaxRate | None = None


class Hedonic(Section):
    min_value: PositiveFloat = 10_000
    statistic: Literal["median", "geometric_mean", "mean"] = "median"
    min_homes: int = Field(200, ge=1)
    income_percentiles: OneOrMore[Annotated[int, Field(ge=1, le=99)]] = (25, 75)


class Inputs(Section):
    """How each area's series are put together."""

    areas: dict[str, Area] = {}
    metro_codes: dict[str, str] = {}
    property_tax_rate: TaxRate = 0.01
    property_tax_rates: dict[str, TaxRate] = {}
    fill_incomes: bool = True
    max_extrapolated_years: int = Field(5, ge=0, le=200)
    max_carried_quarters: int = Field(8, ge=0, le=800)
    long_carry_years: int = Field(10, ge=1)
    expectations: str = SURVEY
    backcast: Literal["published", "regression", "none"] = "published"
    trailing_years: int = Field(10, ge=1, le=200)
    fixed_growth: Growth = 0.03


class Costs(Section):
    income_share: float = Field(0.25, gt=0, le=1)
    tax_rule: Literal["saved", "paper"] = "saved"
    depreciation: Cost = 0.025
    insurance: Cost = 0.0005
    transaction_cost: Cost = 0.006
    loan_to_value: Share = 0.8
    average_state_tax_rate: Cost = 0.03
    married: bool = True
    children: int = Field(2, ge=0, le=3)


class Mortgage(Section):
    income_share: float = Field(0.25, gt=0, le=1)
    down_payment: float = Field(0.2, ge=0, lt=1)
    years: int = Field(30, ge=1, le=100)


class Opportunity(Mortgage):
    income_share: float = Field(0.28, gt=0, le=1)
    down_payment: float = Field(0.1, ge=0, lt=1)
    min_sales: int = Field(30, ge=1)


class Scenario(Section):
    rate_change: float = Field(0, ge=-0.2, le=0.2)
    price_change: float = Field(0, gt=-1, le=5)
    income_change: float = Field(0, gt=-1, le=5)
    expected_growth: Growth | None = None
    reform: str | None = None


class Affordability(Inputs, Costs):
    hedonic: Hedonic = Hedonic()
    hai: Mortgage = Mortgage()
    hoi: Opportunity = Opportunity()
    base_year: int | None = None
    scenarios: dict[str, Scenario] = {}
    test_years: tuple[int, int] = (1900, 2200)
    pooled_outcomes: OneOrMore[str] = ("good_time_to_buy", "homeownership")
