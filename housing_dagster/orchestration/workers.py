"""How work is shared out among a team's workers. Without them, a run has one process."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import dagster as dg

from housing_dagster.errors import ConfigurationError

BATCH_VARIABLE = "HOUSING_PARTITIONS_PER_RUN"
QUEUE_VARIABLE, WORKERS_VARIABLE = "HOUSING_JOB_QUEUE", "HOUSING_WORKERS"


class Share(NamedTuple):
    """One worker's part of a step's markets or years."""

    number: int = 1
    count_of_shares: int = 1

    @property
    def suffix(self) -> str:
        return f"_{self.number}_of_{self.count_of_shares}" if self.count_of_shares > 1 else ""

    def of(self, partitions: Sequence[str]) -> Sequence[str]:
        return partitions[self.number - 1 :: self.count_of_shares]


def shares() -> list[Share]:
    workers = (_count_in(WORKERS_VARIABLE) if os.environ.get(QUEUE_VARIABLE) else None) or 1
    return [Share(number, workers) for number in range(1, workers + 1)]


def job_settings() -> dict[str, Any]:
    """A job's run only waits for its steps, so it has a queue apart from theirs."""
    if not (queue := os.environ.get(QUEUE_VARIABLE)):
        # Starting a process takes longer than most steps do.
        return {"executor_def": dg.in_process_executor}
    from dagster_celery import celery_executor

    addresses = {
        "broker": {"env": "CELERY_BROKER_URL"},
        "backend": {"env": "CELERY_RESULT_BACKEND"},
    }
    return {
        "executor_def": celery_executor.configured(addresses),
        "tags": {"dagster-celery/queue": queue},
    }


def backfill_policy() -> dg.BackfillPolicy:
    """One run for all partitions, unless there are workers to share them out to."""
    size = _count_in(BATCH_VARIABLE)
    return dg.BackfillPolicy.multi_run(size) if size else dg.BackfillPolicy.single_run()


def _count_in(variable: str) -> int | None:
    if not (text := os.environ.get(variable)):
        return None
    if not text.isdecimal() or int(text) < 1:
        raise ConfigurationError(f"{variable} must be a whole number above 0, not '{text}'.")
    return int(text)
