"""The parts of the report's pages, as pages/*.toml declares them and as they are shown."""

import hashlib
import math
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from housing_dagster.pipeline.step import Build
from housing_dagster.report import gallery
from housing_dagster.report.figures import has_estimate, has_estimates
from housing_dagster.report.regressions import regression_tables
from housing_dagster.study.config import read_toml
from housing_dagster.study.section import Section
from housing_dagster.warehouse.store import Store

ANALYSES = ("prices", "links", "filtering", "affordability", "loans", "taxes")


class Block(Section):
    """In the queries, getvariable('market') is the page's market."""

    title: str
    table: str
    """The block appears if the study builds this table. Its charts are the block's figures."""
    says: str | None = None
    """A query for sentences."""
    shows: str | None = None
    """A query for a table. A column named market links to the markets' pages."""
    part: str | None = None
    """The column that names the market or year, if the charts are of one. A year is the latest."""
    charts: tuple[str, ...] | None = None
    regressions: bool = False


class Declared(Section):
    title: str
    about: str
    blocks: tuple[Block, ...] = ()
    market_blocks: tuple[Block, ...] = ()


@cache
def declared(page: str) -> Declared:
    return Declared.model_validate(read_toml(Path(__file__).parent / "pages" / f"{page}.toml"))


def market_charts(table: str) -> list[str]:
    """Return the labels of the table's charts that a market's page shows."""
    labels: list[str] = []
    for page in ("overview", *ANALYSES):
        for block in declared(page).market_blocks:
            if block.table == table:
                labels += gallery.CHARTS.get(table, {}) if block.charts is None else block.charts
    return labels


@dataclass(frozen=True)
class Cell:
    text: str
    number: float | None = None
    market: str | None = None


@dataclass(frozen=True)
class Grid:
    headings: list[str]
    rows: list[list[Cell]]
    caption: str = ""
    sortable: bool = True


@dataclass
class Shown:
    title: str
    sentences: list[str] = field(default_factory=list)
    figures: list[tuple[str, str]] = field(default_factory=list)
    """File names and descriptions."""
    grids: list[Grid] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.sentences or self.figures or self.grids)


@dataclass
class Composer:
    build: Build
    tables: set[str]
    names: dict[str, str]
    """How each market with a page is called."""
    figures_folder: Path

    def show(self, block: Block, market: str | None = None, illustrated: bool = True) -> Shown:
        shown, db = Shown(block.title), self.build.db
        if block.table not in self.tables:
            return shown
        db.execute("SET VARIABLE market = ?", [market])
        if block.says:
            found = db.execute(block.says).fetchall()
            shown.sentences = [text for row in found for text in row if text]
        if block.shows and (rows := db.execute(block.shows).fetchall()):
            shown.grids.append(self.grid([each[0] for each in db.description or ()], rows))
        if block.regressions:
            for table in regression_tables(db, [block.table], market):
                cells = [[Cell(text) for text in row] for row in table.cells.to_numpy()]
                shown.grids.append(Grid(list(table.cells), cells, table.title, sortable=False))
        if illustrated and block.charts != ():
            shown.figures = self._figures(block, market)
        return shown

    def grid(self, headings: list[str], rows: list[tuple[Any, ...]]) -> Grid:
        """Leave out the columns with nothing in them."""
        columns = {
            heading: self._cells(heading, values)
            for heading, values in zip(headings, zip(*rows, strict=True), strict=True)
            if any(value is not None for value in values)
        }
        headings = [heading[0].upper() + heading[1:].replace("_", " ") for heading in columns]
        return Grid(headings, [list(row) for row in zip(*columns.values(), strict=True)])

    def _cells(self, heading: str, values: tuple[Any, ...]) -> list[Cell]:
        sizes = sorted(abs(v) for v in values if isinstance(v, float) and v and math.isfinite(v))
        digits = min(max(2 - math.floor(math.log10(sizes[len(sizes) // 2])), 0), 3) if sizes else 0

        def cell(value: Any) -> Cell:
            if value is None or isinstance(value, date):
                return Cell(f"{value:%Y-%m}" if value else "")
            if isinstance(value, bool):
                return Cell("yes" if value else "no")
            if isinstance(value, int | float):
                places = digits if isinstance(value, float) else 0
                thousands = "" if heading.lower() == "year" else ","
                return Cell(f"{value:z{thousands}.{places}f}", value)
            if heading == "market" and value in self.names:
                return Cell(self.names[value], market=value)
            return Cell(str(value))

        return [cell(value) for value in values]

    def _figures(self, block: Block, market: str | None) -> list[tuple[str, str]]:
        build, part = self.build, market or ""
        if block.part in ("year", "tax_year"):
            latest = build.frame(f"SELECT max({block.part})::VARCHAR FROM {block.table}")
            part = str(latest.iloc[0, 0])
        if block.table not in gallery.CHARTS:
            return []
        if block.part:
            rows = build.frame(f"FROM {block.table} WHERE {block.part}::VARCHAR = ?", part)
        else:
            rows = build.frame(f"FROM {block.table}")
        if not has_estimates(rows):
            return []
        store, figures = Store(build.study.folder), []
        drawn = gallery.pictures(
            store, block.table, rows, part, build.study.simulated, block.charts
        )
        for label, png in drawn.items():
            if has_estimate(png):
                name = f"{block.table}-{hashlib.sha256(png).hexdigest()[:16]}.png"
                (self.figures_folder / name).write_bytes(png)
                figures.append((name, f"{block.title}: {label}"))
        return figures
