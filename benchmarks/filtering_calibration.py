"""Measure the bias and interval coverage of filtering estimates on the demo economy.

Run from the repository root: python -m benchmarks.filtering_calibration [SAMPLES]
"""

import sys

from tests.filtering_trials import filtering_trials

HOMES_PER_METRO = 2000

if __name__ == "__main__":
    trials = filtering_trials(
        range(int(sys.argv[1]) if len(sys.argv) > 1 else 500), HOMES_PER_METRO
    )
    summary = trials.groupby("quantity").agg(
        mean_error=("error", "mean"), spread=("error", "std"), covered=("covered", "mean")
    )
    print(summary.round(5).to_string())
