"""A step's version covers every function and query that the step is seen to run."""

import sys
from dataclasses import replace
from pathlib import Path

import pytest

from housing_dagster.assets.graph import build_graph
from housing_dagster.pipeline.code_versions import PACKAGE, files_of
from housing_dagster.pipeline.execute import execute
from housing_dagster.pipeline.partitions import stored_partitions
from housing_dagster.study.config import load_study
from housing_dagster.warehouse.sql import SQL_FOLDER, sql_text
from tests.small_study import write_small_study

pytestmark = [pytest.mark.slow, pytest.mark.system]
# These hold locks, share out the cores and name checkpoints. None of them touches a row.
BYSTANDERS = {
    *("warehouse/leases.py", "warehouse/record.py", "warehouse/scratch.py", "old_names.py"),
    *("pipeline/resources.py", "pipeline/pool.py", "pipeline/code_versions.py"),
}


def files_used(graph, step):
    modules, queries = set(), set()
    reading_a_query = sql_text.__wrapped__.__code__

    def note_call(frame, _event, _argument):
        code = frame.f_code
        modules.add(code.co_filename)
        if code is reading_a_query:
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
    graph, missed, seen = build_graph(load_study(write_small_study(tmp_path))), {}, set()
    # The report holds no number of its own, and reads every other step to say which are stale.
    for step in graph.steps[:-1]:
        used = files_used(graph, step)
        seen.update(file.name for file in used)
        if left_out := used - files_of(step):
            missed[step.label] = left_out
    assert missed == {}
    assert {"sampler.py", "tally.py", "area_series.py", "sale_flags.sql", "dhai.sql"} <= seen
