"""housing trace"""

from pathlib import Path

from housing_dagster.assets.graph import build_graph
from housing_dagster.cli.console import SIMULATED, err, out, print_table
from housing_dagster.cli.home_story import home_story
from housing_dagster.errors import MOST_TABLES_NAMED, first_few
from housing_dagster.pipeline.freshness import outdated
from housing_dagster.study.config import load_study
from housing_dagster.warehouse.store import Store


def trace_home(folder: Path, property_id: str, market: str | None, confidential: bool) -> None:
    graph = build_graph(load_study(folder))
    store = Store(graph.study.folder)
    stored = store.records()
    tables = [name for name in graph.step_by_table if name in stored]
    story = home_story(store, tables, property_id, market, confidential)
    if graph.study.simulated:
        out.print(SIMULATED, style="yellow")
    if behind := outdated(graph, stored):
        err.print(
            f"Warning: out of date: {first_few(behind, MOST_TABLES_NAMED)}. Run `housing run`.",
            style="yellow",
        )
    out.print(f"Home {story.property_id}", style="bold")
    for chapter in story.chapters:
        out.print(f"\n{chapter.title}", style="bold")
        if chapter.rows:
            print_table(chapter.headings, chapter.rows)
        if chapter.remark:
            out.print(chapter.remark)
