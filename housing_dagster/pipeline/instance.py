"""Each study keeps Dagster's run history in its own folder."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from housing_dagster.study.config import Study
from housing_dagster.warehouse.store import Store

if TYPE_CHECKING:
    from dagster import DagsterInstance

STUDY_VARIABLE = "HOUSING_STUDY"
LEASE_TAG = "housing/lease"


def dagster_home(study: Study) -> Path:
    return study.folder / ".dagster"


def open_instance(study: Study) -> "DagsterInstance":
    # Imported here so that a run with nothing to do does not wait for Dagster to load.
    from dagster import DagsterInstance

    (home := dagster_home(study)).mkdir(exist_ok=True)
    # Two processes that create Dagster's tables at once collide.
    with FileLock(home / "lock"):
        if not (home / "dagster.yaml").exists():
            shutil.copyfile(Path(__file__).parent.parent / "dagster.yaml", home / "dagster.yaml")
        instance = DagsterInstance.from_config(str(home))
        fail_killed_runs(instance, Store(study.folder))
    return instance


def fail_killed_runs(instance: "DagsterInstance", store: Store) -> None:
    """A killed `housing run` cannot say so itself, and would keep its place in the UI's queue."""
    from dagster import DagsterRunStatus, RunsFilter

    unfinished = RunsFilter(statuses=[DagsterRunStatus.NOT_STARTED, DagsterRunStatus.STARTED])
    leased = [run for run in instance.get_runs(unfinished) if LEASE_TAG in run.tags]
    live = store.leases.live()
    for run in leased:
        now = instance.get_run_by_id(run.run_id)
        if run.tags[LEASE_TAG] not in live and now and not now.is_finished:
            instance.report_run_failed(
                now, "The process was killed. The next run finishes the job."
            )
