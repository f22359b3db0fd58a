"""How many rows each rule removes, on the way from a file to pairs of arrivals."""

from collections.abc import Iterator, Mapping

import pandas as pd

from housing_dagster.pipeline.step import Build, Rows
from housing_dagster.warehouse.sql import count_reasons

# For each input, the tables that its rows pass through, with their rules in order.
STAGES = {
    "sales": {
        "sales": "placeholder_date future_date outside_dates no_market nominal_price multi_parcel "
        "before_construction same_month conflicting_prices duplicate",
        "buyer_arrivals": "not_owner_occupied corporate_owner several_units weak_match "
        "not_matched missing_income high_price low_loan_to_value low_income high_income "
        "high_debt_to_income missing_year_built built_too_early no_cpi",
        "income_pairs": "tear_down trimmed_income_change",
    },
    "housing_survey": {
        "survey_arrivals": "vacant duplicate neither_owner_nor_renter not_a_recent_arrival "
        "not_after_vacancy no_income no_cpi",
        "income_pairs": "same_household tenure_changed",
    },
}


def waterfall(build: Build) -> Rows:
    stored = set(build.frame("SELECT database_name FROM duckdb_databases()")["database_name"])
    rows = []
    for source, stages in STAGES.items():
        first, arrivals = next(iter(stages)), list(stages)[-2]
        if f"stored_{arrivals}" in stored:
            start = build.count(first) + build.count(f"stored_{first}.excluded")
            removals = [(first, "start", 0), *_removals(build, stages, arrivals)]
            rows += [(source, start, step, *each) for step, each in enumerate(removals)]
    columns = ["source", "start", "step", "stage", "rule", "removed"]
    build.db.register("removals", pd.DataFrame(rows, columns=columns))
    return Rows(build.sql("filtering_waterfall"))


def _removals(
    build: Build, stages: Mapping[str, str], arrivals: str
) -> Iterator[tuple[str, str, int]]:
    for stage, listed in stages.items():
        counts, rules = count_reasons(build.db, f"stored_{stage}.excluded"), listed.split()
        if stage == "income_pairs":
            yield stage, "first_arrival", build.count(arrivals) - build.consecutive_pairs(arrivals)
        else:
            # The file's own filters and unreadable rows come before the listed rules.
            rules = [*sorted(set(counts).difference(rules)), *rules]
        for rule in rules:
            yield stage, rule, counts.get(rule, 0)
