"""Time model A at the paper's size, from the sales file on, against the paper's sampler in NumPy.

Run from the repository root: python -m benchmarks.ltv_speed [SEED ...]

The baseline, baselines/gibbs.py, writes the sample and prints its seconds per sweep.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

from benchmarks.baselines import baseline_seconds
from tests.helpers import SALES, query, write_study


def run(folder: Path, seed: int) -> tuple[float, float, float]:
    """Return the whole run's seconds, the seconds per sweep of one chain, and peak megabytes."""
    write_study(folder, f"{SALES}[ltv]\namortization_years = 0\nseed = {seed}")
    command = [sys.executable, "-m", "housing_dagster", "run", folder, "--select", "ltv_fits"]
    started, reports = perf_counter(), []
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    for line in process.stdout:
        if sweep := re.search(r"sweep ([\d,]+) of at most", line):
            reports.append((perf_counter(), int(sweep[1].replace(",", ""))))
    usage = os.wait4(process.pid, 0)[2]
    (first_time, first), (last_time, last) = reports[0], reports[-1]
    return (
        perf_counter() - started,
        (last_time - first_time) / (last - first),
        usage.ru_maxrss / 1024,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        baseline = baseline_seconds("gibbs", "--write-sales", folder / "sales.csv")
        print(f"The baseline takes {baseline:.3f} s a sweep")
        for seed in sys.argv[1:] or [0]:
            seconds, per_sweep, peak = run(folder, int(seed))
            fit = query(folder, "FROM ltv_fits WHERE model = 'A'").iloc[0]
            print(
                f"seed {seed}: a sweep is {baseline * fit.chains / per_sweep:.1f} times as fast; "
                f"{fit.chains} x {fit.sweeps} draws, effective size {fit.min_ess:.0f}, "
                f"R-hat {fit.max_rhat:.4f}, in {seconds:.0f} s or {seconds / baseline:.0f} "
                f"baseline sweeps; {peak:.0f} MB",
                flush=True,
            )
        print(query(folder, "FROM ltv_parameters WHERE parameter NOT LIKE 'return%'").to_string())
