"""An upgrade makes stale the steps that it can change, and no others."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest

from housing_dagster.assets.graph import build_graph
from housing_dagster.pipeline.code_versions import PACKAGE, files_of, imported_files, step_version
from housing_dagster.schemas import columns
from housing_dagster.study.config import load_study
from tests.folders import ROOT
from tests.helpers import SALES, market_sales, write_study
from tests.small_study import write_small_study

CONFIG = SALES + "[ltv]\nassumed_ltv = 0.8\namortization_years = 0"
PRINT_VERSIONS = """
import json, sys
from functools import cache
from pathlib import Path
from housing_dagster.assets.graph import build_graph
from housing_dagster.pipeline import code_versions
from housing_dagster.study.config import load_study

steps = build_graph(load_study(sys.argv[1])).steps

# Keyed by a file's text, so it may outlive a change to the file.
code_versions.imported_files = imported_files = cache(code_versions.imported_files)

def versions():
    for function in vars(code_versions).values():
        if function is not imported_files:
            getattr(function, "cache_clear", lambda: None)()
    by_step = {step.names[0]: code_versions.step_version(step) for step in steps}
    return by_step | {"gallery": code_versions.code_version()}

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
    "housing_dagster/layouts/king_county.toml": {"raw_sales", "unused_columns"},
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
    """The steps' and the gallery's versions in a copy of the code, and after each file's change."""
    copy = tmp_path_factory.mktemp("code")
    for folder in ("housing_dagster", "sql"):
        shutil.copytree(ROOT / folder, copy / folder)
    command = [sys.executable, "-c", PRINT_VERSIONS, study, *CHANGED_BY]
    return json.loads(subprocess.run(command, cwd=copy, check=True, capture_output=True).stdout)


@pytest.mark.slow
@pytest.mark.parametrize("file", CHANGED_BY)
def test_a_changed_file_changes_the_steps_that_reach_it(versions, file):
    changed = {name for name, version in versions[""].items() if versions[file][name] != version}
    steps = set(versions[""]) if CHANGED_BY[file] is EVERY_STEP else CHANGED_BY[file]
    assert changed == steps | {"gallery"}


@pytest.mark.slow
def test_a_version_follows_the_schema_and_not_the_codes_place(study, versions):
    step = build_graph(load_study(study)).step_by_table["sales"]
    assert step_version(step) == versions[""]["sales"]
    (table,) = step.tables
    stricter = table.columns | {"price": columns.number("Sale price.", columns.SHARE)}
    changed = columns.table("sales", table.description, columns.key_of(table), **stricter)
    assert step_version(replace(step, tables=(changed,))) != step_version(step)


@pytest.mark.slow
def test_in_every_analysis_the_charts_are_in_the_reports_version_alone(tmp_path):
    charts = set((PACKAGE / "charts").glob("[a-z]*.py"))
    steps = build_graph(load_study(write_small_study(tmp_path))).steps
    # A step with no files of its own would be versioned by all the code.
    assert all(files_of(step) for step in steps)
    reached = {step.label: found for step in steps if (found := files_of(step) & charts)}
    assert reached == {"report": charts}


@pytest.mark.parametrize(
    "text",
    [
        "import housing_dagster.study.rules",
        "import os, housing_dagster.study.rules as rules",
        "from housing_dagster.study import rules as other",
        "from housing_dagster.study.rules import *",
        "from housing_dagster.study import \\\n    rules",
        "from housing_dagster.study import (  # (settings)\n\nrules,\n)\n\nx = 1",
        "from . import rules",
        "from .rules import name",
        "from ..study import rules",
        "x = 1; from . import rules",
        "import os\n\ndef late():\n    if os: from . import rules\n\nx = 1",
        "try:\n    from . import rules\n\nexcept ImportError:\n    pass",
        "from . import rules\n'''\nfrom housing_dagster import errors\n\nis only text'''",
    ],
)
def test_an_import_is_found_in_any_form(text):
    assert imported_files(text, "housing_dagster.study") == {PACKAGE / "study/rules.py"}


def test_a_name_that_a_package_offers_is_found_in_its_own_file():
    text = "from housing_dagster.indexes import fit_tiers"
    assert imported_files(text, "housing_dagster") == {PACKAGE / "indexes/__init__.py"}
