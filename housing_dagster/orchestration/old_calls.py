"""A released function that the package itself no longer calls."""

import dagster as dg

from housing_dagster.orchestration.assets import Progress, asset_in_a_run, standalone_asset
from housing_dagster.pipeline.step import Graph, Step


def asset_for(
    graph: Graph, step: Step, progress: Progress = lambda _: None, alone: bool = True
) -> dg.AssetsDefinition:
    if alone:
        return standalone_asset(graph, step, progress)
    return asset_in_a_run(graph, step, progress)
