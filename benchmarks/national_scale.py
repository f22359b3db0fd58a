"""Time each asset from a raw CSV to filtering and every market's index, against DuckDB alone.

Run from the repository root: python -m benchmarks.national_scale
"""

import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from time import perf_counter

import duckdb

from housing_dagster.assets.graph import build_graph
from housing_dagster.simulate.nation import PAPERS_SALES, write_nation
from housing_dagster.study.config import load_study

SELECTED = "filtering_rates,filtering_structural,price_index"
CASES = ((0.1, "1GB"), (0.1, "5GB"), (1, "5GB"))
BUILT = re.compile(r"Built (\w+): (\S+) rows.*\((\S+) s\)")


def duckdb_alone(folder: Path) -> float:
    started = perf_counter()
    with duckdb.connect(folder / "alone.duckdb") as db:
        db.execute(
            "CREATE TABLE sales AS FROM read_csv(?) ORDER BY property_id, sale_date",
            [str(folder / "raw/simulated_sales.csv")],
        )
    return perf_counter() - started


def peak_megabytes(process: int) -> float:
    """Return the peak since the last call. Linux alone keeps this."""
    files = Path("/proc") / str(process)
    peak = re.search(r"VmHWM:\s+(\d+)", (files / "status").read_text())
    (files / "clear_refs").write_text("5")
    return int(peak[1]) / 1024 if peak else 0


def run(folder: Path) -> float:
    command = [sys.executable, "-u", "-m", "housing_dagster", "run", folder, "--select", SELECTED]
    steps = {step.names[0] for step in build_graph(load_study(folder)).steps}
    started = perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        for built in filter(None, map(BUILT.match, process.stdout)):
            name, rows, seconds = built.groups()
            if name in steps:
                peak = peak_megabytes(process.pid)
                print(f"  {name:24}{rows:>12} rows{seconds:>8} s{peak:7.0f} MB", flush=True)
    assert process.returncode == 0
    return perf_counter() - started


if __name__ == "__main__":
    for share, limit in CASES:
        with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as pool:
            folder, sales = Path(name), round(share * PAPERS_SALES)
            pool.submit(write_nation, folder, sales).result()
            peak = peak_megabytes(pool.submit(os.getpid).result())
            print(f"\n{sales:,} sales, written in {peak:.0f} MB")
            with (folder / "housing.toml").open("a") as config:
                config.write(f'resources.memory_limit = "{limit}"')
            baseline = pool.submit(duckdb_alone, folder).result()
            print(f"DuckDB alone takes {baseline:.1f} s. With a limit of {limit}:", flush=True)
            seconds = run(folder)
            print(f"In all {seconds:.1f} s, {seconds / baseline:.1f} times as long", flush=True)
