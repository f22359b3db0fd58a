"""A step's checks, as Dagster shows them."""

from collections.abc import Mapping, Sequence
from functools import partial

import dagster as dg

from housing_dagster.errors import HousingError
from housing_dagster.pipeline.execute import ROWS_CHECK, CheckFailed
from housing_dagster.pipeline.step import Step
from housing_dagster.schemas.columns import name_of
from housing_dagster.schemas.validation import SchemaViolation
from housing_dagster.warehouse.record import Record

SCHEMA_CHECK, WARNINGS_CHECK = "schema", "no_warnings"
MOST_PROBLEMS = 20


def specs(step: Step) -> list[dg.AssetCheckSpec]:
    schema = "Types, ranges and the key were checked before the table was stored."
    described = [(SCHEMA_CHECK, name, schema) for name in step.names]
    if step.screens:
        described.append((ROWS_CHECK, step.names[0], "Rows in = rows kept + rows excluded."))
    clear = "Nothing was assumed, borrowed, lost or corrected enough to qualify the result."
    described += [(WARNINGS_CHECK, name, clear) for name in step.warned_tables]
    described += [(check.name, name_of(check.table), check.description) for check in step.checks]
    return [
        dg.AssetCheckSpec(check, asset=table, description=text) for check, table, text in described
    ]


def failed(context: dg.AssetExecutionContext, error: HousingError) -> list[dg.AssetCheckResult]:
    return selected(context, of_error(error))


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


def selected(
    context: dg.AssetExecutionContext, found: Sequence[dg.AssetCheckResult]
) -> list[dg.AssetCheckResult]:
    asked = {(key.asset_key, key.name) for key in context.selected_asset_check_keys}
    return [each for each in found if (each.asset_key, each.check_name) in asked]
