"""Start a study."""

from pathlib import Path

from housing_dagster.errors import ConfigurationError, suggestion
from housing_dagster.simulate.demo import write_demo_inputs
from housing_dagster.study.config import CONFIG_NAME

_EXAMPLES_FOLDER = Path(__file__).parent.parent / "examples"


def create_study(folder: Path, example: str | None = None, sales_table: str | None = None) -> Path:
    """Write an example, or a commented housing.toml around `sales_table`. Return its path."""
    config = folder / CONFIG_NAME
    examples = ["demo", *sorted(path.stem for path in _EXAMPLES_FOLDER.glob("*.toml"))]
    if example is not None and example not in examples:
        raise ConfigurationError(
            f"There is no example '{example}'. {suggestion(example, examples)}"
        )
    if config.exists():
        raise ConfigurationError(f"{config} already exists. Choose another folder, or delete it.")
    try:
        (folder / "raw").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ConfigurationError(f"{folder} cannot be created: {error.strerror}.") from None
    if example == "demo":
        text = write_demo_inputs(folder)
    elif example:
        text = (_EXAMPLES_FOLDER / f"{example}.toml").read_text("utf-8")
    else:
        text = Path(__file__).with_name("template.toml").read_text("utf-8")
    if sales_table:
        before, _, placeholder = text.partition("# [[sales]]\n")
        text = before + sales_table + placeholder[placeholder.index("\n\n") + 1 :]
    config.write_text(text, "utf-8")
    return config
