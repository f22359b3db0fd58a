"""housing run and housing report"""

import gc
import shlex
import shutil
import sys
from collections.abc import Collection, Sequence
from pathlib import Path
from time import monotonic

from housing_dagster.assets.graph import build_graph
from housing_dagster.assets.report.site import FOLDER
from housing_dagster.cli.console import SIMULATED, err, out, print_table
from housing_dagster.cli.fetch import fetch_missing
from housing_dagster.cli.headlines import headlines, tables_read
from housing_dagster.cli.progress import showing_progress
from housing_dagster.cli.selection import select_tables
from housing_dagster.errors import ConfigurationError
from housing_dagster.geography.names import PlaceNames
from housing_dagster.orchestration.runner import build_stale
from housing_dagster.pipeline.pool import OBJECTS_BETWEEN_COLLECTIONS
from housing_dagster.pipeline.step import Graph
from housing_dagster.pipeline.work import Outcome
from housing_dagster.study.config import CONFIG_NAME, load_study
from housing_dagster.warehouse.catalog import open_views
from housing_dagster.warehouse.store import Store
from housing_dagster.wording import given_names, readable


def run_study(folder: Path, selection: str | None, partitions: Sequence[str]) -> None:
    graph, tables = _build(folder, selection, partitions)
    store = Store(graph.study.folder)
    stored = set(store.records())
    for name in sorted(stored - set(graph.step_by_table)):
        err.print(f"Warning: this study no longer builds {name}. Delete {store.path(name)}")
    for path in store.strays():
        err.print(f"Warning: {path} is not one of the study's tables, and is ignored.")
    # Other partitions than the chosen ones may be stale, and headlines would show them all.
    if not partitions:
        built_together = {name for table in tables for name in graph.step_by_table[table].names}
        _print_headlines(graph, store, built_together & stored)
    out.print(f"\nOpen the UI with: {_own_command()} ui {shlex.quote(str(folder))}")
    if "report" in tables & stored:
        _print_address(graph)


def report_study(folder: Path) -> None:
    graph, tables = _build(folder, None, ())
    if "report" not in tables:
        raise ConfigurationError("The study has no results to report. `housing check` says why.")
    _print_address(graph)


def _print_address(graph: Graph) -> None:
    out.print(f"Read the report at: {(graph.study.folder / FOLDER / 'index.html').as_uri()}")


def _build(
    folder: Path, selection: str | None, partitions: Sequence[str]
) -> tuple[Graph, set[str]]:
    graph = build_graph(load_study(folder))
    if not graph.steps:
        raise ConfigurationError(
            f"{folder / CONFIG_NAME} names no input. Add one, such as [[sales]]."
        )
    tables = _selected(graph, selection)
    if fetch_missing(graph.study, graph.with_upstream(tables)):
        # A file's columns may switch on more of the graph.
        graph = build_graph(graph.study)
        tables = _selected(graph, selection)

    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    built, began = list[str](), monotonic()
    with showing_progress(len(graph.with_upstream(tables))) as display:

        def show(outcome: Outcome) -> None:
            display.built(outcome)
            built.extend(outcome.records)

        build_stale(graph, tables, partitions, display.working_on, show)
    if not built:
        out.print("Everything is up to date.")
    elif out.is_terminal:
        out.print(f"Tables built: {len(built)}, in {monotonic() - began:.0f} s.")
    if out.is_terminal:  # A pipe's log has each note under its table.
        _print_warnings(graph, tables)
    return graph, tables


def _selected(graph: Graph, selection: str | None) -> set[str]:
    return set(graph.step_by_table) if selection is None else select_tables(graph, selection)


def _print_warnings(graph: Graph, tables: Collection[str]) -> None:
    records = Store(graph.study.folder).records()
    read = [name for step in graph.with_upstream(tables) for name in step.names if name in records]
    warnings = [(name, text) for name in read for text in records[name].warnings]
    if not warnings:
        return
    by_market = (records[name] for name in read if records[name].partition_column == "market")
    places = PlaceNames.of(
        {code for each in by_market for code in each.digests}, given_names(graph.study)
    )
    out.print("\nWarnings", style="bold yellow")
    print_table(["Table", "Warning"], [(name, readable(text, places)) for name, text in warnings])


def _print_headlines(graph: Graph, store: Store, tables: Collection[str]) -> None:
    mark = "Simulated. " if graph.study.simulated else ""
    with open_views(store, only=tables_read(store.records())) as db:
        for title, rows in headlines(db, tables, given_names(graph.study)):
            out.print(f"\n{mark}{title}", style="bold")
            print_table(list(rows.columns), rows.fillna("").itertuples(index=False))
            for remark in rows.attrs["remarks"]:
                out.print(remark, style="yellow")
    if graph.study.simulated:
        out.print(f"\n{SIMULATED}", style="yellow")


def _own_command() -> str:
    """Return how to call this installation, whose environment may not be activated."""
    beside_python = Path(sys.executable).with_name("housing")
    if not beside_python.exists() or shutil.which("housing") == str(beside_python):
        return "housing"
    inside = beside_python.is_relative_to(Path.cwd())
    return shlex.quote(str(beside_python.relative_to(Path.cwd()) if inside else beside_python))
