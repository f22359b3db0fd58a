"""Lend empty in-memory databases that know the macros.

Starting DuckDB and defining the macros takes as long as a small step's queries do, so an engine
that a borrower has finished with is emptied and lent again. Only one borrower has it at a time.
"""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import duckdb

from housing_dagster.warehouse.sql import SESSION_SETTINGS, Connection, connect, literal

_idle_engines: list[Connection] = []


def _close_idle_engines() -> None:
    with suppress(IndexError):
        while True:
            _idle_engines.pop().close()


# A forked process can neither use its parent's engine nor close it.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_close_idle_engines)


@contextmanager
def scratch_database(spill_folder: Path | str = "") -> Iterator[Connection]:
    """A borrower that gives the engine a Python function must remove it again."""
    try:
        engine = _idle_engines.pop()
    except IndexError:
        engine = connect()
    try:
        with closing(engine.cursor()) as db:
            db.execute(
                f"""RESET threads; SET temp_directory = {literal(spill_folder)}; {SESSION_SETTINGS};
                    ATTACH ':memory:' AS scratch; SET search_path = 'scratch.main,memory.main'"""
            )
            yield db
    except BaseException:
        engine.close()
        raise
    _take_back(engine)


def _take_back(engine: Connection) -> None:
    attached = (
        "SELECT database_name FROM duckdb_databases() "
        "WHERE NOT internal AND database_name <> 'memory'"
    )
    try:
        for (name,) in engine.execute(attached).fetchall():
            engine.execute(f'DETACH "{name}"')
        # With one thread it keeps no workers while it is idle.
        engine.execute("SET temp_directory = ''; RESET memory_limit; SET threads = 1")
    except duckdb.Error:  # An engine that has spilled cannot be given another folder.
        engine.close()
    else:
        _idle_engines.append(engine)
