"""Turn a file's text cells into typed columns, and note on each row what could not be read."""

from dataclasses import dataclass

import pyarrow

from housing_dagster.errors import ConfigurationError
from housing_dagster.schemas.columns import sql_type
from housing_dagster.sources.dates import read_dates
from housing_dagster.sources.mapping import MappedFile
from housing_dagster.warehouse.sql import Connection, literal

MISSING_MARKS = ["", ".", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "(x)"]
RATE_COLUMNS = ("value", "debt_to_income")


@dataclass(frozen=True)
class _Column:
    name: str
    kind: str

    @property
    def text(self) -> str:
        return f"{self.name}_text"


def type_cells(db: Connection, mapped: MappedFile) -> None:
    """Create `typed` from `cells`: each column, its text as <column>_text, and `problem`."""
    source = mapped.source
    texts = _text_expressions(mapped)
    columns = [
        _Column(name, sql_type(column))
        for name, column in source.table.columns.items()
        if name in texts
    ]
    selected = ", ".join(f"{texts[column.name]} AS {column.text}" for column in columns)
    anything = ", ".join(f"nullif(tidy(c{n}), '')" for p in mapped.positions.values() for n in p)
    db.execute(
        f"""CREATE OR REPLACE TEMP TABLE texts AS SELECT source_row, misshapen, {selected}
            FROM cells WHERE coalesce({anything}) IS NOT NULL; DROP TABLE cells"""
    )

    decimal = source.decimal or _decimal_mark(db, mapped, columns)
    values, joins = [], []
    for column in columns:
        if column.kind == "DATE":
            joins.append(_join_dates(db, mapped, column))
        values.append(f"{_value_expression(mapped, column, decimal)} AS {column.name}")
    problems = [
        f"WHEN {c.text} IS NOT NULL AND {c.name} IS NULL THEN 'unreadable_{c.name}'"
        for c in columns
    ] + [f"WHEN {name} IS NULL THEN 'missing_{name}'" for name in source.required]
    db.execute(
        f"""CREATE OR REPLACE TEMP VIEW typed AS
            SELECT *, CASE WHEN misshapen THEN 'too_many_fields' {" ".join(problems)} END AS problem
            FROM (SELECT texts.*, {", ".join(values)} FROM texts {" ".join(joins)})"""
    )


def _text_expressions(mapped: MappedFile) -> dict[str, str]:
    """Return SQL for each column's text, trimmed and recoded, with missing marks as NULL."""
    source = mapped.source
    marks = ", ".join(literal(mark.lower()) for mark in [*MISSING_MARKS, *source.missing])
    texts = {name: literal(value) for name, value in mapped.constants.items()}
    for name, positions in mapped.positions.items():
        parts = [f"unless_missing(tidy(c{position}), [{marks}])" for position in positions]
        text = parts[0] if len(parts) == 1 else f"compound_key([{', '.join(parts)}])"
        if codes := source.recode.get(name):
            cases = " ".join(
                f"WHEN {literal(old)} THEN {literal(new)}" for old, new in codes.items()
            )
            text = f"CASE {text} {cases} ELSE {text} END"
        texts[name] = text
    if "year" in texts:
        texts["date"] = texts["year"]
        if "month" in texts:
            texts["date"] += f" || '-' || {texts['month']}"
        elif "quarter" in texts:
            texts["date"] += f" || 'Q' || ltrim({texts['quarter']}, 'Qq')"
    return texts


def _value_expression(mapped: MappedFile, column: _Column, decimal: str) -> str:
    if column.kind == "VARCHAR":
        return f"read_code({column.text})"
    if column.kind == "BOOLEAN":
        return f"read_flag({column.text})"
    if column.kind == "DATE":
        return f"{column.name}_lookup.day"
    reader = "read_point_number" if decimal == "." else "read_comma_number"
    if column.kind == "BIGINT":
        return f"whole_number({reader}({column.text}))"
    if column.name in RATE_COLUMNS:
        percent = f"{mapped.source.in_percent} OR ends_with({column.text}, '%')"
        return f"{reader}(rtrim({column.text}, '% ')) / if({percent}, 100, 1)"
    return f"{reader}({column.text})"


def _decimal_mark(db: Connection, mapped: MappedFile, columns: list[_Column]) -> str:
    """Settle whether the file writes 1,234.5 or 1.234,5 from the numbers that can be only one."""
    numeric = ", ".join(column.text for column in columns if column.kind == "DOUBLE")
    if not numeric:
        return "."
    points, commas, example = db.execute(
        f"""SELECT count_if(only_decimal_point(text)),
                   count_if(only_decimal_point(translate(text, '.,', ',.'))), min(text)
            FROM (SELECT unnest([{numeric}]) AS text FROM texts)
            WHERE contains(text, '.') OR contains(text, ',')"""
    ).fetchall()[0]
    if example and not points and not commas and mapped.grid.decimal_commas_likely:
        raise ConfigurationError(
            f"{mapped.file.label} does not show whether '{example}' has a decimal mark or a "
            'thousands separator. Set decimal = "." or decimal = "," in housing.toml.'
        )
    return "," if (commas or 0) > (points or 0) else "."


def _join_dates(db: Connection, mapped: MappedFile, column: _Column) -> str:
    """Read each distinct date once, in Python, and return the join that applies the result."""
    date_format = mapped.source.date_format
    text = column.text if date_format and ":" in date_format else f"without_time({column.text})"
    distinct = db.execute(f"SELECT DISTINCT {text} FROM texts WHERE {column.text} IS NOT NULL")
    dates = read_dates(
        (row[0] for row in distinct.fetchall()), date_format, f"{mapped.file.label}: {column.name}"
    )
    lookup = f"{column.name}_lookup"
    schema = pyarrow.schema([("text", pyarrow.string()), ("day", pyarrow.date32())])
    db.register(lookup, pyarrow.table([list(dates), list(dates.values())], schema=schema))
    return f"LEFT JOIN {lookup} ON {lookup}.text = {text}"
