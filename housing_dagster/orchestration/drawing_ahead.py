"""Have helpers draw a step's charts into the gallery, where the UI and the report find them."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from operator import call

from housing_dagster.charts.by_table import CHARTS
from housing_dagster.charts.figures import as_png
from housing_dagster.charts.gallery import pictures
from housing_dagster.charts.rows import chart_rows
from housing_dagster.orchestration.descriptions import Subject
from housing_dagster.pipeline.pool import Pool
from housing_dagster.progress import Progress
from housing_dagster.report.blocks import market_charts
from housing_dagster.schemas.columns import has_estimates
from housing_dagster.warehouse.sql import bare_connection

Drawing = Callable[[], object]


def warm_up(pool: Pool) -> None:
    """A process's first chart takes seconds, which can pass while the first tables are built."""
    for _ in range(pool.helpers):
        pool.aside(_draw_nothing)


def _draw_nothing() -> None:
    from matplotlib.figure import Figure

    as_png(Figure(figsize=(1, 1)))


def draw_ahead(subjects: Iterable[Subject], pool: Pool, progress: Progress) -> None:
    """Wait for the charts that the UI shows, and leave the report's for phones under way."""
    if not pool.helpers:
        return
    for_phones: list[Drawing] = []
    wide = (drawing for each in subjects for drawing in _drawings(each, for_phones))
    for number, _ in enumerate(pool.map(call, wide), start=1):
        progress(f"chart {number}")
    for drawing in for_phones:
        pool.aside(drawing)


def _drawings(subject: Subject, for_phones: list[Drawing]) -> Iterator[Drawing]:
    store, table = subject.store, subject.table
    if table not in CHARTS:
        return
    with bare_connection() as db:
        record = store.attach(db, table)
        is_one_market = subject.column == "market" and len(record.digests) == 1
        for part, labels in subject.charts_by_partition.items():
            if labels == ():
                continue
            rows = chart_rows(store, db, table, subject.given_names, subject.column, part)
            if has_estimates(rows):
                drawing = partial(pictures, store, table, rows, part, record.simulated)
                yield from (partial(drawing, [label]) for label in labels or CHARTS[table])
                if is_one_market:
                    for_phones += [partial(drawing, [each], True) for each in market_charts(table)]
