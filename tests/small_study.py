"""The demo's inputs for one small metro: the least that gives every table of every analysis."""

from housing_dagster.simulate.calibration import METROS
from housing_dagster.simulate.demo import write_demo_inputs

QUICK = """
[tiers]
replications = 50

[index_quality]
folds = 2
vintages = 1

[report]
illustrated_markets = 0
"""
LAST_EXPECTATIONS = 12


def write_small_study(folder):
    config = write_demo_inputs(folder, homes_per_metro=1000, metros=METROS[5:6])
    config = config.replace('"quarter"', '"year"').replace("[ltv]", "[ltv]\nmax_sweeps = 20")
    (folder / "housing.toml").write_text(config + QUICK)
    # Affordability is built for each year that has expectations.
    expectations = folder / "raw/simulated_expectations.csv"
    header, *lines = expectations.read_text().splitlines()
    expectations.write_text("\n".join([header, *lines[-LAST_EXPECTATIONS:]]))
    return folder
