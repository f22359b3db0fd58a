"""Price tiers, partitioned by market."""

import zlib
from collections import defaultdict

import pandas as pd

from housing_dagster.assets.indexes import GROUP, markets, pairs_of
from housing_dagster.estimators.pairs import MONTHS_PER_PERIOD, finest_frequency
from housing_dagster.indexes import NotEstimable, TierResult, fit_tiers
from housing_dagster.pipeline.partitions import MARKETS
from housing_dagster.pipeline.step import Build, Rows, Step, stack
from housing_dagster.schemas.indexes import (
    PRICE_INDEX,
    TIER_BIAS,
    TIER_CUTOFFS,
    TIER_INDEX,
    TIER_TEST,
)
from housing_dagster.schemas.sales import REPEAT_PAIRS, TRIMMED_PAIRS
from housing_dagster.study.config import Config

TABLES = (TIER_INDEX, TIER_CUTOFFS, TIER_BIAS, TIER_TEST)


def steps(config: Config) -> list[Step]:
    return [
        Step(
            TABLES,
            GROUP,
            _tiers,
            reads=(REPEAT_PAIRS, TRIMMED_PAIRS, PRICE_INDEX),
            settings=config.tiers.model_dump()
            | config.price_index.model_dump(include={"frequency", "base"}),
            partitioning=MARKETS,
        )
    ]


def _tiers(build: Build) -> list[Rows]:
    parts: list[list[pd.DataFrame]] = [[] for _ in TABLES]
    warned = defaultdict(list)
    for market, where in markets(build):
        try:
            result = _fit(build, market, where)
            frames = [result.table, result.cutoffs, result.bias, result.tests]
            for warning in result.warnings:
                warned[warning].append(market)
        except NotEstimable as reason:
            tiers = range(1, build.config.tiers.count + 1)
            index = pd.DataFrame({"tier": tiers, "pairs": 0, "status": str(reason)})
            tests = pd.DataFrame([{"hypothesis": "all", "status": str(reason)}])
            frames = [index, pd.DataFrame(), pd.DataFrame(), tests]
        for own, frame in zip(parts, frames, strict=True):
            own.append(frame.assign(market=market))
    notes = [f"Market {', '.join(names)}: {warning}" for warning, names in warned.items()]
    return [
        stack(table, own, notes if table is TIER_INDEX else ())
        for table, own in zip(TABLES, parts, strict=True)
    ]


def _fit(build: Build, market: str, where: str) -> TierResult:
    settings, index = build.config.tiers, build.config.price_index
    stored = build.frame(
        "SELECT frequency, status FROM price_index WHERE market = ? ORDER BY ALL LIMIT 1", market
    )
    if pd.isna(frequency := stored["frequency"][0]):
        raise NotEstimable(stored["status"][0])
    pairs = pairs_of(build, market)
    if index.frequency == "auto":
        needed = finest_frequency(pairs[~pairs["trimmed"]], settings.count)
        frequency = max(frequency, needed, key=MONTHS_PER_PERIOD.__getitem__)
    return fit_tiers(
        pairs,
        **settings.model_dump(exclude={"seed"}),
        # Seeded by market, so that a market's result does not depend on the others.
        seed=[settings.seed, zlib.crc32(market.encode())],
        frequency=frequency,
        base=index.base,
        progress=lambda done: build.progress(f"{where}, replication {done:,}"),
    )
