"""Resolve --select to table names."""

import re

from housing_dagster.errors import ConfigurationError, suggestion
from housing_dagster.pipeline.step import Graph


def select_tables(graph: Graph, selection: str) -> set[str]:
    return {name for part in selection.split(",") for name in _select(graph, part.strip())}


def _select(graph: Graph, selection: str) -> set[str]:
    if selection in graph.step_by_table:
        return {selection}
    name = re.sub(r'^[\d+*]*(key:)?"?|"?[\d+*]*$', "", selection)
    if name in graph.switched_off:
        raise ConfigurationError(
            f"{name} is off in this study: it needs {graph.switched_off[name]}."
        )

    import dagster as dg

    from housing_dagster.assets.wiring import asset_for

    assets = [asset_for(graph, step) for step in graph.steps]
    try:
        keys = dg.AssetSelection.from_string(selection).resolve(assets)
    except dg.DagsterError:
        keys = set()
    if not keys:
        raise ConfigurationError(
            f"--select '{selection}' matches no asset. {suggestion(name, graph.step_by_table)}"
        )
    return {key.to_user_string() for key in keys}
