"""Which partitions a study has, and the keys that stand for them."""

import json
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import quote, unquote

from housing_dagster.pipeline.code_versions import code_version
from housing_dagster.pipeline.resources import limited_connection
from housing_dagster.pipeline.step import Build, Graph, Partitioning
from housing_dagster.schemas.columns import name_of
from housing_dagster.warehouse.record import Record, digest
from housing_dagster.warehouse.sql import Connection, create_table, define_view, sql_text
from housing_dagster.warehouse.store import Store


def to_key(partition: str) -> str:
    """Escape what could be read as syntax in a key, such as commas, brackets and '...'."""
    return quote(partition, safe=" ").replace("..", "%2E%2E")


def from_key(key: str) -> str:
    return unquote(key)


def stored_partitions(graph: Graph, partitioning: Partitioning | None) -> list[str]:
    """List the partitions that the stored raw tables have."""
    if partitioning is None:
        return []
    if partitioning.listed:
        return list(partitioning.listed)
    store, sources = Store(graph.study.folder), graph.sources(partitioning)
    # Every partitioned step asks, and a listing reads each row of its sources.
    saved = store.folder / ".partitions" / f"{partitioning.name}.json"
    version = _version(partitioning, {name: store.record(name) for name in sources})
    with suppress(OSError, ValueError, LookupError, TypeError):
        return list(json.loads(saved.read_bytes())[version])
    with limited_connection(graph.study) as db:
        # Another process may have replaced a table meanwhile.
        attached = {name: store.attach(db, name, graph.schema(name)) for name in sources}
        listing = _list(db, graph, partitioning)
    with suppress(OSError):
        saved.parent.mkdir(exist_ok=True)
        saved.write_text(json.dumps({_version(partitioning, attached): listing}))
    return listing


def partitions_in_files(graph: Graph, partitioning: Partitioning) -> list[str]:
    """List the partitions that the raw files have, before anything is built."""
    with limited_connection(graph.study) as db:
        for name in graph.sources(partitioning):
            (rows,) = graph.step_by_table[name].compute(Build(graph.study, db))
            columns = ", ".join(graph.schema(name).columns)
            usable = f"SELECT {columns} FROM {rows.source} WHERE reason IS NULL"
            db.execute(f"CREATE VIEW {name} AS {usable}")
        return _list(db, graph, partitioning)


def _version(partitioning: Partitioning, sources: Mapping[str, Record]) -> str:
    data = {name: record.data_version for name, record in sources.items()}
    return digest([code_version(), partitioning.parameters, data])


def _list(db: Connection, graph: Graph, partitioning: Partitioning) -> list[str]:
    if partitioning.listed:
        return list(partitioning.listed)
    for table in partitioning.sources_if_built:
        if name_of(table) not in graph.step_by_table:
            create_table(db, name_of(table), table)
    for view in partitioning.views:
        define_view(db, view)
    partitioning.prepare(db)
    rows = db.execute(sql_text(partitioning.name), partitioning.parameters).fetchall()
    return sorted(partition for (partition,) in rows)
