"""A step's checks, as Dagster shows them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import dagster as dg

from housing_dagster.orchestration.descriptions import Subject, describe
from housing_dagster.orchestration.job_names import EVERYTHING
from housing_dagster.pipeline.execute import ROWS_CHECK, CheckFailed
from housing_dagster.pipeline.resources import limited_connection
from housing_dagster.pipeline.states import NOT_BUILT, UP_TO_DATE
from housing_dagster.pipeline.step import Graph, Step
from housing_dagster.schemas.columns import name_of
from housing_dagster.schemas.validation import SchemaViolation, validate
from housing_dagster.warehouse.record import Record
from housing_dagster.warehouse.sql import count
from housing_dagster.warehouse.store import Store

SCHEMA_CHECK, WARNINGS_CHECK, FRESHNESS_CHECK = "schema", "no_warnings", "up_to_date"
REMEDY = f"To bring everything up to date, launch the job {EVERYTHING}."
MOST_PROBLEMS = 20


def specs(step: Step) -> list[dg.AssetCheckSpec]:
    schema = "Types, ranges and the key were checked before the table was stored."
    described = [(SCHEMA_CHECK, name, schema) for name in step.names]
    fresh = f"Whether it was built from the files, settings and code as they now are. {REMEDY}"
    described += [(FRESHNESS_CHECK, name, fresh) for name in step.names]
    if step.screens:
        described.append((ROWS_CHECK, step.names[0], "Rows in = rows kept + rows excluded."))
    clear = "Nothing was assumed, borrowed, lost or corrected enough to qualify the result."
    described += [(WARNINGS_CHECK, name, clear) for name in step.warned_tables]
    described += [(check.name, name_of(check.table), check.description) for check in step.checks]
    return [
        dg.AssetCheckSpec(check, asset=table, description=text) for check, table, text in described
    ]


def of_error(error: BaseException) -> list[dg.AssetCheckResult]:
    """Return the check, if any, that kept a table from being stored."""
    if not isinstance(error, SchemaViolation | CheckFailed):
        return []
    check = error.check if isinstance(error, CheckFailed) else SCHEMA_CHECK
    return [
        dg.AssetCheckResult(
            passed=False, asset_key=error.table, check_name=check, description=str(error)
        )
    ]


def of_failure(step: Step, error: BaseException) -> list[dg.AssetCheckEvaluation]:
    said = f"The last attempt to build it failed: {error}"
    unbuilt = [
        dg.AssetCheckResult(
            passed=False, asset_key=name, check_name=FRESHNESS_CHECK, description=said
        )
        for name in step.names
    ]
    return [evaluation(each) for each in (*of_error(error), *unbuilt)]


def of_state(table: str, state: str) -> dg.AssetCheckEvaluation:
    """Dagster calls a partitioned asset fresh whatever its partitions are, so this marks it."""
    passed = state == UP_TO_DATE
    return dg.AssetCheckEvaluation(
        dg.AssetKey(table),
        FRESHNESS_CHECK,
        passed,
        {"state": state},
        # Amber is for a result that needs a caveat, and the graph shows no more than the colour.
        severity=dg.AssetCheckSeverity.ERROR,
        description=None if passed else f"{state.capitalize()}. {REMEDY}",
    )


def is_on_record(
    instance: dg.DagsterInstance, state: dg.AssetCheckEvaluation, since_an_event: bool
) -> bool:
    """Whether the UI already says as much. Why a build failed says more than that it is stale."""
    last = instance.get_latest_asset_check_evaluation_record(state.asset_check_key)
    if last is None:
        return state.metadata["state"].value == NOT_BUILT
    told = last.evaluation
    if not isinstance(told, dg.AssetCheckEvaluation):  # It was only planned.
        run = instance.get_run_by_id(last.run_id)
        return run is not None and not run.is_finished
    if since_an_event or told.passed != state.passed:
        return False
    return "state" not in told.metadata or told.description == state.description


def as_stored(graph: Graph, step: Step, name: str, record: Record) -> list[dg.AssetCheckResult]:
    subject = replace(Subject.of(graph.study, step, name, ()), charts_by_partition={})
    return of_table(step, name, record, describe(subject, lambda _: None).problems)


def of_stored_table(graph: Graph, step: Step, name: str) -> list[dg.AssetCheckResult]:
    """Validate the table again, and count its rows again, as well as running its queries."""
    schema = graph.schema(name)
    with limited_connection(graph.study) as db:
        record = Store(graph.study.folder).attach(db, name, schema)
        broken = {}
        try:
            validate(db, name, schema)
        except SchemaViolation as error:
            broken[SCHEMA_CHECK] = str(error)
        if (rows := count(db, name)) != record.rows:
            broken[ROWS_CHECK] = f"{record.rows:,} rows were kept, but the table has {rows:,}."
    return [
        _result(name, each.check_name, [broken[each.check_name]], blocking=True)
        if each.check_name in broken
        else each
        for each in as_stored(graph, step, name, record)
    ]


def of_table(
    step: Step, name: str, record: Record, problems: Mapping[str, Sequence[str]]
) -> list[dg.AssetCheckResult]:
    """Return the checks of a stored table, over all of its partitions."""
    result = partial(dg.AssetCheckResult, asset_key=name)
    found = [result(check_name=SCHEMA_CHECK, passed=True, metadata={"rows": record.rows})]
    if step.screens_rows_of(name):
        excluded = sum(record.excluded.values())
        counts = {"in": record.rows + excluded, "kept": record.rows, "excluded": excluded}
        found.append(result(check_name=ROWS_CHECK, passed=True, metadata=counts))
    if name in step.warned_tables:
        found.append(_result(name, WARNINGS_CHECK, record.warnings, blocking=False))
    found += [
        _result(name, check.name, problems[check.name], check.blocking)
        for check in step.checks
        if check.name in problems
    ]
    return found


def _result(table: str, check: str, problems: Sequence[str], blocking: bool) -> dg.AssetCheckResult:
    shown = list(problems[:MOST_PROBLEMS])
    return dg.AssetCheckResult(
        asset_key=table,
        check_name=check,
        passed=not problems,
        severity=dg.AssetCheckSeverity("ERROR" if blocking else "WARN"),
        description=" ".join(shown[:3]) or None,
        metadata={"problems": len(problems), "examples": shown},
    )


def evaluation(found: dg.AssetCheckResult) -> dg.AssetCheckEvaluation:
    """A job's op reports a check in this form, and an asset in that of `result`."""
    assert found.asset_key and found.check_name
    return dg.AssetCheckEvaluation(
        found.asset_key,
        found.check_name,
        found.passed,
        found.metadata,
        severity=found.severity,
        description=found.description,
    )


def result(found: dg.AssetCheckEvaluation) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        asset_key=found.asset_key,
        check_name=found.check_name,
        passed=found.passed,
        metadata=found.metadata,
        severity=found.severity,
        description=found.description,
    )


def selected(
    context: dg.AssetExecutionContext, found: Sequence[dg.AssetCheckResult]
) -> list[dg.AssetCheckResult]:
    asked = {(key.asset_key, key.name) for key in context.selected_asset_check_keys}
    return [each for each in found if (each.asset_key, each.check_name) in asked]
