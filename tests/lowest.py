"""Build every analysis with whatever versions are installed. `.ci/lowest` runs this."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from housing_dagster.assets.graph import build_graph
from housing_dagster.study.config import load_study
from housing_dagster.warehouse.store import Store
from tests.small_study import write_small_study

GROUPS = {"price_indexes", "filtering", "affordability", "ltv", "tax_benefits", "report"}
# A wrong version may hang rather than fail.
MOST_SECONDS = 600
HOUSING = [sys.executable, "-m", "housing_dagster"]


def housing(*arguments):
    subprocess.run([*HOUSING, *arguments], check=True, timeout=MOST_SECONDS)


def refuse_a_missing_argument():
    """A Typer that is too old for Click passes None instead."""
    said = subprocess.run([*HOUSING, "run"], capture_output=True, text=True).stderr
    if "Missing argument" not in said:
        sys.exit(f"`housing run` did not ask for its study:\n{said}")


def not_built(folder):
    """Return the analyses that are switched off, and the tables that are not stored."""
    graph = build_graph(load_study(folder))
    off = GROUPS - {step.group for step in graph.steps}
    return sorted(off | (set(graph.step_by_table) - set(Store(folder).records())))


def build_every_analysis(folder):
    housing("run", write_small_study(folder))
    if missing := not_built(folder):
        sys.exit(f"Not built: {', '.join(missing)}")


def build_the_demos_sales(folder):
    """A large table is stored by other queries than a small one. DuckDB 2.0.0 hangs on them."""
    housing("init", folder, "--demo")
    housing("run", folder, "--select", "sales")


if __name__ == "__main__":
    refuse_a_missing_argument()
    with TemporaryDirectory() as small, TemporaryDirectory() as demo, ThreadPoolExecutor() as pool:
        large = pool.submit(build_the_demos_sales, Path(demo))
        build_every_analysis(Path(small))
        large.result()
