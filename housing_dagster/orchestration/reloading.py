"""Have the UI load the study again when what it shows of the study has changed."""

import os
from contextlib import suppress

import httpx

from housing_dagster.orchestration.partitions import partition_names
from housing_dagster.pipeline.step import Graph
from housing_dagster.warehouse.record import digest

UI_VARIABLE = "HOUSING_UI_URL"
SECONDS_TO_WAIT = 45
"""Less than the minute that Dagster gives a sensor."""


def definitions_version(graph: Graph) -> str:
    names = [partition_names(graph, each) for each in graph.partitionings]
    return digest([graph.study.config.model_dump(), [step.key for step in graph.steps], names])


def reload_the_ui() -> None:
    """Under `dagster dev` the address is not known, and reloading is left to the user."""
    if address := os.environ.get(UI_VARIABLE):
        request = {"query": "mutation { reloadWorkspace { __typename } }"}
        with suppress(httpx.TransportError):  # It is still starting, and the next tick asks again.
            httpx.post(f"{address}/graphql", json=request, timeout=SECONDS_TO_WAIT, trust_env=False)
