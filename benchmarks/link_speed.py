"""Time the linking of a million simulated sales against reading their files, in one run.

Run from the repository root: python -m benchmarks.link_speed
"""

import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

from housing_dagster.assets.graph import build_graph
from housing_dagster.pipeline.execute import execute
from housing_dagster.study.config import load_study

TRACTS, MARKETS = 950, 10
READING = ("raw_sales", "raw_properties", "raw_mortgages", "raw_hmda")
LINKING = ("recorded_loans", "hmda_loans", "hmda_matches")


def write_inputs(folder):
    from tests.linking.city import simulate_city

    simulate_city(0, TRACTS, markets=MARKETS).write(folder, 'resources.memory_limit = "2GB"')


def build(folder, table):
    graph = build_graph(load_study(folder))
    started = perf_counter()
    rows = execute(graph, graph.step_by_table[table])[table].rows
    return rows, perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def alone(function, *arguments):
    """A process of its own gives each step its own peak of memory."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        alone(write_inputs, folder := Path(name))
        seconds = {}
        for table in (*READING, "sales", *LINKING):
            rows, seconds[table], peak = alone(build, folder, table)
            print(
                f"{table}: {rows:,} rows in {seconds[table]:.1f} s, peak {peak:.2f} GB", flush=True
            )
    reading = sum(seconds[table] for table in READING)
    matching = seconds["hmda_loans"] + seconds["hmda_matches"]
    print(f"The match takes {matching / reading:.2f} times as long as reading")
    print(f"With the recorder's loans, {(matching + seconds['recorded_loans']) / reading:.2f}")
