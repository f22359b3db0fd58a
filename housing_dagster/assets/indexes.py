"""Price indexes and their quality, partitioned by market."""

from collections.abc import Iterator
from dataclasses import asdict

import pandas as pd

from housing_dagster.errors import DataError, suggestion
from housing_dagster.estimators import index_quality
from housing_dagster.indexes import IndexResult, NotEstimable
from housing_dagster.indexes.index import fit_prepared, prepare
from housing_dagster.indexes.samples import PAIR_COLUMNS
from housing_dagster.pipeline.partitions import MARKETS
from housing_dagster.pipeline.step import Build, Rows, Step, stack
from housing_dagster.schemas.indexes import (
    INDEX_COMPARISON,
    INDEX_QUALITY,
    INDEX_REVISIONS,
    INDEX_VARIANCE,
    PRICE_INDEX,
)
from housing_dagster.schemas.inputs import RAW_HOUSE_PRICE_INDEXES
from housing_dagster.schemas.sales import REPEAT_PAIRS, TRIMMED_PAIRS
from housing_dagster.study.config import Config
from housing_dagster.study.settings import PriceIndex

GROUP = "price_indexes"
FEW_AREAS = 5
ALL_PAIRS = """(SELECT *, false AS trimmed FROM repeat_pairs
                UNION ALL SELECT *, true FROM trimmed_pairs)"""
FITTING = {"frequency", "estimators", "variance"}
PRESENTATION = {"base", "smoothing", "max_filled_months"}


def steps(config: Config) -> list[Step]:
    return [
        Step(
            (PRICE_INDEX, INDEX_VARIANCE),
            GROUP,
            _price_index,
            reads=(REPEAT_PAIRS, TRIMMED_PAIRS),
            settings=config.price_index.model_dump(include=FITTING | PRESENTATION),
            partitioning=MARKETS,
        ),
        Step(
            (INDEX_QUALITY, INDEX_REVISIONS),
            GROUP,
            _quality,
            reads=(REPEAT_PAIRS, TRIMMED_PAIRS),
            settings=config.price_index.model_dump(include=FITTING)
            | config.index_quality.model_dump(exclude={"compare_with"}),
            partitioning=MARKETS,
        ),
        Step(
            (INDEX_COMPARISON,),
            GROUP,
            _comparison,
            reads=(PRICE_INDEX, RAW_HOUSE_PRICE_INDEXES),
            settings={"compare_with": config.index_quality.compare_with},
            partitioning=MARKETS,
        ),
    ]


def markets(build: Build) -> Iterator[tuple[str, str]]:
    """Yield each market, and how to name it in a report of progress."""
    for number, market in enumerate(build.partitions, start=1):
        where = f"market {market} ({number} of {len(build.partitions)})"
        build.progress(where)
        yield market, where


def pairs_of(build: Build, market: str) -> pd.DataFrame:
    # Ids last, so that respelling them does not change which pair gets which random draw.
    columns = ", ".join(PAIR_COLUMNS)
    return build.frame(
        f"""SELECT {columns}, dense_rank() OVER (ORDER BY property_id) AS property_id, trimmed
            FROM {ALL_PAIRS} WHERE market = ? ORDER BY {columns}, property_id""",
        market,
    )


def _fits(
    build: Build, settings: PriceIndex
) -> Iterator[tuple[dict[str, str], int, IndexResult | NotEstimable]]:
    """Yield each market and estimator with its number of pairs, and its fit or why it has none."""
    for market, where in markets(build):
        frame = pairs_of(build, market)
        prepared = None
        for estimator in settings.estimators:
            build.progress(f"{where}, {estimator}")
            result: IndexResult | NotEstimable
            try:
                prepared = prepared or prepare(frame, settings)
                result = fit_prepared(*prepared, estimator, settings)
            except NotEstimable as reason:
                result = reason
            yield {"market": market, "estimator": estimator}, int((~frame["trimmed"]).sum()), result


def _price_index(build: Build) -> list[Rows]:
    indexes, variances = [], {}
    for key, pairs, result in _fits(build, build.config.price_index):
        variance: dict[str, object] = {"status": "the pairs fit the index exactly"}
        if isinstance(result, NotEstimable):
            variance = {"status": str(result)}
            indexes.append(pd.DataFrame([key | variance | {"pairs": pairs, "imputed": True}]))
        else:
            indexes.append(result.table.assign(**key))
            if fitted := result.variance:
                variance = asdict(fitted) | {
                    "sale_noise": fitted.sale_noise,
                    "annual_volatility": fitted.annual_volatility,
                    "status": "ok",
                }
        if variance["status"] == "ok" or key["market"] not in variances:
            variances[key["market"]] = pd.DataFrame([variance | key])
    return [stack(PRICE_INDEX, indexes), stack(INDEX_VARIANCE, list(variances.values()))]


def _quality(build: Build) -> list[Rows]:
    fitting = PriceIndex(**build.config.price_index.model_dump(include=FITTING))
    settings, measures, revisions = build.config.index_quality, [], []
    for key, _, result in _fits(build, fitting):
        if isinstance(result, NotEstimable):
            measures.append(pd.DataFrame([key | {"status": str(result)}]))
        else:
            found, revised = result.quality(settings.folds, settings.vintages)
            measures.append(pd.DataFrame([key | found.to_dict() | {"status": "ok"}]))
            revisions.append(revised.assign(**key))
    return [stack(INDEX_QUALITY, measures), stack(INDEX_REVISIONS, revisions)]


def _comparison(build: Build) -> list[Rows]:
    held = list(build.frame("SELECT DISTINCT area FROM raw_house_price_indexes ORDER BY 1")["area"])
    chosen, rows = build.config.index_quality.compare_with, []
    for area in set(chosen).difference(held):
        raise DataError(
            f"compare_with: no published index is for '{area}'. {suggestion(area, held)}"
        )
    for market, _ in markets(build):
        estimates = build.frame("FROM price_index WHERE market = ? AND NOT imputed", market)
        for area in (a for a in held if a in (market, "US", *chosen) or len(held) <= FEW_AREAS):
            series = build.frame("FROM raw_house_price_indexes WHERE area = ? ORDER BY date", area)
            for estimator, own in estimates.sort_values("period").groupby("estimator"):
                ours, published = (
                    own.set_index("period")["level"],
                    series.set_index("date")["value"],
                )
                try:
                    found = index_quality.compare(ours, own["frequency"].iloc[0], published)
                except NotEstimable as reason:
                    found = {"status": str(reason)}
                key = {"market": market, "estimator": estimator, "area": area, "status": "ok"}
                rows.append(key | found)
    notes = ["No published index is for these markets or the US. Set [index_quality] compare_with."]
    return [stack(INDEX_COMPARISON, [pd.DataFrame(rows, dtype=object)], [] if rows else notes)]
