"""Print the lowest version of each dependency that pyproject.toml allows, for `.ci/lowest`."""

import re
import tomllib

from tests.folders import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def at_floor(requirement):
    found = re.fullmatch(r"([\w\[\],.-]+)[>=]=([\d.]+)(,<[\d.]+)?", requirement)
    if not found:
        raise ValueError(f"{requirement} does not name its lowest version, as in numpy>=2")
    return f"{found[1]}=={found[2]}"


def floors():
    requirements = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["team"]
    return [at_floor(requirement) for requirement in requirements]


if __name__ == "__main__":
    print(*floors(), sep="\n")
