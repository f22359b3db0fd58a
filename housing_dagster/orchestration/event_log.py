"""Make Dagster's SQLite event log quick to write to."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import sqlalchemy
from dagster import DagsterInstance
from dagster._core.storage.event_log import SqliteEventLogStorage

SECONDS_TO_WAIT_FOR_A_LOCK = 60


@contextmanager
def connections_kept_open(instance: DagsterInstance) -> Iterator[None]:
    """Dagster makes an engine for each statement, and so compiles each statement anew."""
    storage = instance.event_log_storage
    if type(storage) is not SqliteEventLogStorage or "_connect" in vars(storage):
        yield
        return
    connect_once = storage._connect
    engines: dict[str, sqlalchemy.Engine] = {}

    @contextmanager
    def connect(shard: str) -> Iterator[sqlalchemy.Connection]:
        if shard not in engines:
            with connect_once(shard):  # Creates its tables.
                pass
            engines[shard] = _engine(storage.conn_string_for_shard(shard))
            stack.callback(engines[shard].dispose)
        with engines[shard].begin() as connection:
            yield connection

    with ExitStack() as stack:
        for name, method in {"_connect": connect, "has_table": cache(storage.has_table)}.items():
            vars(storage)[name] = method
            stack.callback(vars(storage).pop, name)
        yield


def _engine(address: str) -> sqlalchemy.Engine:
    engine = sqlalchemy.create_engine(address, connect_args={"timeout": SECONDS_TO_WAIT_FOR_A_LOCK})
    # With a write-ahead log this cannot damage the file. A power cut may lose the last events.
    sqlalchemy.event.listen(engine, "connect", lambda db, _: db.execute("PRAGMA synchronous = 1"))
    return engine
