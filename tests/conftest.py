import pytest

from housing_dagster.simulate.demo import write_demo_inputs
from tests.helpers import housing


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A small demo study, built once through the command line. Tests must not change it."""
    folder = tmp_path_factory.mktemp("demo")
    config = write_demo_inputs(folder, homes_per_metro=2500)
    (folder / "housing.toml").write_text(config.replace('"quarter"', '"year"'))
    result = housing("run", folder)
    assert result.exit_code == 0, result.output
    return folder
