"""From arriving households to filtering rates and the structural model."""

from collections.abc import Iterator
from dataclasses import asdict

import pandas as pd

from housing_dagster.estimators.base import NotEstimable
from housing_dagster.estimators.filtering import STRUCTURAL_TERMS, filtering_rate, structural_model
from housing_dagster.pipeline.step import Build, Rows, Step, stack
from housing_dagster.schemas import filtering as tables
from housing_dagster.schemas.columns import POOLED
from housing_dagster.schemas.inputs import RAW_CPI, RAW_HOUSE_PRICE_INDEXES, RAW_HOUSING_SURVEY
from housing_dagster.schemas.sales import SALES
from housing_dagster.states import STATES
from housing_dagster.study.config import Config

GROUP = "filtering"
BUYER_RULES = {
    "max_price",
    "min_loan_to_value",
    "min_income",
    "max_income",
    "max_debt_to_income",
    "built_after",
}


def steps(config: Config) -> list[Step]:
    def settings(*names: str) -> dict[str, object]:
        return config.filtering.model_dump(include=set(names))

    return [
        Step(
            (tables.BUYER_ARRIVALS,),
            GROUP,
            _buyer_arrivals,
            reads=(SALES, RAW_CPI),
            settings=settings("dollar_year", *BUYER_RULES),
            screens=True,
        ),
        Step(
            (tables.SURVEY_ARRIVALS,),
            GROUP,
            _survey_arrivals,
            reads=(RAW_HOUSING_SURVEY, RAW_CPI),
            settings=settings("dollar_year", "survey_arrival_years"),
            screens=True,
        ),
        Step(
            (tables.INCOME_PAIRS,),
            GROUP,
            _income_pairs,
            reads_if_built=(tables.BUYER_ARRIVALS, tables.SURVEY_ARRIVALS),
            settings=settings("max_income_change"),
            screens=True,
        ),
        Step(
            (tables.FILTERING_RATES,),
            GROUP,
            _filtering_rates,
            reads=(tables.INCOME_PAIRS,),
            settings=settings("min_pairs"),
        ),
        Step(
            (tables.HPI_INSTRUMENTS,),
            GROUP,
            _hpi_instruments,
            reads=(tables.INCOME_PAIRS, RAW_HOUSE_PRICE_INDEXES),
        ),
        Step(
            (tables.FILTERING_STRUCTURAL,),
            GROUP,
            _filtering_structural,
            reads=(tables.INCOME_PAIRS, tables.HPI_INSTRUMENTS),
        ),
    ]


def _buyer_arrivals(build: Build) -> list[Rows]:
    settings = build.config.filtering
    build.sql("deflator", dollar_year=settings.dollar_year)
    judged = build.sql("buyer_arrivals", **settings.model_dump(include=BUYER_RULES))
    notes = build.skipped_rules(
        "sales",
        {
            "low_loan_to_value": "loan_amount",
            "high_debt_to_income": "debt_to_income",
            "built_too_early and tear_down": "year_built",
        },
    )
    return [Rows(judged, build.count("sales"), notes)]


def _survey_arrivals(build: Build) -> list[Rows]:
    settings = build.config.filtering
    build.sql("deflator", dollar_year=settings.dollar_year)
    judged = build.sql("survey_arrivals", survey_arrival_years=settings.survey_arrival_years)
    return [Rows(judged, build.count("raw_housing_survey"))]


def _income_pairs(build: Build) -> list[Rows]:
    judged = build.sql("income_pairs", max_income_change=build.config.filtering.max_income_change)
    return [Rows(judged, sum(map(build.consecutive_pairs, ("buyer_arrivals", "survey_arrivals"))))]


def _filtering_rates(build: Build) -> list[Rows]:
    pairs = build.frame(
        """SELECT sample, market, log_income_change, years,
                  dense_rank() OVER (ORDER BY market, property_id) AS home
           FROM income_pairs ORDER BY sample, home, first_date"""
    )
    minimum, rows = build.config.filtering.min_pairs, []
    for specification, market, own in _samples(pairs):
        row = {"market": market, "specification": specification, "pairs": len(own), "status": "ok"}
        try:
            if len(own) < minimum:
                raise NotEstimable(f"fewer than min_pairs = {minimum} pairs")
            change, years = own["log_income_change"].to_numpy(), own["years"].to_numpy()
            estimate = filtering_rate(change, years, pd.factorize(own["home"])[0])
            row |= asdict(estimate) | {"rate": estimate.value}
        except NotEstimable as reason:
            row["status"] = str(reason)
        rows.append(row)
    return [stack(tables.FILTERING_RATES, [pd.DataFrame(rows)])]


def _samples(pairs: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    if pairs.empty:
        yield "baseline", POOLED, pairs
    for sample, own in pairs.groupby("sample"):
        specification = "baseline" if sample == "buyers" else str(sample)
        yield specification, POOLED, own
        for market, in_market in own[own["market"] != POOLED].groupby("market"):
            yield specification, str(market), in_market


def _hpi_instruments(build: Build) -> list[Rows]:
    build.db.register("states", pd.DataFrame(STATES))
    instruments = build.sql("hpi_instruments")
    uncovered = build.count(instruments) - build.count(instruments, "hpi_ratio")
    note = (
        f"{uncovered:,} pairs have no index of their market or of their state's census division at "
        "both dates, so the structural model leaves them out."
    )
    return [Rows(instruments, notes=[note] if uncovered else [])]


def _filtering_structural(build: Build) -> list[Rows]:
    sample = build.sql("structural_sample")
    pairs = build.frame(f"FROM {sample} ORDER BY market, property_id, first_date")
    try:
        fit = structural_model(pairs)
        rows = pd.DataFrame([asdict(fit.terms[term]) for term in STRUCTURAL_TERMS])
        rows = rows.assign(estimate=rows["value"], first_stage_f=fit.first_stage_f, status="ok")
    except NotEstimable as reason:
        rows = pd.DataFrame({"status": [str(reason)] * len(STRUCTURAL_TERMS)})
    rows = rows.assign(
        specification="baseline",
        stratum="all",
        term=STRUCTURAL_TERMS,
        pairs=len(pairs),
        markets=pairs["market"].nunique(),
    )
    return [stack(tables.FILTERING_STRUCTURAL, [rows])]
