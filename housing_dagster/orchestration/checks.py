"""A step's checks, as Dagster shows them."""

from typing import Any

import dagster as dg

from housing_dagster.errors import HousingError
from housing_dagster.pipeline.execute import ROWS_CHECK, CheckFailed
from housing_dagster.pipeline.step import Step
from housing_dagster.schemas.columns import name_of
from housing_dagster.schemas.validation import SchemaViolation
from housing_dagster.warehouse.record import Record
from housing_dagster.warehouse.sql import Connection

SCHEMA_CHECK = "schema"
MOST_PROBLEMS = 20


def specs(step: Step) -> list[dg.AssetCheckSpec]:
    schema = "Types, ranges and the key were checked before the table was stored."
    described = [(SCHEMA_CHECK, name, schema) for name in step.names]
    if step.screens:
        described.append((ROWS_CHECK, step.names[0], "Rows in = rows kept + rows excluded."))
    described += [(check.name, name_of(check.table), check.description) for check in step.checks]
    return [
        dg.AssetCheckSpec(check, asset=table, description=text) for check, table, text in described
    ]


def failed(context: dg.AssetExecutionContext, error: HousingError) -> list[dg.AssetCheckResult]:
    """Return the check, if any, that kept a table from being stored."""
    if not isinstance(error, SchemaViolation | CheckFailed):
        return []
    check = error.check if isinstance(error, CheckFailed) else SCHEMA_CHECK
    return _selected(context, error.table, {check: {"passed": False, "description": str(error)}})


def results(
    context: dg.AssetExecutionContext, db: Connection, step: Step, name: str, record: Record
) -> list[dg.AssetCheckResult]:
    """Return the checks of a stored table, over all of its partitions."""
    found: dict[str, dict[str, Any]] = {
        SCHEMA_CHECK: {"passed": True, "metadata": {"rows": record.rows}}
    }
    if step.screens_rows_of(name):
        excluded = sum(record.excluded.values())
        counts = {"in": record.rows + excluded, "kept": record.rows, "excluded": excluded}
        found[ROWS_CHECK] = {"passed": True, "metadata": counts}
    for check in (check for check in step.checks if name_of(check.table) == name):
        problems = check.problems(db)
        found[check.name] = {
            "passed": not problems,
            "severity": dg.AssetCheckSeverity("ERROR" if check.blocking else "WARN"),
            "metadata": {"problems": len(problems), "examples": problems[:MOST_PROBLEMS]},
        }
    return _selected(context, name, found)


def _selected(
    context: dg.AssetExecutionContext, table: str, found: dict[str, dict[str, Any]]
) -> list[dg.AssetCheckResult]:
    return [
        dg.AssetCheckResult(asset_key=table, check_name=check, **result)
        for check, result in found.items()
        if dg.AssetCheckKey(dg.AssetKey(table), check) in context.selected_asset_check_keys
    ]
