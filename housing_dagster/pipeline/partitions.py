"""Which markets and years a study has, and their keys in Dagster."""

from collections.abc import Sequence
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

from housing_dagster.pipeline.step import Build, Graph, Partitioning
from housing_dagster.schemas import inputs
from housing_dagster.schemas.columns import name_of
from housing_dagster.warehouse.sql import Connection, sql_text
from housing_dagster.warehouse.store import Store

if TYPE_CHECKING:
    from dagster import DagsterInstance

MARKETS = Partitioning(
    "markets", "market", (inputs.RAW_SALES,), "the sales files have no usable row."
)
YEARS = Partitioning(
    "years",
    "year",
    (
        inputs.RAW_HOUSE_PRICE_INDEXES,
        inputs.RAW_MORTGAGE_RATES,
        inputs.RAW_FAMILY_INCOMES,
        inputs.RAW_EXPECTATIONS,
    ),
    "house price indexes, mortgage rates, family incomes and expectations share no year.",
)


def to_key(partition: str) -> str:
    """Escape what Dagster reads as syntax in a key, such as commas, brackets and '...'."""
    return quote(partition, safe=" ").replace("..", "%2E%2E")


def from_key(key: str) -> str:
    return unquote(key)


def stored_partitions(store: Store, partitioning: Partitioning) -> list[str]:
    with store.connect() as db:
        for source in partitioning.sources:
            store.attach(db, name_of(source))
        return _list(db, partitioning)


def register_from_files(instance: "DagsterInstance", graph: Graph) -> None:
    """List partitions from the raw files, so that they exist before anything is built."""
    for partitioning in graph.partitionings:
        with Store(graph.study.folder).connect() as db:
            for name in map(name_of, partitioning.sources):
                (rows,) = graph.step_by_table[name].compute(Build(graph.study, db))
                db.execute(f"CREATE VIEW {name} AS FROM {rows.source} WHERE reason IS NULL")
            register(instance, partitioning, _list(db, partitioning))


def register(
    instance: "DagsterInstance", partitioning: Partitioning, partitions: Sequence[str]
) -> None:
    """Make Dagster's list of partitions equal to `partitions`."""
    keys = [to_key(partition) for partition in partitions]
    for key in set(instance.get_dynamic_partitions(partitioning.name)).difference(keys):
        instance.delete_dynamic_partition(partitioning.name, key)
    instance.add_dynamic_partitions(partitioning.name, keys)


def _list(db: Connection, partitioning: Partitioning) -> list[str]:
    return sorted(row[0] for row in db.execute(sql_text(partitioning.name)).fetchall())
