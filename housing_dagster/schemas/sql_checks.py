"""A schema's checks as SQL, which looks through a table many times faster than pandera."""

from pandera.pandas import Check

from housing_dagster.schemas.columns import FINITE, Table


def broken_rows(schema: Table) -> tuple[str, list[object]] | None:
    """Return a condition that holds where pandera would refuse a row, and its parameters.

    There is none for a schema with a check that has no SQL form.
    """
    conditions, parameters = [], []
    for name, column in schema.columns.items():
        if not column.nullable:
            conditions.append(f'"{name}" IS NULL')
        if column.unique:
            return None
        for check in column.checks:
            if not (found := _passes(f'"{name}"', check)):
                return None
            conditions.append(f"NOT ({found[0]})")
            parameters += found[1]
    if schema.checks or schema.unique:
        return None
    return " OR ".join(conditions) or "false", parameters


def _passes(column: str, check: Check) -> tuple[str, list[object]] | None:
    limits = check.statistics or {}
    if not check.ignore_na:
        return None
    if check.name == FINITE.name:
        return f"isfinite({column})", []
    if check.name == "greater_than":
        return f"{column} > ?", [limits["min_value"]]
    if check.name == "greater_than_or_equal_to":
        return f"{column} >= ?", [limits["min_value"]]
    if check.name == "in_range" and limits["include_min"] and limits["include_max"]:
        return f"{column} BETWEEN ? AND ?", [limits["min_value"], limits["max_value"]]
    if check.name == "isin":
        allowed = list(limits["allowed_values"])
        return f"{column} IN ({', '.join('?' for _ in allowed)})", allowed
    return None
