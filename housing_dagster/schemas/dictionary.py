"""Print the data dictionary: python -m housing_dagster.schemas.dictionary"""

import importlib
import pkgutil
from functools import cache

from housing_dagster import schemas
from housing_dagster.schemas.columns import Table, key_of, name_of, sql_type
from housing_dagster.schemas.inputs import downloads_of
from housing_dagster.schemas.vocabulary import VOCABULARIES


def all_tables() -> list[Table]:
    modules = (f"{schemas.__name__}.{each.name}" for each in pkgutil.iter_modules(schemas.__path__))
    values = [value for name in modules for value in vars(importlib.import_module(name)).values()]
    found = {name_of(v): v for v in (*values, downloads_of("INPUT")) if isinstance(v, Table)}
    return [found[name] for name in sorted(found)]


@cache
def table_names() -> frozenset[str]:
    return frozenset(name_of(table) for table in all_tables())


def as_markdown() -> str:
    lines = ["# Data dictionary", "", "`make dictionary` writes this page from the schemas."]
    for table in all_tables():
        lines += [
            "",
            f"## {table.name}",
            "",
            f"{table.description} Key: `{', '.join(key_of(table))}`.",
        ]
        lines += ["", "| Column | Type | Meaning |", "|---|---|---|"]
        lines += [
            f"| `{name}` | {sql_type(column)} | {column.description} |"
            for name, column in table.columns.items()
        ]
    lines += ["", "## Names", "", "The report and the charts show these names for stored keys."]
    lines += ["", "| Column | Key | Name |", "|---|---|---|"]
    lines += [
        f"| `{column}` | `{key}` | {name} |"
        for column, names in VOCABULARIES.items()
        for key, name in names.items()
    ]
    return "\n".join(lines)


if __name__ == "__main__":
    print(as_markdown())
