"""What the tables of housing.toml share."""

from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, model_validator

from housing_dagster.errors import suggestion
from housing_dagster.states import find_state

StateCode = Annotated[str, AfterValidator(lambda code: find_state(code).postal)]

_Item = TypeVar("_Item")
OneOrMore = Annotated[
    tuple[_Item, ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_settings(cls, given: Any) -> Any:
        for name in given if isinstance(given, dict) else ():
            if name not in cls.model_fields:
                raise ValueError(f"unknown setting '{name}'. {suggestion(name, cls.model_fields)}")
        return given
