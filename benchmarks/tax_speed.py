"""Time a tax year on 85,000 simulated tracts, against the tax engine alone on the same returns.

Run from the repository root: python -m benchmarks.tax_speed [TRACTS]
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from time import perf_counter

import numpy as np
import taxsim_py

from housing_dagster.assets.graph import build_graph
from housing_dagster.geography.states import STATES
from housing_dagster.pipeline.execute import execute
from housing_dagster.simulate.census import YEAR, tract_counts
from housing_dagster.study.config import load_study

CONFIG = f"""
study.simulated = true
census.path = "census.parquet"
tax_benefits.years.{YEAR} = {{ mortgage_rate = 0.045, riskless_rate = 0.029 }}
"""


def write_study(folder: Path, size: int) -> None:
    rng = np.random.default_rng(0)
    tracts = [f"{STATES[n % len(STATES)].fips:02}{n % 60:03}{n:06}" for n in range(size)]
    standing = np.exp(rng.normal(0, 0.4, size))
    counts = tract_counts(tracts, 65_000 * standing, 230_000 * standing, rng)
    counts.to_parquet(folder / "census.parquet")
    (folder / "housing.toml").write_text(CONFIG)


def run(folder: Path, table: str) -> tuple[float, float]:
    """Return the seconds and peak megabytes of `housing run`."""
    command = [sys.executable, "-m", "housing_dagster", "run", folder, "--select", table]
    started = perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return perf_counter() - started, usage.ru_maxrss / 1024


def engine_alone(folder: Path) -> tuple[int, float, float]:
    """Build the year again, and return its returns, the engine's seconds and the step's."""
    calculate, calls = taxsim_py.calculate_taxes, []

    def timed(returns, **options):
        started = perf_counter()
        found = calculate(returns, **options).select("fiitax", "siitax").collect(engine="streaming")
        calls.append((len(found), perf_counter() - started))
        return found

    taxsim_py.calculate_taxes = timed
    graph = build_graph(load_study(folder))
    started = perf_counter()
    execute(graph, graph.step_by_table["tax_benefits"], [str(YEAR)])
    return *map(sum, zip(*calls, strict=True)), perf_counter() - started


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        # Apart, since a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_study, Path(name), int((sys.argv[1:] or [85_000])[0])).result()
        runs = {t: run(Path(name), t) for t in ("raw_census", "census_areas", "tax_benefits")}
        returns, engine, step = engine_alone(Path(name))
    print(f"The engine alone: {returns:,} returns in {engine:.1f} s")
    print(f"The year's step: {step:.1f} s, {step / engine:.2f} times the engine's")
    for table, (seconds, peak) in runs.items():
        print(f"Run of {table}: {seconds:.1f} s, {seconds / engine:.2f} times; {peak:.0f} MB")
