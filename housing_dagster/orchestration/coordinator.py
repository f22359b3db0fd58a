"""Lets a job's run wait for its steps. The coordinator's Celery command includes this module.

Celery forbids a task to wait for others, lest it hold the worker that they need. The coordinator
has a queue of its own, so it cannot.
"""

from contextlib import ExitStack

from celery.result import allow_join_result
from celery.signals import task_postrun, task_prerun

_during_the_task = ExitStack()


@task_prerun.connect
def _allow_waiting(**_: object) -> None:
    _during_the_task.enter_context(allow_join_result())


@task_postrun.connect
def _forbid_waiting(**_: object) -> None:
    _during_the_task.close()
