"""Killed steps, full disks, rival runs and old studies."""

import resource
import signal
import subprocess
import sys
import tarfile
from dataclasses import replace

import pandas as pd
import pytest

from housing_dagster.assets.graph import build_graph
from housing_dagster.errors import HousingError
from housing_dagster.estimators.base import cores
from housing_dagster.orchestration.instance import open_instance
from housing_dagster.pipeline.execute import execute
from housing_dagster.pipeline.resources import working_connection
from housing_dagster.results import read_table
from housing_dagster.study.config import load_study
from tests.folders import ROOT
from tests.helpers import SALES, build, housing, market_sales, query, stored_files, write_study

pytestmark = pytest.mark.slow
HOUSING = [sys.executable, "-m", "housing_dagster"]
DIES_WHILE_WRITING = """
import os, signal
from housing_dagster.cli.app import app
from housing_dagster.warehouse import filling
filling.validate_values = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
app()
"""
STORED_STUDIES = sorted((ROOT / "tests/stored_studies").glob("format_*.tar.xz"))


@pytest.fixture
def grown(tmp_path):
    """A study whose file has 60,000 sales, since 800 were stored."""
    build(write_study(tmp_path, SALES, sales=market_sales("a")), until="raw_sales")
    return write_study(tmp_path, SALES, sales=market_sales("abc", pairs=10_000))


def leftovers(study):
    return [*study.glob("warehouse/*.draft*"), *study.glob("warehouse/.leases/*/")]


def assert_that_the_next_run_finishes(study, before):
    assert stored_files(study) == before
    assert len(query(study, "FROM raw_sales")) == 800
    assert housing("run", study, "--select", "raw_sales").exit_code == 0
    assert len(query(study, "FROM raw_sales")) == 60_000
    assert not leftovers(study)
    with open_instance(load_study(study)) as instance:
        assert [run.status.value for run in instance.get_runs()] == ["SUCCESS", "FAILURE"]


@pytest.mark.system
def test_a_step_killed_while_writing(grown):
    before = stored_files(grown)
    killed = subprocess.run([sys.executable, "-c", DIES_WHILE_WRITING, "run", grown])
    assert killed.returncode == -signal.SIGKILL
    assert grown / "warehouse/raw_sales.draft" in leftovers(grown)
    assert_that_the_next_run_finishes(grown, before)


@pytest.mark.system
def test_a_full_disk(grown):
    """A cap on the size of a file fails the same writes, and needs no mount."""
    before = stored_files(grown)
    full = subprocess.run(
        [*HOUSING, "run", grown],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (700_000, 700_000)),
        capture_output=True,
        text=True,
    )
    assert full.returncode == 1
    assert "Is the disk full?" in full.stderr and "Traceback" not in full.stderr
    assert_that_the_next_run_finishes(grown, before)


@pytest.mark.system
def test_two_runs_at_once_keep_each_others_rows(tmp_path):
    shared, alone = (write_study(tmp_path / n, SALES, sales=market_sales("ab")) for n in "12")
    command = [*HOUSING, "run", shared, "--select", "price_index", "--partition"]
    runs = [subprocess.Popen([*command, market]) for market in "ab"]
    build(alone, until="price_index")
    assert [run.wait() for run in runs] == [0, 0]
    pd.testing.assert_frame_equal(*(query(each, "FROM price_index") for each in (shared, alone)))
    assert not leftovers(shared)


def test_steps_at_work_share_the_cores(tmp_path):
    study = load_study(write_study(tmp_path, SALES + "[resources]\ncores = 6"))
    with working_connection(study):
        assert cores() == 6
        with working_connection(study) as db:
            assert db.execute("SELECT current_setting('threads')").fetchone() == (cores(),) == (3,)
        assert cores() == 6


def test_a_step_spills_past_the_memory_limit_or_says_why_it_cannot(tmp_path):
    config = SALES + '[resources]\nmemory_limit = "1GB"'
    graph = build_graph(load_study(write_study(tmp_path, config, sales=market_sales("a"))))
    with working_connection(graph.study) as db:
        db.execute("CREATE TEMP TABLE large AS SELECT hash(range) FROM range(50_000_000)")
        assert any(file.stat().st_size for file in tmp_path.rglob("duckdb_temp*"))
    assert not leftovers(tmp_path)

    def greedy(build):
        build.db.execute("SELECT list(range) FROM range(100_000_000)")

    with pytest.raises(HousingError, match=r"Raise \[resources\] memory_limit"):
        execute(graph, replace(graph.step_by_table["raw_sales"], compute=greedy))
    with pytest.raises(HousingError, match='at least "1GB"'):
        load_study(write_study(tmp_path, "resources.memory_limit = 4"))


@pytest.mark.parametrize("archive", STORED_STUDIES, ids=lambda path: path.name)
def test_a_study_of_each_format_opens_whole_and_runs_again(archive, tmp_path):
    with tarfile.open(archive) as packed:
        packed.extractall(tmp_path, filter="data")
    expected = {path.stem: pd.read_parquet(path) for path in tmp_path.glob("*.parquet")}
    for name, rows in expected.items():
        pd.testing.assert_frame_equal(query(tmp_path, f"FROM {name}")[rows.columns], rows)
        assert len(read_table(tmp_path, name)) == len(rows)
    assert housing("check", tmp_path).exit_code == 0
    assert (
        housing(
            "export",
            tmp_path,
            "--to",
            tmp_path / "out",
            "--format",
            "png",
            "--select",
            "price_index",
        ).exit_code
        == 0
    )
    graph = build_graph(load_study(tmp_path))
    assert execute(graph, graph.step_by_table["sales"])["sales"].rows == len(expected["sales"])

    # The stored index was built under the trim, which was then the default.
    with (tmp_path / "housing.toml").open("a") as config:
        config.write("\n[price_index]\ntrim = [0.05, 0.95]\n")
    assert housing("run", tmp_path, "--select", "price_index").exit_code == 0
    rows = query(tmp_path, "FROM price_index")
    levels = rows.level[rows.estimator.isin(expected["price_index"].estimator)].reset_index(
        drop=True
    )
    pd.testing.assert_series_equal(levels, expected["price_index"].level)
