"""Resolve a selection in Dagster's syntax."""

import dagster as dg

from housing_dagster.orchestration.assets import standalone_asset
from housing_dagster.pipeline.step import Graph


def matching_tables(graph: Graph, selection: str) -> set[str]:
    """Return none for a selection that cannot be parsed."""
    assets = [standalone_asset(graph, step) for step in graph.steps]
    try:
        keys = dg.AssetSelection.from_string(selection).resolve(assets)
    except dg.DagsterError:
        return set()
    return {key.to_user_string() for key in keys}
