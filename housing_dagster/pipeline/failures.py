"""Tell of all that failed in a run, once the rest is built."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from housing_dagster.errors import (
    MOST_TABLES_NAMED,
    ConfigurationError,
    DataError,
    HousingError,
    first_few,
)
from housing_dagster.pipeline.step import Graph, Step


class Failure(NamedTuple):
    step: Step
    error: BaseException


def as_one_error(
    graph: Graph, tables: Collection[str], failures: Sequence[Failure]
) -> BaseException:
    """An error that is not meant for the analyst comes as it is, with its traceback."""
    errors = [failure.error for failure in failures]
    if unexpected := [error for error in errors if not isinstance(error, HousingError)]:
        for error in errors:
            if error is not unexpected[0]:
                unexpected[0].add_note(f"Another step failed too: {error}")
        return unexpected[0]
    message = "\n".join(dict.fromkeys(map(str, errors))) + _left_out(graph, tables, failures)
    if len(errors) == 1:
        errors[0].args = (message,)
        return errors[0]
    only_settings = all(isinstance(error, ConfigurationError) for error in errors)
    return ConfigurationError(message) if only_settings else DataError(message)


def _left_out(graph: Graph, tables: Collection[str], failures: Sequence[Failure]) -> str:
    failed = {name for failure in failures for name in failure.step.names}
    blocked = graph.with_downstream(failed) - failed
    names = [name for step in graph.with_upstream(tables) for name in step.names if name in blocked]
    if not names:
        return ""
    return f" Not built as a result: {first_few(names, MOST_TABLES_NAMED)}."
