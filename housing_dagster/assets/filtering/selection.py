"""The first step of the Heckman correction, and its term for the second."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from housing_dagster.assets.filtering.sample import GROUP
from housing_dagster.estimators.base import Integers, NotEstimable
from housing_dagster.estimators.filtering.selection import (
    MillsChange,
    Probit,
    fit_probit,
    levels_of,
)
from housing_dagster.pipeline.step import Build, Rows, Step, stack
from housing_dagster.schemas.filtering import BUYER_ARRIVALS
from housing_dagster.schemas.filtering_results import (
    SELECTION_COVARIANCE,
    SELECTION_MODEL,
    SELECTION_SUMMARY,
)
from housing_dagster.schemas.inputs import LOAN_TERMS, RAW_LOAN_SAMPLE
from housing_dagster.study.config import Config

NEEDS = (BUYER_ARRIVALS, SELECTION_MODEL, SELECTION_COVARIANCE)
"""What mills_change reads."""
OF_A_SALE = {name: name for name in LOAN_TERMS} | {
    "loan_to_value": "round(loan_amount / price, 4)",
    "origination_year": "year(arrival_date)",
}


def steps(config: Config) -> list[Step]:
    return [
        Step(
            (SELECTION_MODEL, SELECTION_COVARIANCE, SELECTION_SUMMARY),
            GROUP,
            _selection_model,
            reads=(RAW_LOAN_SAMPLE, BUYER_ARRIVALS),
            warns_of=(SELECTION_MODEL,),
            settings=config.filtering.selection.model_dump(),
        )
    ]


def mills_change(build: Build, pairs: str, order: str) -> MillsChange | None:
    """Return the correction's term for a relation of pairs in that order, if there is a probit."""
    terms = build.frame("FROM selection_model WHERE status = 'ok' ORDER BY term")
    if terms.empty:
        return None
    covariance = build.frame("FROM selection_covariance ORDER BY term, other_term")["covariance"]
    probit = Probit(terms, covariance.to_numpy().reshape(len(terms), -1))

    def rows(date: str) -> Integers:
        loans = build.frame(
            f"""SELECT {_of_sales(set(terms["factor"]))} FROM {pairs}
                LEFT JOIN (SELECT *, arrival_date AS {date} FROM buyer_arrivals) AS loan
                    USING (market, property_id, {date})
                ORDER BY {order}"""
        )
        return probit.rows_of(levels_of(loans, build.config.filtering.selection.model_dump()))

    return MillsChange(probit, rows("first_date"), rows("second_date"))


def _of_sales(names: Collection[str]) -> str:
    chosen = (f"({sql})::DOUBLE AS {name}" for name, sql in OF_A_SALE.items() if name in names)
    return ", ".join(chosen)


def _selection_model(build: Build) -> list[Rows]:
    shared = [
        name
        for name, sql in OF_A_SALE.items()
        if build.count("raw_loan_sample", name) and build.count("buyer_arrivals", sql)
    ]
    summary, loans = Rows(build.sql("selection_summary")), build.count("raw_loan_sample")
    try:
        probit = _fit(build, shared)
    except NotEstimable as reason:
        failed = pd.DataFrame([{"term": 0, "loans": loans, "status": str(reason)}])
        note = f"There is no Heckman correction: {reason}."
        model = replace(stack(SELECTION_MODEL, [failed]), warnings=[note])
        return [model, stack(SELECTION_COVARIANCE, []), summary]

    notes = []
    if unshared := [name for name in OF_A_SALE if name not in shared]:
        notes.append(f"Not in both the loan sample and the sales: {', '.join(unshared)}.")
    if unused := loans - int(probit.terms["loans"][0]):
        notes.append(f"{unused:,} loans lack a value, or are at a level that decides the outcome.")
    terms = probit.term_rows().assign(status="ok")
    return [stack(SELECTION_MODEL, [terms], notes), Rows(probit.covariance_rows()), summary]


def _fit(build: Build, characteristics: list[str]) -> Probit:
    if not characteristics:
        raise NotEstimable("the loan sample and the sales share no characteristic")
    loans = build.frame(f"SELECT selected, {', '.join(characteristics)} FROM raw_loan_sample")
    levels = levels_of(loans[characteristics], build.config.filtering.selection.model_dump())
    return fit_probit(levels, loans["selected"].to_numpy(float))
