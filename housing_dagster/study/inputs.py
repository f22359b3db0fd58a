"""How housing.toml describes an input file, and which raw table each kind of input fills."""

from typing import ClassVar, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from housing_dagster.errors import suggestion
from housing_dagster.schemas import inputs as raw
from housing_dagster.schemas.columns import SOURCE, Table
from housing_dagster.study.section import Section, StateCode

DATE_PARTS = ("year", "quarter", "month")
ColumnName = str | int


class Input(Section):
    table: ClassVar[Table]
    required: ClassVar[tuple[str, ...]]
    fallbacks: ClassVar[dict[str, str]] = {}
    """Values for columns that neither the file nor a setting supplies."""

    path: str = Field(min_length=1)
    columns: dict[str, ColumnName | list[ColumnName]] = {}
    ignore: list[str] = []
    sheet: PositiveInt | str | None = None
    header: bool = True
    missing: list[str] = []
    recode: dict[str, dict[str, str]] = {}
    date_format: str | None = None
    decimal: Literal[".", ","] | None = None
    max_unreadable_share: float = Field(0.1, ge=0, le=1)

    @classmethod
    def readable_columns(cls) -> list[str]:
        names = [name for name in cls.table.columns if name not in {*SOURCE, "problem"}]
        return [*names, *DATE_PARTS] if "date" in names else names

    @property
    def constants(self) -> dict[str, str]:
        """Columns whose value is a setting, such as `market = "16820"`."""
        given = {name: getattr(self, name, None) for name in ("market", "state", "area")}
        return {name: value for name, value in given.items() if value is not None}

    @property
    def in_percent(self) -> bool:
        return False

    @model_validator(mode="after")
    def _check_column_names(self) -> Self:
        known = self.readable_columns()
        for name in [*self.columns, *self.recode, *self.ignore]:
            if name not in known:
                raise ValueError(f"unknown column '{name}'. {suggestion(name, known)}")
        for name, source in self.columns.items():
            if name in self.constants:
                raise ValueError(f"'{name}' is both a setting and a column. Keep one.")
            if isinstance(source, list) and (not source or name not in ("property_id", "deed_id")):
                raise ValueError(f"'{name}' takes one column; only ids take a list.")
        return self


class _MarketInput(Input):
    fallbacks: ClassVar = {"market": "all"}
    market: str | None = Field(None, min_length=1)


class SalesInput(_MarketInput):
    table = raw.RAW_SALES
    required = ("property_id", "market", "sale_date", "price")
    state: StateCode | None = None


class PropertiesInput(_MarketInput):
    table = raw.RAW_PROPERTIES
    required = ("property_id", "year_built")
    fallbacks: ClassVar = {}


class AppraisalsInput(_MarketInput):
    table = raw.RAW_APPRAISALS
    required = ("property_id", "market", "appraisal_date", "condition")


class SurveyInput(_MarketInput):
    table = raw.RAW_HOUSING_SURVEY
    required = ("property_id", "market", "survey_year", "move_in_year", "income", "tenure")


class CpiInput(Input):
    table = raw.RAW_CPI
    required = ("date", "value")


class _AreaSeriesInput(Input):
    required = ("area", "date", "value")
    area: str | None = Field(None, min_length=1)


class _RateInput(Input):
    unit: Literal["fraction", "percent"] = "fraction"

    @property
    def in_percent(self) -> bool:
        return self.unit == "percent"


class HousePriceIndexInput(_AreaSeriesInput):
    table = raw.RAW_HOUSE_PRICE_INDEXES


class FamilyIncomeInput(_AreaSeriesInput):
    table = raw.RAW_FAMILY_INCOMES


class MortgageRateInput(_RateInput):
    table = raw.RAW_MORTGAGE_RATES
    required = ("date", "value")


class ExpectationsInput(_AreaSeriesInput, _RateInput):
    table = raw.RAW_EXPECTATIONS
    fallbacks: ClassVar = {"area": "US"}


class PlantedTruthInput(Input):
    table = raw.PLANTED_TRUTH
    required = ("quantity", "market", "value")
