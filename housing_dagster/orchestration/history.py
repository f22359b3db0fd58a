"""Write a `housing run` into Dagster's history, as one run with the events of an ordinary one.

Having Dagster execute each step would cost more than most steps do.
"""

import logging
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import time
from typing import Any
from uuid import uuid4

import dagster as dg
from dagster._core.definitions import data_version as versions
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationTargetMaterializationData,
)
from dagster._core.events import AssetMaterializationPlannedData, StepMaterializationData
from dagster._core.execution.plan.objects import StepFailureData, StepSuccessData
from dagster._utils.error import SerializableErrorInfo

from housing_dagster.orchestration import checks
from housing_dagster.orchestration.event_log import connections_kept_open
from housing_dagster.orchestration.instance import FROM_THE_COMMAND
from housing_dagster.orchestration.job_names import run_name
from housing_dagster.orchestration.metadata import partition_metadata, table_metadata
from housing_dagster.orchestration.partitions import register
from housing_dagster.pipeline.freshness import recipe_version
from housing_dagster.pipeline.lineage import drawn_upstream
from housing_dagster.pipeline.partitions import stored_partitions, to_key
from housing_dagster.pipeline.runner import Failure, Outcome
from housing_dagster.pipeline.step import Graph, Step
from housing_dagster.report.descriptions import Description
from housing_dagster.warehouse.record import WHOLE
from housing_dagster.warehouse.store import Store

_Event = dg.DagsterEventType
_OF_A_STEP = (_Event.STEP_START, _Event.STEP_SUCCESS, _Event.STEP_FAILURE)


@contextmanager
def recording(
    instance: dg.DagsterInstance, graph: Graph, tables: Collection[str]
) -> Iterator["History"]:
    """The run fails if the block raises."""
    steps, name, run_id = graph.with_upstream(tables), run_name(graph, tables), str(uuid4())
    with connections_kept_open(instance), Store(graph.study.folder).leases.hold(f"run-{run_id}"):
        outline = _outline(name, graph, steps)
        run = instance.create_run_for_job(outline, run_id=run_id, tags=dict([FROM_THE_COMMAND]))
        history = History(instance, graph, run_id, name)
        history.report(_Event.RUN_START, "Building what is stale.")
        try:
            yield history
        except BaseException as error:
            instance.report_run_failed(run, str(error) or "The run was interrupted.")
            raise
        for step in steps:
            if step.key not in history.started_steps:
                history.report(_Event.STEP_SKIPPED, f"{step.label} had nothing to do.", step)
        history.report(_Event.RUN_SUCCESS, "Everything is built.")


@contextmanager
def recording_within(context: dg.OpExecutionContext, graph: Graph) -> Iterator["History"]:
    with connections_kept_open(context.instance):
        yield History(
            context.instance, graph, context.run.run_id, context.job_name, context.op.name
        )


def _outline(name: str, graph: Graph, steps: Sequence[Step]) -> dg.JobDefinition:
    """Return a job of the run's shape, from which the UI draws its timeline. It is never run."""
    ops = [dg.op(name=step.key, ins={"after": dg.In(dg.Nothing)})(lambda: None) for step in steps]
    dependencies: dict[str, dict[str, Any]] = {}
    for step in steps:
        if keys := sorted({graph.step_by_table[name].key for name in graph.upstream(step)}):
            after = dg.MultiDependencyDefinition([dg.DependencyDefinition(key) for key in keys])
            dependencies[step.key] = {"after": after}
    return dg.GraphDefinition(name, node_defs=ops, dependencies=dependencies).to_job()


@dataclass
class History:
    instance: dg.DagsterInstance
    graph: Graph
    run_id: str
    job_name: str
    op: str | None = None
    """The op of Dagster's that does all the steps' work, if there is one."""
    started_steps: set[str] = field(default_factory=set)

    def started(self, step: Step) -> None:
        self.started_steps.add(step.key)
        self.report(_Event.STEP_START, f"Building {step.label}.", step)
        if step.partitioning:
            current = stored_partitions(self.graph, step.partitioning)
            register(self.instance, step.partitioning, current)

    def built(self, outcome: Outcome, descriptions: dict[str, Description]) -> None:
        step = outcome.step
        provenance = self._provenance(step)
        for name, record in outcome.records.items():
            for note in record.notes:
                self._log(note, logging.WARNING, step)
            description = descriptions.get(name, Description({}, {}))
            tags = provenance | {versions.DATA_VERSION_TAG: record.data_version}
            for key in outcome.partitions if step.partitioning else [WHOLE]:
                shown = partition_metadata(name, description, key)
                materialization = dg.AssetMaterialization(
                    name,
                    metadata=table_metadata(record) | shown,
                    partition=to_key(key) or None,
                    tags=tags,
                )
                data = StepMaterializationData(materialization)
                self.report(_Event.ASSET_MATERIALIZATION, f"Materialized {name}.", step, data)
            self._checked(step, checks.of_table(step, name, record, description.problems))
        data_of_success = StepSuccessData(1000 * outcome.seconds)
        self.report(_Event.STEP_SUCCESS, f"Built {step.label}.", step, data_of_success)

    def failed(self, failure: Failure) -> None:
        step, error = failure.step, failure.error
        # An asset that a failed run planned and did not materialize is shown as failed.
        keys: list[str | None] = [to_key(key) for key in failure.partitions]
        for name in step.names:
            for key in keys or [None]:
                planned = AssetMaterializationPlannedData(dg.AssetKey(name), key)
                self.report(_Event.ASSET_MATERIALIZATION_PLANNED, f"Planned {name}.", step, planned)
        self._checked(step, checks.of_error(error))
        told = SerializableErrorInfo(str(error), [], type(error).__name__)
        self.report(_Event.STEP_FAILURE, str(error), step, StepFailureData(told, None))

    def report(
        self, kind: dg.DagsterEventType, message: str, step: Step | None = None, data: Any = None
    ) -> None:
        level = logging.ERROR if kind == _Event.STEP_FAILURE else logging.INFO
        if self.op and step and kind in _OF_A_STEP:  # The op starts and ends but once.
            return self._log(message, level, step)
        event = dg.DagsterEvent(
            kind.value,
            self.job_name,
            step_key=(self.op or step.key) if step else None,
            event_specific_data=data,
            message=message,
        )
        self.instance.report_dagster_event(event, self.run_id, level)

    def _log(self, message: str, level: int, step: Step) -> None:
        key = self.op or step.key
        entry = dg.EventLogEntry(None, level, message, self.run_id, time(), key, self.job_name)
        self.instance.handle_new_event(entry)

    def _provenance(self, step: Step) -> dict[str, str]:
        """Return the tags by which the UI tells whether an asset is stale."""
        code = self.run_id if step.downloads else recipe_version(self.graph.study, step)
        tags = {versions.CODE_VERSION_TAG: code, versions.DATA_VERSION_IS_USER_PROVIDED_TAG: "true"}
        for name in drawn_upstream(self.graph, step):
            key, latest = dg.AssetKey(name), self._latest(name)
            version = latest and versions.extract_data_version_from_entry(latest.event_log_entry)
            version = version or versions.DEFAULT_DATA_VERSION
            tags[versions.get_input_data_version_tag(key)] = version.value
            pointer = str(latest.storage_id) if latest else versions.NULL_EVENT_POINTER
            tags[versions.get_input_event_pointer_tag(key)] = pointer
        return tags

    def _checked(self, step: Step, results: Sequence[dg.AssetCheckResult]) -> None:
        for result in results:
            assert result.asset_key and result.check_name
            target = None
            if latest := self._latest(result.asset_key.to_user_string()):
                target = AssetCheckEvaluationTargetMaterializationData(
                    storage_id=latest.storage_id, run_id=latest.run_id, timestamp=latest.timestamp
                )
            evaluation = dg.AssetCheckEvaluation(
                asset_key=result.asset_key,
                check_name=result.check_name,
                passed=result.passed,
                metadata=result.metadata,
                target_materialization_data=target,
                severity=result.severity,
                description=result.description,
            )
            message = f"The check {result.check_name} {'passed' if result.passed else 'failed'}."
            self.report(_Event.ASSET_CHECK_EVALUATION, message, step, evaluation)

    def _latest(self, table: str) -> dg.EventLogRecord | None:
        found = self.instance.fetch_materializations(dg.AssetKey(table), limit=1).records
        return found[0] if found else None
