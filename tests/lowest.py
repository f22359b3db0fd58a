"""Build every analysis with whatever versions are installed. `.ci/lowest` runs this."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from housing_dagster.assets.graph import build_graph
from housing_dagster.study.config import load_study
from housing_dagster.warehouse.store import Store
from tests.small_study import write_small_study

GROUPS = {"price_indexes", "filtering", "affordability", "ltv", "tax_benefits", "report"}
# A wrong version may hang rather than fail.
MOST_SECONDS = 600


def not_built(folder):
    """Return the analyses that are switched off, and the tables that are not stored."""
    graph = build_graph(load_study(folder))
    off = GROUPS - {step.group for step in graph.steps}
    return sorted(off | (set(graph.step_by_table) - set(Store(folder).records())))


def main():
    with TemporaryDirectory() as name:
        folder = write_small_study(Path(name))
        command = [sys.executable, "-m", "housing_dagster", "run", folder]
        subprocess.run(command, check=True, timeout=MOST_SECONDS)
        if missing := not_built(folder):
            sys.exit(f"Not built: {', '.join(missing)}")


if __name__ == "__main__":
    main()
