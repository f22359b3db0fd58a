"""housing export"""

import tempfile
from pathlib import Path

from housing_dagster.assets.graph import build_graph
from housing_dagster.cli.console import SIMULATED, err, out, status_line
from housing_dagster.cli.selection import named_tables, select_tables
from housing_dagster.errors import ConfigurationError
from housing_dagster.export import exhibits, tables
from housing_dagster.pipeline.freshness import outdated
from housing_dagster.study.config import load_study
from housing_dagster.warehouse.catalog import open_views
from housing_dagster.warehouse.replacing import replace_file
from housing_dagster.warehouse.store import Store

LONGEST_UNASKED_SHEET = 50_000


def export_study(
    folder: Path, target: Path, kind: str, selection: str | None, bom: bool = False
) -> None:
    if bom and kind != "csv":
        raise ConfigurationError("--bom goes with --format csv.")
    graph = build_graph(load_study(folder))
    store = Store(graph.study.folder)
    if target.resolve().is_relative_to(store.folder):
        raise ConfigurationError("Export to a folder outside the study's warehouse.")
    stored = store.records()
    names = [name for name in graph.step_by_table if name in stored]
    if selection:
        asked = select_tables(graph, selection)
        if unbuilt := sorted(asked.difference(names)):
            raise ConfigurationError(f"{unbuilt[0]} has not been built. Run `housing run` first.")
        names = [name for name in names if name in asked]
    else:
        names = [name for name in names if not name.startswith("raw_") and name != "report"]
        long = [name for name in names if stored[name].rows > LONGEST_UNASKED_SHEET]
        if long and kind == "excel":
            err.print(f"Left out for their length, unless you --select them: {', '.join(long)}.")
            names = [name for name in names if name not in long]
    withheld = {name for name in names if stored[name].confidential and kind in tables.WRITERS}
    if withheld := withheld - named_tables(selection or ""):
        err.print(
            "Left out, since they tie borrowers to addresses, unless you --select them by name: "
            f"{', '.join(sorted(withheld))}."
        )
        names = [name for name in names if name not in withheld]
    if not names:
        raise ConfigurationError(f"{folder} has no results yet. Build them with `housing run`.")
    if behind := graph.with_downstream(outdated(graph, stored)).intersection(names):
        err.print(f"Warning: out of date: {', '.join(sorted(behind))}. Run `housing run`.")

    target.mkdir(parents=True, exist_ok=True)
    # Drafted apart, so that a failure leaves earlier exports as they were.
    with (
        tempfile.TemporaryDirectory(dir=target, prefix=".draft-") as draft,
        open_views(store) as db,
        status_line("Exporting") as progress,
    ):
        by = {n: s.partitioning.column for n, s in graph.step_by_table.items() if s.partitioning}
        records = {name: stored[name] for name in names}
        export, files = tables.Export(db, records, Path(draft), by, graph.study), []
        for file in (tables.WRITERS | exhibits.WRITERS)[kind](export):
            progress(file.name)
            files.append(tables.with_byte_order_mark(file) if bom else file)
        if not files:
            raise ConfigurationError(f"None of these tables has anything to write as {kind}.")
        for file in files:
            replace_file(file, target / file.name)
    out.print(f"Wrote {files[0].name if len(files) == 1 else f'{len(files)} files'} to {target}.")
    if graph.study.simulated:
        err.print(SIMULATED, style="yellow")
