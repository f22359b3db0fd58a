"""Sends runs to Celery workers, in a team's deployment."""

import os
from pathlib import Path

from dagster import DagsterRun
from dagster._core.launcher import CheckRunHealthResult, WorkerStatus
from dagster_celery.launcher import CeleryRunLauncher
from dagster_celery.tags import DAGSTER_CELERY_QUEUE_TAG, DAGSTER_CELERY_TASK_ID_TAG

from housing_dagster.orchestration.instance import STUDY_VARIABLE, lease_of
from housing_dagster.warehouse.store import Store

SECONDS_TO_ANSWER = 20


class WatchfulLauncher(CeleryRunLauncher):
    """Asks the workers themselves whether a run is alive.

    Celery lists a dead worker's task as started for ever, and forgets a live one after a day.
    """

    def check_run_worker_health(self, run: DagsterRun) -> CheckRunHealthResult:
        health = super().check_run_worker_health(run)
        if health.status not in (WorkerStatus.RUNNING, WorkerStatus.UNKNOWN):
            return health
        task = self.celery.AsyncResult(run.tags[DAGSTER_CELERY_TASK_ID_TAG])
        worker = self._worker_of(task.info)
        if not self._is_held(task.id, worker):
            if task.ready():
                return health
            lost = f"The worker {worker} was lost." if worker else "No worker has the run."
            return CheckRunHealthResult(WorkerStatus.FAILED, lost)
        if DAGSTER_CELERY_QUEUE_TAG in run.tags and (steps := self._with_a_lost_step(run)):
            # The executor would wait for that step for ever, even when asked to stop.
            task.revoke(terminate=True, signal="SIGKILL")
            return CheckRunHealthResult(WorkerStatus.FAILED, f"A worker was lost during {steps}.")
        return CheckRunHealthResult(WorkerStatus.RUNNING)

    def _is_held(self, task_id: str, worker: str | None) -> bool:
        asked = self.celery.control.inspect([worker] if worker else None, timeout=SECONDS_TO_ANSWER)
        return any(task_id in tasks for tasks in (asked.query_task(task_id) or {}).values())

    def _with_a_lost_step(self, run: DagsterRun) -> str:
        """Each step's process holds a lease from before the step starts until after it ends."""
        if not (study := os.environ.get(STUDY_VARIABLE)):
            return ""
        before = self._steps_under_way(run)
        leases = sum(lease_of(run.run_id) in name for name in Store(Path(study)).leases.live())
        throughout = before & self._steps_under_way(run)
        return " or ".join(sorted(throughout)) if len(throughout) > leases else ""

    def _steps_under_way(self, run: DagsterRun) -> set[str]:
        steps = self._instance.get_run_step_stats(run.run_id)
        return {step.step_key for step in steps if step.start_time and not step.end_time}

    @staticmethod
    def _worker_of(info: object) -> str | None:
        """A task that has ended meanwhile holds its result here instead."""
        return info.get("hostname") if isinstance(info, dict) else None
