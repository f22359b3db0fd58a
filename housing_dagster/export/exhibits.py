"""Write regression tables and figures for a paper."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from pathlib import Path

from tabulate import LATEX_ESCAPE_RULES, tabulate

from housing_dagster.charts.by_table import CHARTS
from housing_dagster.charts.figures import draw, is_empty
from housing_dagster.charts.rows import chart_rows
from housing_dagster.export.tables import Export
from housing_dagster.plain_text import as_markdown, file_stem
from housing_dagster.report.regressions import regression_tables
from housing_dagster.warehouse.store import Store
from housing_dagster.wording import define_wording, given_names, places_in

FIGURE_KINDS = ("svg", "png")
ERRORS = "Standard errors, or posterior standard deviations, are in parentheses."


def write_regressions(style: str, export: Export) -> Iterator[Path]:
    fitted = {"ltv_parameters"}.intersection(export.records)
    define_wording(export.db, places_in(export.db, fitted, _names(export)))
    texts: dict[str, list[str]] = {}
    for table in regression_tables(export.db, export.records):
        simulated = export.records[table.source].simulated
        title = f"SIMULATED DATA. {table.title}" if simulated else table.title
        sides = ["left", *["right"] * (table.cells.shape[1] - 1)]
        layout = {"showindex": False, "disable_numparse": True, "colalign": sides}
        if style == "markdown":
            cells = table.cells.map(as_markdown).rename(columns=as_markdown)
            body = tabulate(cells, "keys", "pipe", **layout)
            text = f"## {as_markdown(title)}\n\n{body}\n\n{ERRORS}"
        else:
            body = tabulate(table.cells, "keys", "latex_booktabs", **layout)
            caption = re.sub(
                ".", lambda c: LATEX_ESCAPE_RULES.get(c[0], c[0]), f"{title}. {ERRORS}"
            )
            text = f"\\begin{{table}}\n\\centering\n\\caption{{{caption}}}\n{body}\n\\end{{table}}"
        texts.setdefault(table.source, []).append(text)
    for source, parts in texts.items():
        path = export.folder / f"{source}.{'md' if style == 'markdown' else 'tex'}"
        path.write_text("\n\n".join(parts) + "\n", "utf-8")
        yield path


def write_figures(kind: str, export: Export) -> Iterator[Path]:
    store, names = Store(export.study.folder) if export.study else None, _names(export)
    for name in (name for name in export.records if name in CHARTS):
        parts: list[str | None] = [None]
        if by := export.partitioned_by.get(name):
            found = export.db.execute(f"SELECT DISTINCT {by}::VARCHAR FROM {name} ORDER BY 1")
            parts = [part for (part,) in found.fetchall()]
        for part in parts:
            rows = chart_rows(store, export.db, name, names, by, part or "")
            for label, chart in CHARTS[name].items():
                if not is_empty(figure := draw(chart, rows, export.records[name].simulated)):
                    words = [
                        name,
                        *label.lower().split()[:-1],
                        *([file_stem(part)] if part else []),
                    ]
                    path = export.folder / f"{'-'.join(words)}.{kind}"
                    figure.savefig(path, dpi=200, metadata={"Source": _mark(path)})
                    yield path


def figures_left_over(
    folder: Path, kind: str, tables: Iterable[str], written: Collection[str]
) -> list[Path]:
    """Return the tables' figures that an earlier export wrote, and this one has not."""
    alike = (path for name in tables for path in folder.glob(f"{name}[-.]*{kind}"))
    others = (path for path in alike if path.name not in written and path.is_file())
    return sorted(path for path in others if _mark(path).encode() in path.read_bytes())


def _mark(path: Path) -> str:
    """It holds the file's name, so that a copy which a user has named is not taken for ours."""
    return f"housing export ({path.name})"


def _names(export: Export) -> dict[str, str]:
    return given_names(export.study) if export.study else {}


WRITERS: dict[str, Callable[[Export], Iterator[Path]]] = {
    **{style: partial(write_regressions, style) for style in ("markdown", "latex")},
    **{kind: partial(write_figures, kind) for kind in FIGURE_KINDS},
}
