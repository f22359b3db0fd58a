"""What a run is called, by what it builds."""

from collections.abc import Collection
from typing import NamedTuple

from housing_dagster.pipeline.step import Graph


class Job(NamedTuple):
    builds: str
    groups: tuple[str, ...]


EVERYTHING = "build_everything"
JOBS = {
    EVERYTHING: Job("every table and the report", ()),
    "build_prices": Job("the price indexes and tiers", ("price_indexes",)),
    "build_filtering": Job("filtering and its structural model", ("filtering", "appraisals")),
    "build_affordability": Job("owner costs and DHAI", ("affordability",)),
    "build_loan_to_value": Job("loan-to-value and foreclosures", ("ltv",)),
    "build_tax_benefits": Job("the tax benefits of owning", ("tax_benefits",)),
}


def tables_by_job(graph: Graph) -> dict[str, set[str]]:
    """An analysis has a job if the study builds more of it than its raw tables."""
    found = {EVERYTHING: set(graph.step_by_table)}
    for name, job in JOBS.items():
        steps = [step for step in graph.steps if step.group in job.groups]
        if not all(step.inputs for step in steps):
            found[name] = {table for step in steps for table in step.names}
    return found


def run_name(graph: Graph, tables: Collection[str]) -> str:
    built = [step.key for step in graph.with_upstream(tables)]
    for name, own in tables_by_job(graph).items():
        if built == [step.key for step in graph.with_upstream(own)]:
            return name
    # The last steps are what the others were built for.
    *others, last = (name for name in graph.step_by_table if name in tables)
    return f"build_{last}_and_{len(others)}_more" if others else f"build_{last}"
