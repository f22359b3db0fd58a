"""Helper processes."""

import os
import signal
import subprocess
import sys

import pytest
from filelock import FileLock

from housing_dagster.errors import DataError
from housing_dagster.pipeline.crew import Crew
from housing_dagster.pipeline.execute import CheckFailed
from tests.folders import ROOT
from tests.pipeline import errands
from tests.processes import running

pytestmark = pytest.mark.slow
HOLDS_A_LOCK_IN_A_HELPER = """
import sys
from housing_dagster.pipeline.crew import Crew
from tests.pipeline import errands
Crew(1).submit(errands.hold, sys.argv[1], progress=lambda text: print(text, flush=True)).result()
"""


def test_results_come_in_order_from_other_processes_with_progress_and_errors():
    with Crew(2) as crew:
        found = list(crew.map(errands.square, range(9)))
        assert [square for square, _ in found] == [n * n for n in range(9)]
        assert os.getpid() not in {process for _, process in found}
        reports = []
        crew.submit(errands.square, 3, progress=reports.append).result()
        assert reports == ["squaring 3"]

        error = crew.submit(errands.fail, "scores").exception()
        assert (type(error), error.table) == (CheckFailed, "scores")
        assert str(error).startswith("scores was not stored")
        with pytest.raises(DataError, match="A helper process was killed"):
            crew.submit(errands.die).result()
        assert [square for square, _ in crew.map(errands.square, range(5))] == [0, 1, 4, 9, 16]


def test_a_helper_does_not_outlive_a_killed_run(tmp_path):
    command = [sys.executable, "-c", HOLDS_A_LOCK_IN_A_HELPER, tmp_path / "lock"]
    with running(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as run:
        assert run.stdout.readline() == "holding\n"
        os.kill(run.pid, signal.SIGKILL)
    with FileLock(tmp_path / "lock", timeout=60) as lock:
        assert lock.is_locked
