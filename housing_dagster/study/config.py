"""Load and check housing.toml."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, ValidationError

from housing_dagster.errors import ConfigurationError
from housing_dagster.study import inputs, settings
from housing_dagster.study.section import Section

CONFIG_NAME = "housing.toml"

_Input = TypeVar("_Input")
Repeatable = Annotated[
    tuple[_Input, ...], BeforeValidator(lambda given: [given] if isinstance(given, dict) else given)
]


class Config(Section):
    study: settings.About = settings.About()

    sales: Repeatable[inputs.SalesInput] = ()
    properties: Repeatable[inputs.PropertiesInput] = ()
    appraisals: Repeatable[inputs.AppraisalsInput] = ()
    housing_survey: Repeatable[inputs.SurveyInput] = ()
    cpi: Repeatable[inputs.CpiInput] = ()
    house_price_indexes: Repeatable[inputs.HousePriceIndexInput] = ()
    mortgage_rates: Repeatable[inputs.MortgageRateInput] = ()
    family_incomes: Repeatable[inputs.FamilyIncomeInput] = ()
    expectations: Repeatable[inputs.ExpectationsInput] = ()
    planted_truth: Repeatable[inputs.PlantedTruthInput] = ()

    cleaning: settings.Cleaning = settings.Cleaning()
    price_index: settings.PriceIndex = settings.PriceIndex()
    tiers: settings.Tiers = settings.Tiers()
    filtering: settings.Filtering = settings.Filtering()
    affordability: settings.Affordability = settings.Affordability()

    @property
    def given_inputs(self) -> dict[str, tuple[inputs.Input, ...]]:
        return {name: value for name, value in self if isinstance(value, tuple) and value}


@dataclass(frozen=True)
class Study:
    folder: Path
    config: Config

    @property
    def simulated(self) -> bool:
        return self.config.study.simulated


def study_folder(path: Path | str) -> Path:
    """Return the full path of a study, given its folder or its housing.toml."""
    folder = Path(path).parent if Path(path).name == CONFIG_NAME else Path(path)
    if not (folder / CONFIG_NAME).is_file():
        raise ConfigurationError(f"{folder} has no {CONFIG_NAME}. Start one with `housing init`.")
    return folder.resolve()


def load_study(folder: Path | str) -> Study:
    path = study_folder(folder) / CONFIG_NAME
    content = path.read_bytes()
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
        return Study(path.parent, Config.model_validate(tomllib.loads(text)))
    except UnicodeDecodeError:
        raise ConfigurationError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise ConfigurationError(f"{path} is not valid TOML: {error}") from None
    except ValidationError as error:
        raise ConfigurationError(f"{path}: {_describe(error.errors()[0])}") from None


def _describe(problem: Any) -> str:
    place = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        message = "this setting is required."
    else:
        message = f"{problem['msg']}, not {problem['input']!r}."
    return f"{place}: {message}" if place else message
