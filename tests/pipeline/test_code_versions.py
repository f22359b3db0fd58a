"""An upgrade makes stale the steps that it can change, and no others."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest

from housing_dagster.assets.graph import build_graph
from housing_dagster.pipeline.code_versions import step_version
from housing_dagster.schemas import columns
from housing_dagster.study.config import load_study
from tests.folders import ROOT
from tests.helpers import SALES, market_sales, write_study

pytestmark = pytest.mark.slow
CONFIG = SALES + "[ltv]\nassumed_ltv = 0.8\namortization_years = 0"
PRINT_VERSIONS = """
import json, sys
from pathlib import Path
from housing_dagster.assets.graph import build_graph
from housing_dagster.pipeline import code_versions
from housing_dagster.study.config import load_study

steps = build_graph(load_study(sys.argv[1])).steps

def versions():
    for function in vars(code_versions).values():
        getattr(function, "cache_clear", lambda: None)()
    return {step.names[0]: code_versions.step_version(step) for step in steps}

found = {"": versions()}
for path in map(Path, sys.argv[2:]):
    text = path.read_text()
    path.write_text(text + "\\n")
    found[path.as_posix()] = versions()
    path.write_text(text)
print(json.dumps(found))
"""
EVERY_STEP = None
CHANGED_BY = {
    "housing_dagster/estimators/ltv/kernels.py": {"ltv_fits"},
    "sql/ltv/ltv_market_sales.sql": {"ltv_fits"},
    "sql/ltv/checks/r_hat.sql": {"ltv_fits"},
    "sql/sales/sale_flags.sql": {"sales", "repeat_pairs"},
    "housing_dagster/estimators/prices/tiers/kernel.py": {"tier_index"},
    "housing_dagster/layouts/king_county.toml": {"raw_sales"},
    "housing_dagster/report/pages/prices.toml": {"report"},
    "housing_dagster/charts/prices.py": {"report"},
    "housing_dagster/charts/figures.py": {"report"},
    "housing_dagster/estimators/tax/tally.py": set(),
    "housing_dagster/cli/check.py": set(),
    "housing_dagster/orchestration/events.py": set(),
    "sql/inputs/macros.sql": EVERY_STEP,
    "housing_dagster/warehouse/filling.py": EVERY_STEP,
    "housing_dagster/warehouse/store.py": EVERY_STEP,
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"), CONFIG, sales=market_sales("a"))


@pytest.fixture(scope="module")
def versions(study, tmp_path_factory):
    """Each step's version in a copy of the code, as it is and after a change to each file."""
    copy = tmp_path_factory.mktemp("code")
    for folder in ("housing_dagster", "sql"):
        shutil.copytree(ROOT / folder, copy / folder)
    command = [sys.executable, "-c", PRINT_VERSIONS, study, *CHANGED_BY]
    return json.loads(subprocess.run(command, cwd=copy, check=True, capture_output=True).stdout)


@pytest.mark.parametrize("file", CHANGED_BY)
def test_a_changed_file_changes_the_steps_that_reach_it(versions, file):
    changed = {name for name, version in versions[""].items() if versions[file][name] != version}
    assert changed == (set(versions[""]) if CHANGED_BY[file] is EVERY_STEP else CHANGED_BY[file])


def test_a_version_follows_the_schema_and_not_the_codes_place(study, versions):
    step = build_graph(load_study(study)).step_by_table["sales"]
    assert step_version(step) == versions[""]["sales"]
    (table,) = step.tables
    stricter = table.columns | {"price": columns.number("Sale price.", columns.SHARE)}
    changed = columns.table("sales", table.description, columns.key_of(table), **stricter)
    assert step_version(replace(step, tables=(changed,))) != step_version(step)
