"""housing check"""

from collections.abc import Iterator, Mapping
from pathlib import Path

from housing_dagster.assets.graph import build_graph
from housing_dagster.cli.console import SIMULATED, out, print_table
from housing_dagster.errors import ConfigurationError, HousingError
from housing_dagster.pipeline.freshness import stale_partitions
from housing_dagster.pipeline.partitions import stored_partitions
from housing_dagster.pipeline.step import Build, Graph, Step
from housing_dagster.sources.reader import map_files
from housing_dagster.study.config import load_study
from housing_dagster.warehouse.record import Record
from housing_dagster.warehouse.sql import connect, count_reasons
from housing_dagster.warehouse.store import Store, fill_table

UP_TO_DATE = "up to date"


def check_study(folder: Path) -> None:
    graph = build_graph(load_study(folder))
    if graph.study.simulated:
        out.print(SIMULATED, style="yellow")

    out.print("Inputs", style="bold")
    problems: dict[str, str] = {}
    for step in graph.steps:
        try:
            for line in _describe_input(graph, step) if step.inputs else ():
                out.print(f"  {line}")
        except HousingError as error:
            out.print(f"  {step.label}: cannot be read")
            problems[step.label] = str(error)
    if not graph.steps:
        out.print("  None yet. Name your files in housing.toml.")

    records = Store(graph.study.folder).records()
    states = _states(graph, records, dict.fromkeys(problems, "cannot be read"))
    states |= {name: f"off: needs {needs}" for name, needs in graph.switched_off.items()}
    out.print()
    print_table(["Asset", "State"], states.items())
    if problems:
        raise ConfigurationError("\n".join(problems.values()))


def _describe_input(graph: Graph, step: Step) -> Iterator[str]:
    mapped = map_files(step.inputs, graph.study.folder)
    with connect() as db:
        (rows,) = step.compute(Build(graph.study, db))
        fill_table(db, "usable", step.tables[0], f"(FROM {rows.source} WHERE reason IS NULL)")
        reasons = ", ".join(
            f"{n:,} {why}" for why, n in count_reasons(db, str(rows.source)).items()
        )
    yield f"{step.label}: {rows.candidates:,} rows" + (
        f" (set aside: {reasons})" if reasons else ""
    )
    for each in mapped:
        yield f"  {each.file.label}: {', '.join([*each.positions, *each.constants])}"


def _states(graph: Graph, records: Mapping[str, Record], known: dict[str, str]) -> dict[str, str]:
    states: dict[str, str] = {}
    for step in graph.steps:
        if step.label in known:
            state = known[step.label]
        elif not records.keys() >= set(step.names):
            state = "not built"
        elif any(states[name] != UP_TO_DATE for name in graph.upstream(step)):
            state = "may be stale"
        else:
            store = Store(graph.study.folder)
            keys = stored_partitions(store, step.partitioning) if step.partitioning else []
            stale = stale_partitions(graph, step, records, keys)
            some = f" in {len(stale)} of {len(keys)} partitions" if keys else ""
            state = f"stale{some}" if stale else UP_TO_DATE
        states |= dict.fromkeys(step.names, state)
    return states
