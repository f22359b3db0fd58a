"""A step's version covers every function and query that the step is seen to run."""

import sys
from dataclasses import replace
from pathlib import Path

import pytest

from housing_dagster.assets.graph import build_graph
from housing_dagster.pipeline.code_versions import PACKAGE, files_of
from housing_dagster.pipeline.execute import execute
from housing_dagster.pipeline.partitions import stored_partitions
from housing_dagster.simulate.calibration import METROS
from housing_dagster.simulate.demo import write_demo_inputs
from housing_dagster.study.config import load_study
from housing_dagster.warehouse.sql import SQL_FOLDER, sql_text
from tests.helpers import write_study

pytestmark = pytest.mark.slow
# These hold locks, share out the cores and name checkpoints. None of them touches a row.
BYSTANDERS = {
    *("warehouse/leases.py", "warehouse/record.py", "old_names.py"),
    *("pipeline/resources.py", "pipeline/pool.py", "pipeline/code_versions.py"),
}
QUICK = "\n[tiers]\nreplications = 50\n[index_quality]\nfolds = 2\nvintages = 1\n"


def files_used(graph, step):
    modules, queries = set(), set()

    def note_call(frame, *_):
        modules.add(frame.f_code.co_filename)
        if frame.f_code is sql_text.__wrapped__.__code__:
            queries.add(frame.f_locals["name"])

    def compute(build):
        sql_text.cache_clear()
        sys.settrace(note_call)
        try:
            return step.compute(build)
        finally:
            sys.settrace(None)

    execute(graph, replace(step, compute=compute), stored_partitions(graph, step.partitioning))
    ours = {file for file in map(Path, modules) if file.is_relative_to(PACKAGE)}
    ours -= {PACKAGE / name for name in BYSTANDERS}
    return ours | {file for name in queries for file in SQL_FOLDER.glob(f"*/{name}.sql")}


def test_no_step_runs_code_that_its_version_leaves_out(tmp_path):
    config = write_demo_inputs(tmp_path, homes_per_metro=1000, metros=METROS[5:6])
    config = config.replace('"quarter"', '"year"')
    write_study(tmp_path, config.replace("[ltv]", "[ltv]\nmax_sweeps = 20") + QUICK)
    expectations = tmp_path / "raw/simulated_expectations.csv"
    header, *lines = expectations.read_text().splitlines()
    expectations.write_text("\n".join([header, *lines[-12:]]))

    graph, missed, seen = build_graph(load_study(tmp_path)), {}, set()
    # The report holds no number of its own, and reads every other step to say which are stale.
    for step in graph.steps[:-1]:
        used = files_used(graph, step)
        seen.update(file.name for file in used)
        if left_out := used - files_of(step):
            missed[step.label] = left_out
    assert missed == {}
    assert {"sampler.py", "tally.py", "area_series.py", "sale_flags.sql", "dhai.sql"} <= seen
