"""Resolve a selection in Dagster's syntax."""

from dataclasses import replace

import dagster as dg

from housing_dagster.orchestration.assets import standalone_asset
from housing_dagster.pipeline.step import Graph


def matching_tables(graph: Graph, selection: str) -> set[str]:
    """Return none for a selection that cannot be parsed."""
    # A selection follows all that a step reads, and not only the edges that are drawn.
    assets = [standalone_asset(graph, replace(step, gathers=False)) for step in graph.steps]
    try:
        keys = dg.AssetSelection.from_string(selection).resolve(assets)
    except dg.DagsterError:
        return set()
    return {key.to_user_string() for key in keys}
