"""The columns of the sales files that no setting uses, and that would change the hedonic index."""

import pandas as pd

from housing_dagster.pipeline.step import Build, Rows, Step, stack
from housing_dagster.schemas.sales import SALES, UNUSED_COLUMNS
from housing_dagster.sources.discovery import map_files
from housing_dagster.sources.unmapped import market_samples
from housing_dagster.study.config import Config


def steps(config: Config) -> list[Step]:
    return [Step((UNUSED_COLUMNS,), "sales", _unused, reads=(SALES,), rereads=config.sales)]


def _unused(build: Build) -> list[Rows]:
    """Only findings are stored. The columns' values may be private."""
    files = map_files(build.config.sales, build.study.folder).files
    rows = [
        {
            "market": sample.market,
            "heading": found.heading,
            "setting": found.setting,
            "share_explained": found.share_explained,
            "growth_effect": found.growth_effect,
            "growth_effect_std_error": found.growth_effect_std_error,
        }
        for sample in market_samples(build.db, "sales", files)
        for found in sample.moving_growth()
    ]
    return [stack(UNUSED_COLUMNS, [pd.DataFrame(rows, dtype=object)])]
