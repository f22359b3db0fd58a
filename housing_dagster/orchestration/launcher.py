"""Sends runs to Celery workers, in a team's deployment."""

from dagster import DagsterRun
from dagster._core.launcher import CheckRunHealthResult, WorkerStatus
from dagster_celery.launcher import CeleryRunLauncher
from dagster_celery.tags import DAGSTER_CELERY_TASK_ID_TAG

SECONDS_TO_ANSWER = 20


class WatchfulLauncher(CeleryRunLauncher):
    """Celery lists a dead worker's task as started for ever, so this asks the worker itself."""

    def check_run_worker_health(self, run: DagsterRun) -> CheckRunHealthResult:
        health = super().check_run_worker_health(run)
        if health.status != WorkerStatus.RUNNING:
            return health
        task = self.celery.AsyncResult(run.tags[DAGSTER_CELERY_TASK_ID_TAG])
        if not (worker := self._worker_of(task.info)):
            return health
        asked = self.celery.control.inspect([worker], timeout=SECONDS_TO_ANSWER)
        if task.id in (asked.query_task(task.id) or {}).get(worker, {}):
            return health
        return CheckRunHealthResult(WorkerStatus.FAILED, f"The worker {worker} was lost.")

    @staticmethod
    def _worker_of(info: object) -> str | None:
        """A task that has ended meanwhile holds its result here instead."""
        return info.get("hostname") if isinstance(info, dict) else None
