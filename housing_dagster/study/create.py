"""Start a study."""

from collections.abc import Callable
from pathlib import Path

from housing_dagster.errors import ConfigurationError, suggestion
from housing_dagster.simulate.demo import write_demo_inputs
from housing_dagster.study.config import CONFIG_NAME

EXAMPLES: dict[str, Callable[[Path], str]] = {"demo": write_demo_inputs}


def create_study(folder: Path, example: str | None = None) -> Path:
    """Write a commented housing.toml, or an example's inputs and settings. Return its path."""
    config = folder / CONFIG_NAME
    if example is not None and example not in EXAMPLES:
        raise ConfigurationError(
            f"There is no example '{example}'. {suggestion(example, EXAMPLES)}"
        )
    if config.exists():
        raise ConfigurationError(f"{config} already exists. Choose another folder, or delete it.")
    try:
        (folder / "raw").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ConfigurationError(f"{folder} cannot be created: {error.strerror}.") from None
    template = Path(__file__).with_name("template.toml")
    config.write_text(
        EXAMPLES[example](folder) if example else template.read_text("utf-8"), "utf-8"
    )
    return config
