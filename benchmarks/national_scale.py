"""Time each asset from a raw CSV to filtering and every market's index, against DuckDB alone.

Run from the repository root: python -m benchmarks.national_scale [SHARE_OF_FULL_SIZE ...]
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

from housing_dagster.simulate.nation import PAPERS_SALES, write_nation

SELECTED = "filtering_rates,filtering_structural,price_index"


def duckdb_alone(folder: Path) -> float:
    started = perf_counter()
    with duckdb.connect(folder / "alone.duckdb") as db:
        db.execute(
            "CREATE TABLE sales AS FROM read_csv(?) ORDER BY property_id, sale_date; ",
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
    command = [sys.executable, "-m", "housing_dagster", "run", folder, "--select", SELECTED]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    started, last = perf_counter(), None
    with subprocess.Popen(
        command, env=os.environ | {"PYTHONUNBUFFERED": "1"}, **options
    ) as process:
        for line in process.stdout:
            if (built := re.match(r"Built (\w+): (\S+) rows.*\((\S+) s\)", line)) and built[
                3
            ] != last:
                last, peak = built[3], peak_megabytes(process.pid)
                print(f"  {built[1]:24}{built[2]:>12} rows{last:>8} s{peak:7.0f} MB", flush=True)
    assert process.returncode == 0
    return perf_counter() - started


if __name__ == "__main__":
    for share in map(float, sys.argv[1:] or [0.1, 1]):
        with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as pool:
            folder, sales = Path(name), round(share * PAPERS_SALES)
            pool.submit(write_nation, folder, sales).result()
            baseline = pool.submit(duckdb_alone, folder).result()
            print(f"{sales:,} sales. DuckDB alone takes {baseline:.1f} s", flush=True)
            seconds = run(folder)
            print(f"In all {seconds:.1f} s, {seconds / baseline:.1f} times as long", flush=True)
