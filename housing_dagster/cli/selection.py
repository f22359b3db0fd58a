"""Resolve --select to table names."""

import re

from housing_dagster.errors import ConfigurationError, suggestion
from housing_dagster.pipeline.step import Graph


def select_tables(graph: Graph, selection: str) -> set[str]:
    return {name for part in selection.split(",") for name in _select(graph, part.strip())}


def named_tables(selection: str) -> set[str]:
    """Return what the selection spells out, and not what it reaches by a group or by lineage."""
    return {re.sub(r'^key:|"', "", part.strip()) for part in selection.split(",")}


def _select(graph: Graph, selection: str) -> set[str]:
    if selection in graph.step_by_table:
        return {selection}
    name = re.sub(r'^[\d+*]*(key:)?"?|"?[\d+*]*$', "", selection)
    if name in graph.switched_off:
        raise ConfigurationError(
            f"{name} is off in this study: it needs {graph.switched_off[name]}."
        )

    # Imported here so that a plain name does not wait for Dagster to load.
    from housing_dagster.orchestration.selection import matching_tables

    if not (tables := matching_tables(graph, selection)):
        raise ConfigurationError(
            f"--select '{selection}' matches no asset. {suggestion(name, graph.step_by_table)}"
        )
    return tables
