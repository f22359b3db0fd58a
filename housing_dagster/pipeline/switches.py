"""Switch on the steps that a study can build, and say what each of the others lacks."""

from collections.abc import Collection, Mapping, Sequence

from housing_dagster.pipeline.requirements import Given
from housing_dagster.pipeline.step import Step
from housing_dagster.schemas.columns import name_of
from housing_dagster.study.config import Study


def switch_on(study: Study, offered: Sequence[Step]) -> tuple[list[Step], dict[str, str]]:
    """Return the steps that can be built, and what each table of the others needs."""
    given = Given(study)
    steps: list[Step] = []
    built: set[str] = set()
    needs_by_table: dict[str, list[str]] = {}
    for step in offered:
        needs = _needs_upstream(step, built, needs_by_table)
        needs += [each.wording for each in step.requires if not each.is_met(given)]
        if needs:
            needs_by_table |= {name: list(dict.fromkeys(needs)) for name in step.names}
        else:
            steps.append(step)
            built.update(step.names)
    return steps, {name: ", ".join(needs) for name, needs in needs_by_table.items()}


def _needs_upstream(
    step: Step, built: Collection[str], needs_by_table: Mapping[str, list[str]]
) -> list[str]:
    optional = [name_of(table) for table in step.reads_if_built]
    # A step with only optional tables needs one of them.
    if optional and not step.reads and not any(name in built for name in optional):
        ways = [f"({', '.join(_needs_of(name, needs_by_table))})" for name in optional]
        return [" or ".join(ways)]
    absent = [name for name in map(name_of, step.reads) if name not in built]
    return [need for name in absent for need in _needs_of(name, needs_by_table)]


def _needs_of(table: str, needs_by_table: Mapping[str, list[str]]) -> list[str]:
    """A table that no step offers is the raw table of an input that the study does not name."""
    return needs_by_table.get(table, [f"[[{table.removeprefix('raw_')}]]"])
