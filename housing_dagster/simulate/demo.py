"""Write the simulated economy as a study."""

from collections.abc import Sequence
from pathlib import Path

from housing_dagster.simulate import calibration as true
from housing_dagster.simulate.economy import simulate_economy

_OPENING = """\
# A demo study. Every input is SIMULATED: the metros are real, but none of their data is.
# planted_truth holds the values that the estimates should recover.

[study]
simulated = true

[price_index]
frequency = "quarter"

[ltv]
models = ["B"]
sale_noise = true
# These three keep the demo quick. Remove them for results to publish.
max_homes = 1000
target_ess = 100
max_rhat = 1.05

[tax_benefits]
years.2018 = { mortgage_rate = 0.045, riskless_rate = 0.029 }
scenarios.repeal = { interest_deduction = false }
scenarios.no_salt_cap = { salt_cap = "none" }
"""


def write_demo_inputs(
    folder: Path,
    seed: int = 0,
    homes_per_metro: int = 8000,
    metros: Sequence[true.Metro] = true.METROS,
) -> str:
    """Write the input files under `folder` and return the text of their housing.toml."""
    (folder / "raw").mkdir(parents=True, exist_ok=True)
    config = _OPENING
    for name, frame in simulate_economy(seed, homes_per_metro, metros).items():
        if name == "appraisals":
            path = f"raw/simulated_{name}.parquet"
            frame.to_parquet(folder / path, index=False)
        else:
            path = f"raw/simulated_{name}.csv"
            frame.to_csv(folder / path, index=False)
        config += f'\n[[{name}]]\npath = "{path}"\n'

    valued = f"value_date = {true.BASE_QUARTER.date()}"
    config += f"\n[affordability.areas]\nUS = {{ home_value = {true.US_HOME_VALUE}, {valued} }}\n"
    for metro in metros:
        if metro.has_index:
            area = f'home_value = {metro.home_value}, {valued}, state = "{metro.state}"'
            config += f"{metro.code} = {{ {area} }}  # {metro.name}\n"
    return config
