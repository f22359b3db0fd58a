"""Time a city's file, a run with nothing to do, and the demo.

Run from the repository root: python -m benchmarks.everyday_speed [COMMIT]

It needs HOUSING_REAL_DATA. The first two are set against importing the main libraries, and the
demo against that of COMMIT.
"""

import io
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from statistics import median
from time import perf_counter

from tests.folders import ROOT
from tests.helpers import copied

IMPORTS = "import dagster, duckdb, pandas, scipy.stats, matplotlib.pyplot"
ROUNDS = 3
COMPILED_STEPS = ["--select", "tier_index,filtering_zip,ltv_fits", "--partition", "19820"]


def seconds(*arguments: object, code: Path = ROOT) -> float:
    started = perf_counter()
    subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=code, check=True, capture_output=True
    )
    return perf_counter() - started


def housing(*arguments: object, code: Path = ROOT) -> float:
    return seconds("-m", "housing_dagster", *arguments, code=code)


def demo_seconds(folder: Path, code: Path) -> float:
    """A first run would also compile the inner loops, so a copy of the study does that."""
    housing("init", folder, "--demo", code=code)
    housing("run", shutil.copytree(folder, f"{folder}-warm"), *COMPILED_STEPS, code=code)
    return housing("run", folder, code=code)


def checked_out(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def against_the_imports(scratch: Path) -> None:
    rounds = []
    for number in range(ROUNDS):
        (scratch / str(number)).mkdir()
        seattle = copied("seattle", scratch / str(number))
        rounds.append(
            {
                "Seattle's file to a report": housing("run", seattle),
                "The imports": seconds("-c", IMPORTS),
                "Seattle with nothing to do": housing("run", seattle),
                "The demo with nothing to do": housing("run", scratch / "demo"),
            }
        )
    medians = {work: median(each[work] for each in rounds) for work in rounds[0]}
    for work, taken in medians.items():
        print(f"{work}: {taken:.1f} s, {taken / medians['The imports']:.2f} times the imports")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        demo = demo_seconds(scratch / "demo", ROOT)
        print(f"The demo: {demo:.0f} s", flush=True)
        against_the_imports(scratch)
        for commit in sys.argv[1:]:
            theirs = demo_seconds(scratch / "their-demo", checked_out(commit, scratch / "code"))
            print(f"The demo at {commit}: {theirs:.0f} s. Ours takes {demo / theirs:.2f} of that")
