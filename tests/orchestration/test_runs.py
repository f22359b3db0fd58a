"""A run: past failures, across processes, and as Dagster's history shows it."""

import re
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import dagster as dg
import duckdb
import pandas as pd
import pytest
from dagster._core.definitions.data_version import CachingStaleStatusResolver
from dagster._core.loader import LoadingContextForTest

from housing_dagster.assets.graph import build_graph
from housing_dagster.definitions import build_definitions
from housing_dagster.orchestration.instance import open_instance
from housing_dagster.orchestration.runner import run_stale
from housing_dagster.pipeline import pool
from housing_dagster.study.config import load_study
from housing_dagster.warehouse.store import Store
from tests.helpers import SALES, housing, market_sales, query, stored_files, write_study

pytestmark = pytest.mark.slow
CONFIG = SALES + '[cpi]\npath = "cpi.csv"\n[price_index]\nestimators = ["bmn", "median"]\n'
CPI = "date,value\n2000-01-01,170\n"
SELECT = ["--select", "price_index,exclusions"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = write_study(tmp_path_factory.mktemp("run"), CONFIG, sales=market_sales("abc"), cpi=CPI)
    assert housing("run", folder, *SELECT).exit_code == 0
    return folder


def stale_in_dagster(study):
    graph = build_definitions(study).resolve_asset_graph()
    with open_instance(load_study(study)) as instance:
        resolver = CachingStaleStatusResolver(instance, graph, LoadingContextForTest(instance))
        return {
            name
            for name in stored_files(study)
            for key in ("abc" if graph.get(dg.AssetKey(name)).is_partitioned else [None])
            if resolver.get_status(dg.AssetKey(name), key).value != "FRESH"
        }


def test_one_run_holds_every_step_and_the_ui_sees_what_is_stale(built, tmp_path):
    study = shutil.copytree(built, tmp_path / "copy")
    with open_instance(load_study(study)) as instance:
        (run,) = instance.get_runs()
        assert run.is_success and re.fullmatch(r"build_\w+_and_1_more", run.job_name)
        assert run.tags == {"launched_from": "housing run"}
        steps = instance.get_run_step_stats(run.run_id)
        assert [step.status.value for step in steps] == ["SUCCESS"] * 7
        spans = sorted((step.start_time, step.end_time) for step in steps)
        assert all(end <= next_start for (_, end), (next_start, _) in pairwise(spans))
        assert instance.get_materialized_partitions(dg.AssetKey("index_verdict")) == set("abc")
    assert stale_in_dagster(study) == set()

    write_study(study, CONFIG + "[cleaning]\nnominal_price = 1e5")
    assert stale_in_dagster(study) == {"sales"}
    assert housing("run", study, "--select", "sales").exit_code == 0
    assert {"repeat_pairs", "price_index", "exclusions"} <= stale_in_dagster(study)
    assert "sales" not in stale_in_dagster(study)


@pytest.mark.parametrize("options", [[], ["--partition", "a"]], ids=["all", "one market"])
def test_a_failure_stops_only_what_depends_on_it(tmp_path, options):
    write_study(tmp_path, CONFIG, sales=market_sales("a"), cpi=CPI.replace("170", "-1"))
    result = housing("run", tmp_path, *SELECT, *options)
    assert result.exit_code == 1
    last = result.output.splitlines()[-1]
    assert "raw_cpi breaks its schema" in last
    assert last.endswith("Not built as a result: exclusions.")
    assert len(query(tmp_path, "FROM price_index")) > 0
    assert {"raw_cpi", "exclusions"}.isdisjoint(stored_files(tmp_path))
    with open_instance(load_study(tmp_path)) as instance:
        assert [run.is_failure for run in instance.get_runs()] == [True]

    write_study(tmp_path, CONFIG + "[cleaning]\nnominal_price = 1e9")
    output = housing("run", tmp_path, *SELECT).output
    assert "raw_cpi breaks its schema" in output
    assert "Every sale was set aside" in output


def test_a_run_with_nothing_to_do_does_not_load_dagster(built):
    command = [sys.executable, "-X", "importtime", "-m", "housing_dagster", "run", built, *SELECT]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = set(re.findall(r"(?m)\| +(\w+)$", ran.stderr))
    assert "duckdb" in imported and "dagster" not in imported


def test_ctrl_c_stops_every_branch_whatever_library_it_lands_in(tmp_path):
    def interrupted(_):
        raise duckdb.InterruptException

    graph = build_graph(load_study(write_study(tmp_path, CONFIG, sales=market_sales("a"), cpi=CPI)))
    steps = tuple(replace(step, compute=interrupted) for step in graph.steps)
    begun = []
    with pytest.raises(KeyboardInterrupt):
        list(run_stale(replace(graph, steps=steps), ["raw_sales", "raw_cpi"], (), begun.append))
    assert len(begun) == 1


def test_a_fault_of_ours_keeps_its_traceback_and_spares_the_other_branch(tmp_path):
    graph = build_graph(load_study(write_study(tmp_path, CONFIG, sales=market_sales("a"), cpi=CPI)))
    steps = [
        replace(s, compute=lambda _: 1 / 0) if s.label == "raw_sales" else s for s in graph.steps
    ]
    with pytest.raises(ZeroDivisionError):
        list(run_stale(replace(graph, steps=tuple(steps)), ["sales", "raw_cpi"]))
    assert set(stored_files(tmp_path)) == {"raw_cpi"}


@pytest.mark.system
def test_helpers_give_the_same_tables(built, tmp_path, monkeypatch):
    monkeypatch.setattr(pool, "FEWEST_BYTES_FOR_HELPERS", 0)
    # No fit can run in this process.
    monkeypatch.setattr("housing_dagster.indexes.graded_tables.grade", None)
    write_study(tmp_path, CONFIG + "[resources]\ncores = 2", sales=market_sales("abc"), cpi=CPI)
    assert housing("run", tmp_path, *SELECT).exit_code == 0
    assert Store(tmp_path).records() == Store(built).records()
    pd.testing.assert_frame_equal(*(query(s, "FROM price_index") for s in (tmp_path, built)))
    assert stale_in_dagster(tmp_path) == set()
