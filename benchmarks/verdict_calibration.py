"""Measure how often the headline is graded sound, and wrongly so, in markets that mislead.

Run from the repository root: python -m benchmarks.verdict_calibration
"""

import pandas as pd

from tests.prices import situations

SEEDS = range(1000, 1050)

if __name__ == "__main__":
    found = {
        situation.__name__: situations.trials(situation, SEEDS)
        for situation in (*situations.CLEAN, *situations.MISLEADING)
    }
    print(pd.DataFrame(found).T.round(4).to_string())
