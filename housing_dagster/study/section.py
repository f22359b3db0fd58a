"""What the tables of housing.toml share."""

from itertools import pairwise
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, model_validator

from housing_dagster.errors import suggestion
from housing_dagster.geography.states import find_state

StateCode = Annotated[str, AfterValidator(lambda code: find_state(code).postal)]

BACKSLASHES = r"Put a Windows path in single quotes, as 'C:\Users\me\sales.csv', or use slashes."

LARGEST_WHOLE_NUMBER = 2**63 - 1

_Item = TypeVar("_Item")
OneOrMore = Annotated[
    tuple[_Item, ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
]


class Section(BaseModel):
    model_config = ConfigDict(
        defer_build=True, frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_settings(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for name, value in given.items():
            if isinstance(value, int) and abs(value) > LARGEST_WHOLE_NUMBER:
                raise ValueError(f"'{name}' is past the limit of {LARGEST_WHOLE_NUMBER:,}.")
            if name not in cls.model_fields:
                raise ValueError(f"unknown setting '{name}'. {suggestion(name, cls.model_fields)}")
        return given


def rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if any(earlier >= later for earlier, later in pairwise(values)):
        raise ValueError("give the values in rising order.")
    return values
