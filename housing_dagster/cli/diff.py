"""housing diff"""

import math
from itertools import groupby
from pathlib import Path

from housing_dagster.assets.graph import build_graph
from housing_dagster.cli import comparison
from housing_dagster.cli.console import SIMULATED, err, out, print_table
from housing_dagster.errors import MOST_TABLES_NAMED, first_few
from housing_dagster.pipeline.freshness import outdated
from housing_dagster.pipeline.step import Graph
from housing_dagster.study.config import load_study
from housing_dagster.warehouse.store import Store

MOST_ROWS, MOST_DECIMALS = 40, 6


def diff_studies(first: Path, second: Path, everything: bool) -> None:
    graphs = [build_graph(load_study(folder)) for folder in (first, second)]
    for letter, folder, graph in zip("AB", (first, second), graphs, strict=True):
        out.print(f"{letter} is {folder}")
        _warn(letter, graph)

    settings = comparison.differences(*(comparison.settings_of(each.study) for each in graphs))
    out.print("\nSettings", style="bold")
    if settings.changed:
        rows = [(name, *_beside(*values)[:2]) for name, values in settings.changed.items()]
        print_table(["Setting", "A", "B"], rows)
    else:
        out.print("They are the same.")
    if files := comparison.differences(*map(comparison.files_of, graphs)).changed:
        out.print(f"These were not read from the same files: {', '.join(files)}.")
    _print_results(graphs, everything)


def _warn(letter: str, graph: Graph) -> None:
    stored = Store(graph.study.folder).records()
    if graph.study.simulated:
        out.print(f"  {SIMULATED}", style="yellow")
    if not stored:
        err.print(f"Warning: {letter} has no results yet. Run `housing run`.", style="yellow")
    elif behind := outdated(graph, stored):
        err.print(
            f"Warning: {letter}'s results are older than its settings or files "
            f"({first_few(behind, MOST_TABLES_NAMED)}). Run `housing run`.",
            style="yellow",
        )


def _print_results(graphs: list[Graph], everything: bool) -> None:
    first, second = map(comparison.results_of, graphs)
    results = comparison.differences(first, second)
    places = comparison.places_of(first | second, *(graph.study for graph in graphs))
    order = list(dict.fromkeys(table for table, _, _ in results.changed))
    changed = sorted(results.changed.items(), key=lambda each: order.index(each[0][0]))
    for table, own in groupby(changed, key=lambda each: each[0][0]):
        rows = [(places.short(part), name, *_beside(a, b)) for (_, part, name), (a, b) in own]
        out.print(f"\nResults: {table}", style="bold")
        print_table(
            ["Of", "Figure", "A", "B", "B less A"], rows if everything else rows[:MOST_ROWS]
        )
        if len(rows) > MOST_ROWS and not everything:
            out.print(f"And {len(rows) - MOST_ROWS:,} more. Add --all to see them.")
    out.print(f"\nHeadline figures: {len(results.changed):,} differ, and {results.same:,} do not.")


def _beside(first: object, second: object) -> tuple[str, str, str]:
    """Return the two values and their difference, all to the fourth digit of the larger."""
    numbers = [each for each in (first, second) if isinstance(each, int | float)]
    size = max((abs(each) for each in numbers if math.isfinite(each)), default=0)
    digits = 0
    if size and any(isinstance(each, float) for each in numbers):
        digits = min(max(3 - math.floor(math.log10(size)), 0), MOST_DECIMALS)

    def text(value: object) -> str:
        if isinstance(value, int | float):
            return f"{value:z,.{digits}f}"
        return "none" if value is None else str(value)

    change = f"{numbers[1] - numbers[0]:+z,.{digits}f}" if len(numbers) == 2 else ""
    return text(first), text(second), change
