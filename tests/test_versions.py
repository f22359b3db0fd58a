"""The package's own version, and the versions of its dependencies."""

import pytest
import yaml

from tests.floors import PROJECT, at_floor
from tests.folders import ROOT


def test_the_citation_gives_the_packages_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == PROJECT["version"]


def test_the_version_is_above_that_of_every_earlier_release():
    """Release N is called 0.N.0, and leaves modules_N.txt when work on the next one starts."""
    lists = (ROOT / "tests/released").glob("modules_*.txt")
    latest = max(int(file.stem.removeprefix("modules_")) for file in lists)
    major, minor, _ = map(int, PROJECT["version"].split("."))
    assert (major, minor) > (0, latest)


@pytest.mark.parametrize(
    ("declared", "pinned"),
    [
        ("duckdb>=2.0.1,<3", "duckdb==2.0.1"),
        ("pandera[pandas]>=0.26", "pandera[pandas]==0.26"),
        ("taxsim-py==0.4.1", "taxsim-py==0.4.1"),
    ],
)
def test_a_requirement_is_pinned_at_its_floor(declared, pinned):
    assert at_floor(declared) == pinned


@pytest.mark.parametrize("declared", ["numpy", "numpy<3", "numpy>2"])
def test_a_requirement_without_a_floor_is_refused(declared):
    with pytest.raises(ValueError, match="lowest version"):
        at_floor(declared)
