"""Price indexes and tiers, partitioned by market."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats, Integers, NotEstimable
from housing_dagster.estimators.pairs import MONTHS_PER_PERIOD, Pairs, finest_frequency
from housing_dagster.estimators.repeat_sales import ESTIMATORS
from housing_dagster.estimators.tiers import TierFit, fit_tiers
from housing_dagster.pipeline.partitions import MARKETS
from housing_dagster.pipeline.step import Build, Rows, Step, stack
from housing_dagster.schemas.indexes import PRICE_INDEX, TIER_INDEX, TIER_TEST
from housing_dagster.schemas.sales import REPEAT_PAIRS
from housing_dagster.study.config import Config

GROUP = "price_indexes"
LARGE_CORRECTION = 0.25
NO_PAIRS = "the market has no repeat pairs"


def steps(config: Config) -> list[Step]:
    return [
        Step(
            (PRICE_INDEX,),
            GROUP,
            _price_index,
            reads=(REPEAT_PAIRS,),
            settings=config.price_index.model_dump(include={"frequency", "max_filled_months"}),
            partitioning=MARKETS,
        ),
        Step(
            (TIER_INDEX, TIER_TEST),
            GROUP,
            _tiers,
            reads=(REPEAT_PAIRS, PRICE_INDEX),
            settings=config.tiers.model_dump()
            | config.price_index.model_dump(include={"frequency", "trim"}),
            partitioning=MARKETS,
        ),
    ]


def _markets(build: Build) -> Iterator[tuple[str, pd.DataFrame, Callable[[int], None]]]:
    """Yield each market with its pairs, and a way to report the replications done."""
    for number, market in enumerate(build.partitions, start=1):
        where = f"market {market} ({number} of {len(build.partitions)})"

        def report(done: int, where: str = where) -> None:
            build.progress(f"{where}, replication {done:,}")

        build.progress(where)
        # Ids last, so that respelling them does not change which pair gets which random draw.
        query = """FROM repeat_pairs WHERE market = ?
                   ORDER BY first_date, second_date, first_price, second_price, property_id"""
        yield market, build.frame(query, market), report


def _price_index(build: Build) -> list[Rows]:
    setting, parts = build.config.price_index.frequency, []
    for market, frame, _ in _markets(build):
        try:
            if frame.empty:
                raise NotEstimable(NO_PAIRS)
            frequency = finest_frequency(frame) if setting == "auto" else setting
            pairs = Pairs.from_frame(frame, frequency)
            filled = build.config.price_index.max_filled_months // MONTHS_PER_PERIOD[frequency]
            indexes = [
                _index_rows(pairs, name, filled).assign(estimator=name) for name in ESTIMATORS
            ]
            rows = pd.concat(indexes).assign(frequency=frequency)
        except NotEstimable as reason:
            rows = pd.DataFrame({"estimator": list(ESTIMATORS)})
            rows = rows.assign(pairs=len(frame), imputed=True, status=str(reason))
        parts.append(rows.assign(market=market))
    return [stack(PRICE_INDEX, parts)]


def _index_rows(pairs: Pairs, estimator: str, most_filled: int) -> pd.DataFrame:
    fit, counts = ESTIMATORS[estimator](pairs), pairs.per_period()
    interpolated = pd.Series(fit.log_index).interpolate(limit_area="inside")
    stretch = np.cumsum(counts > 0)
    gap = (counts == 0) & (np.bincount(stretch, counts == 0)[stretch] > most_filled)
    return pd.DataFrame(
        {
            "period": pairs.periods,
            "level": 100 * np.exp(np.where((counts == 0) & ~gap, interpolated, fit.log_index)),
            "log_std_error": fit.std_error,
            "pairs": counts,
            "imputed": np.isnan(fit.log_index),
            "status": np.where(gap, "gap", _status(counts, fit.log_index)),
            "variance_constrained": bool(fit.variance.constrained) if fit.variance else None,
        }
    )


def _status(counts: Integers, log_index: Floats) -> np.ndarray:
    return np.select([counts == 0, np.isnan(log_index)], ["empty", "unlinked"], "ok")


def _tiers(build: Build) -> list[Rows]:
    settings, index_parts, test_parts, heavily_corrected = build.config.tiers, [], [], []
    for market, frame, report in _markets(build):
        try:
            if frame.empty:
                raise NotEstimable(NO_PAIRS)
            frequency = _tier_frequency(build, market, frame)
            pairs = Pairs.from_frame(frame, frequency)
            fit = fit_tiers(
                pairs,
                # Seeded by market, so that a market's result does not depend on the others.
                np.random.default_rng([settings.seed, zlib.crc32(market.encode())]),
                settings.count,
                settings.replications,
                _growth_limits(frame, build.config.price_index.trim),
                report,
            )
            index = _tier_rows(pairs, fit).assign(frequency=frequency)
            tests = pd.DataFrame(map(asdict, fit.tests))
            if np.nanmax(np.abs(fit.log_index - fit.raw_log_index)) > LARGE_CORRECTION:
                heavily_corrected.append(market)
        except NotEstimable as reason:
            tiers = range(1, settings.count + 1)
            index = pd.DataFrame({"tier": tiers, "pairs": 0, "status": str(reason)})
            tests = pd.DataFrame([{"hypothesis": "all", "status": str(reason)}])
        index_parts.append(index.assign(market=market))
        test_parts.append(tests.assign(market=market))
    caution = (
        f"The bias correction exceeds {LARGE_CORRECTION} log points in market "
        f"{', '.join(heavily_corrected)}. It assumes that a home's own price shocks never fade, "
        "which is doubtful over decades: compare raw_level, or set [cleaning] earliest_date."
    )
    notes = [caution] if heavily_corrected else []
    return [stack(TIER_INDEX, index_parts, notes), stack(TIER_TEST, test_parts)]


def _tier_frequency(build: Build, market: str, frame: pd.DataFrame) -> str:
    """Return the price index's frequency; under 'auto', a coarser one if tiers need it."""
    stored = build.frame(
        "SELECT frequency, status FROM price_index WHERE market = ? LIMIT 1", market
    )
    if pd.isna(frequency := stored["frequency"][0]):
        raise NotEstimable(stored["status"][0])
    if build.config.price_index.frequency != "auto":
        return str(frequency)
    needed = finest_frequency(frame, build.config.tiers.count)
    return max(str(frequency), needed, key=MONTHS_PER_PERIOD.__getitem__)


def _growth_limits(frame: pd.DataFrame, trim: tuple[float, float]) -> tuple[Floats, Floats]:
    lowest = frame["annual_growth"].min() if trim[0] > 0 else -np.inf
    highest = frame["annual_growth"].max() if trim[1] < 1 else np.inf
    return lowest * frame["years"].to_numpy(), highest * frame["years"].to_numpy()


def _tier_rows(pairs: Pairs, fit: TierFit) -> pd.DataFrame:
    count = len(fit.pairs)
    status = _status(fit.pairs.ravel(), fit.raw_log_index.ravel())
    return pd.DataFrame(
        {
            "tier": np.repeat(np.arange(1, count + 1), len(pairs.periods)),
            "period": np.tile(pairs.periods, count),
            "raw_level": 100 * np.exp(fit.raw_log_index.ravel()),
            "level": 100 * np.exp(fit.log_index.ravel()),
            "log_std_error": fit.std_error.ravel(),
            "pairs": fit.pairs.ravel(),
            "status": np.where((status == "ok") & np.isnan(fit.log_index.ravel()), "thin", status),
        }
    )
