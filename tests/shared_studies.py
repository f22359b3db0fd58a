"""Studies that are built once in a run of the tests, whichever worker asks first."""

import os

import pytest
from filelock import FileLock

from tests.helpers import SALES, housing, market_sales, write_study

ODD_MARKET = "=O'Fallon, <b>MO</b>/[1]..."
MARKETS = ["a", ODD_MARKET, "c"]
CPI = "date,value\n2000-01-01,170\n2000-02-01,171\n"
CONFIG = (
    SALES
    + '[report]\nillustrated_markets = 0\n[cpi]\npath = "cpi.csv"\n[tiers]\nreplications = 50\n'
)


def built_once(tmp_path_factory, name, build):
    """Return the folder that `build` filled. Tests change only their copies of it."""
    root = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        root = root.parent
    with FileLock(root / f"{name}.lock"):
        if not (root / f"{name}.done").exists():
            build(root / name)
            (root / f"{name}.done").touch()
    return root / name


@pytest.fixture(scope="session")
def three_markets(tmp_path_factory):
    """Indexes, tiers and a report, with the history of the run that built them."""

    def build(folder):
        write_study(folder, CONFIG, sales=market_sales(MARKETS), cpi=CPI)
        assert housing("run", folder).exit_code == 0

    return built_once(tmp_path_factory, "three_markets", build)


@pytest.fixture(scope="session")
def demo_inputs(tmp_path_factory):
    """What `housing init --demo` writes."""

    def build(folder):
        assert housing("init", folder, "--demo").exit_code == 0

    return built_once(tmp_path_factory, "demo_inputs", build)
