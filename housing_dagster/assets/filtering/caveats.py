"""Say on each result of filtering what its pairs rest on."""

from dataclasses import replace

import pandas as pd

from housing_dagster.estimators.base import POOLED
from housing_dagster.pipeline.step import Build, Rows


def with_caveats(build: Build, rows: Rows) -> Rows:
    """Fill `caveat` by each row's sample and market. A table that names neither pools buyers."""
    frame = build.frame(f"FROM {rows.source}") if isinstance(rows.source, str) else rows.source
    keys = pd.DataFrame({"sample": _samples(frame), "market": frame.get("market", POOLED)})
    found = keys.astype(object).merge(build.read("filtering_caveats").astype(object), "left")
    return replace(rows, source=frame.assign(caveat=found["caveat"].to_numpy()))


def _samples(frame: pd.DataFrame) -> pd.Series:
    names = frame.get("sample", frame.get("specification", pd.Series("", frame.index)))
    return names.astype(str).str.extract("^(survey_[a-z]+)", expand=False).fillna("buyers")
