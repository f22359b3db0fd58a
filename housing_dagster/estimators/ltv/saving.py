"""A run as plain arrays, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from housing_dagster.estimators.ltv.chain import Chain
from housing_dagster.estimators.ltv.posterior import Paths
from housing_dagster.estimators.ltv.sampler import Run

_LISTS = ("draws", "measures", "intensities")


def to_arrays(run: Run) -> dict[str, NDArray[Any]]:
    owners = {"run": vars(run)} | {
        str(number): vars(chain) | vars(chain.paths) for number, chain in enumerate(run.chains)
    }
    return {
        f"{owner}.{name}": np.asarray(value)
        for owner, values in owners.items()
        for name, value in values.items()
        if name not in ("chains", "paths")
    }


def from_arrays(arrays: Mapping[str, NDArray[Any]]) -> Run:
    owners: dict[str, dict[str, Any]] = {}
    for key, array in arrays.items():
        owner, name = key.split(".")
        value = list(array) if name in _LISTS else array if array.ndim else array.item()
        owners.setdefault(owner, {})[name] = value
    run = owners.pop("run")
    chains = [
        Chain(paths=Paths(own.pop("shocks"), own.pop("bridges")), **own) for own in owners.values()
    ]
    return Run(chains=chains, **run)
