"""Filtering rates, the repeat-income index, and what the rates go with."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from housing_dagster.assets import selection
from housing_dagster.assets.filtering_sample import GROUP
from housing_dagster.estimators.base import Booleans, Floats, Integers, NotEstimable
from housing_dagster.estimators.filtering import filtering_rate, income_index, shrink
from housing_dagster.estimators.selection import MillsChange
from housing_dagster.pipeline.step import Build, Rows, Step, stack
from housing_dagster.schemas import filtering_results as tables
from housing_dagster.schemas import inputs, sales
from housing_dagster.schemas.columns import POOLED
from housing_dagster.schemas.filtering import INCOME_PAIRS, MARKET_SUPPLY
from housing_dagster.study.config import Config

ORDER = "sample, market, property_id, first_date"


def steps(config: Config) -> list[Step]:
    def settings(*names: str) -> dict[str, object]:
        return config.filtering.model_dump(include=set(names))

    tops = settings("top_downward", "top_upward")
    return [
        Step(
            (tables.FILTERING_RATES,),
            GROUP,
            _rates,
            reads=(INCOME_PAIRS,),
            reads_if_built=(inputs.RAW_FAMILY_INCOMES, *selection.NEEDS),
            settings=settings("min_pairs", "selection"),
        ),
        Step(
            (tables.FILTERING_INDEX,),
            GROUP,
            _index,
            reads=(INCOME_PAIRS,),
            settings=settings("index_min_pairs", "max_age"),
        ),
        Step(
            (tables.FILTERING_DRIVERS, tables.FILTERING_DRIVER_FITS),
            GROUP,
            _drivers,
            reads=(tables.FILTERING_RATES, INCOME_PAIRS, inputs.RAW_CPI),
            reads_if_built=(
                inputs.RAW_HOUSE_PRICE_INDEXES,
                inputs.RAW_FAMILY_INCOMES,
                inputs.RAW_POPULATIONS,
                MARKET_SUPPLY,
                sales.APPRAISALS,
            ),
        ),
        Step(
            (sales.CONDITION_BY_FILTERING,),
            GROUP,
            lambda build: [Rows(build.sql("condition_by_filtering", **tops))],
            reads=(tables.FILTERING_RATES, sales.CONDITION_TRANSITIONS),
            settings=tops,
        ),
    ]


def _pairs(build: Build, relation: str, columns: str) -> pd.DataFrame:
    return build.frame(
        f"""SELECT sample, market, dense_rank() OVER (ORDER BY market, property_id) AS home,
                   {columns}
            FROM {relation} ORDER BY {ORDER}"""
    ).astype({"sample": "category", "market": "category"})


def _samples(pairs: pd.DataFrame) -> Iterator[tuple[str, Booleans]]:
    """Yield each sample that has pairs, under the name of its plain specification."""
    for sample in pairs["sample"].unique() if len(pairs) else ["buyers"]:
        yield "baseline" if sample == "buyers" else sample, (pairs["sample"] == sample).to_numpy()


def _markets(pairs: pd.DataFrame, chosen: Booleans) -> Iterator[tuple[str, Integers]]:
    """Yield the chosen rows pooled, and then by market."""
    rows = np.flatnonzero(chosen)
    yield POOLED, rows
    markets = pairs["market"].iloc[rows]
    for market, positions in markets.groupby(markets, observed=True).indices.items():
        if market != POOLED:
            yield str(market), rows[positions]


def _rates(build: Build) -> list[Rows]:
    relation = build.sql("rate_sample")
    columns = "log_income_change, log_relative_change, years, weight, first_effective_age"
    pairs, mills = _pairs(build, relation, columns), selection.mills_change(build, relation, ORDER)
    change, relative, weights = (
        pairs[name].to_numpy(float)
        for name in ("log_income_change", "log_relative_change", "weight")
    )
    parts = []

    def add(name: str, chosen: Booleans, outcome: Floats = change, **options: Any) -> None:
        if chosen.any() or name == "baseline":
            fits = _rates_by_market(build, pairs, chosen, outcome, **options)
            parts.append(fits.assign(specification=name))

    for name, own in _samples(pairs):
        add(name, own)
        add(f"{name}_weighted", own & (weights > 0), weights=weights)
    add("effective_age", pairs["first_effective_age"].notna().to_numpy())
    add("relative_to_median", ~np.isnan(relative), relative)
    if mills:
        covered = ~np.isnan(mills.change) & (pairs["sample"] == "buyers").to_numpy()
        add("before_heckman", covered)
        add("heckman", covered, mills=mills)
    return [stack(tables.FILTERING_RATES, parts)]


def _rates_by_market(
    build: Build,
    pairs: pd.DataFrame,
    chosen: Booleans,
    outcome: Floats,
    weights: Floats | None = None,
    mills: MillsChange | None = None,
) -> pd.DataFrame:
    minimum, rows = build.config.filtering.min_pairs, []
    years, home = pairs["years"].to_numpy(), pairs["home"].to_numpy()
    for market, own in _markets(pairs, chosen):
        row: dict[str, object] = {"market": market, "pairs": len(own), "status": "ok"}
        try:
            if len(own) < minimum:
                raise NotEstimable(f"fewer than min_pairs = {minimum} pairs")
            row |= filtering_rate(
                outcome[own],
                years[own],
                home[own] - home[own].min(),
                None if weights is None else weights[own],
                mills.among(own) if mills else None,
            )
        except NotEstimable as reason:
            row["status"] = str(reason)
        rows.append(row)
    fits = pd.DataFrame(rows)
    ranked = fits[(fits["market"] != POOLED) & (fits["status"] == "ok")]
    with suppress(NotEstimable):
        shrunk, errors = shrink(*ranked.reindex(columns=["rate", "std_error"]).to_numpy().T)
        fits.loc[ranked.index, ["shrunk_rate", "shrunk_std_error"]] = np.c_[shrunk, errors]
        fits["rank"] = fits["shrunk_rate"].rank(method="min")
    return fits


def _index(build: Build) -> list[Rows]:
    settings, parts = build.config.filtering, []
    columns = """log_income_change, first_age, first_effective_age,
                 year(second_date) - year(first_date) AS aged"""
    pairs = _pairs(build, "income_pairs", columns)
    change, aged, home = (pairs[name].to_numpy() for name in ("log_income_change", "aged", "home"))
    variants = [(name, own, "first_age") for name, own in _samples(pairs)]
    if (effective := pairs["first_effective_age"].notna().to_numpy()).any():
        variants.append(("effective_age", effective, "first_effective_age"))
    for name, chosen, column in variants:
        age = pairs[column].fillna(0).to_numpy(int)
        for market, own in _markets(pairs, chosen & (age >= 1) & (age + aged <= settings.max_age)):
            try:
                if len(own) < settings.index_min_pairs:
                    least = settings.index_min_pairs
                    raise NotEstimable(
                        f"fewer than index_min_pairs = {least} pairs with a year built"
                    )
                homes = home[own] - home[own].min()
                rows = income_index(change[own], age[own], age[own] + aged[own], homes)
            except NotEstimable as reason:
                rows = pd.DataFrame([{"pairs": len(own), "status": str(reason)}])
            parts.append(rows.assign(market=market, specification=name))
    return [stack(tables.FILTERING_INDEX, parts)]


def _drivers(build: Build) -> list[Rows]:
    build.sql("deflator", dollar_year=build.config.filtering.dollar_year)
    drivers = build.sql("filtering_drivers")
    fits = []
    for driver, own in build.frame(f"FROM {drivers} ORDER BY driver, market").groupby("driver"):
        fit = {"driver": driver, "markets": len(own)}
        if len(own) > 2 and min(own["value"].std(), own["rate"].std()) > 1e-12:
            correlation, ratio = (
                own["value"].corr(own["rate"]),
                own["rate"].std() / own["value"].std(),
            )
            error = ratio * np.sqrt(max(1 - correlation**2, 0) / (len(own) - 2))
            fit |= {"correlation": correlation, "slope": correlation * ratio, "std_error": error}
        fits.append(fit)
    return [Rows(drivers), stack(tables.FILTERING_DRIVER_FITS, [pd.DataFrame(fits)])]
