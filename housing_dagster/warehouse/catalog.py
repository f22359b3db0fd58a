"""warehouse.duckdb: views over the tables' files, so that a reader never locks a writer out."""

import hashlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from housing_dagster.warehouse.record import FORMAT_VERSION, Record
from housing_dagster.warehouse.replacing import replace_file
from housing_dagster.warehouse.sql import Connection, literal, path_literal, select_list
from housing_dagster.warehouse.store import Store, comment_statements

CATALOG_NAME = "warehouse.duckdb"

# A view cannot ask where its own database is, but DuckDB names its temporary folder after the file
# that was opened. That lets a moved or copied study read its own tables.
_OPENED_FILE = "current_setting('temp_directory')"
_OPENED_A_CATALOG = f"ends_with({_OPENED_FILE}, '{CATALOG_NAME}.tmp')"
_OPENED_FOLDER = rf"regexp_replace(parse_dirpath({_OPENED_FILE}), '[\[*?]', '[\0]', 'g')"
_WRONG_STUDY = (
    "This catalog is attached to that of another study. "
    "To compare studies, attach both to an in-memory connection."
)


@contextmanager
def writing_to(store: Store) -> Iterator[None]:
    """Clear what killed writers left, and afterwards list the tables that are there by then."""
    store.clear_leftovers()
    try:
        yield
    finally:
        refresh_catalog(store)


def refresh_catalog(store: Store) -> None:
    """Replace the catalog if its tables, comments or folder have changed, or it is damaged."""
    catalog, last_script = store.study_folder / CATALOG_NAME, store.folder / "catalog.sql"
    # DuckDB refuses to open a catalog beside the log of what was written to an earlier one.
    notebooks_log = catalog.with_name(f"{CATALOG_NAME}.wal")
    with store.drafting("catalog") as draft:
        script = _script(store)
        # Windows lets no one read a file that a notebook has open for writing.
        with suppress(FileNotFoundError, PermissionError):
            is_unchanged = last_script.read_bytes() == _signed(script, catalog)
            if is_unchanged and not notebooks_log.exists():
                return
        with duckdb.connect(draft) as db:
            db.execute(f"BEGIN; {script} COMMIT")
        signed = _signed(script, draft)
        replace_file(draft, catalog)
        notebooks_log.unlink(missing_ok=True)
        last_script.write_bytes(signed)


def _signed(script: str, catalog: Path) -> bytes:
    return f"{script}-- {hashlib.sha256(catalog.read_bytes()).hexdigest()}\n".encode()


def open_views(store: Store, only: Collection[str] | None = None) -> Connection:
    """Return the catalog's views in memory, which works whoever holds the catalog's file."""
    db = duckdb.connect(config={"autoinstall_known_extensions": False})
    db.execute(_script(store, only))
    return db


def _script(store: Store, only: Collection[str] | None = None) -> str:
    records = store.records()
    simulated = any(record.simulated for record in records.values())
    identity = literal(f"The study that was built in {store.study_folder}.")
    script = f"""
CREATE TABLE study AS SELECT {FORMAT_VERSION} AS format_version, {simulated} AS simulated;
COMMENT ON TABLE study IS {identity};
CREATE MACRO table_file(name) AS CASE
    WHEN {_OPENED_A_CATALOG} THEN {_OPENED_FOLDER} ELSE {path_literal(store.study_folder)}
END || '/{store.folder.name}/' || name || '.duckdb';
"""
    reads_own_study = f"""CASE WHEN NOT {_OPENED_A_CATALOG} OR EXISTS (
    FROM duckdb_tables() AS tables JOIN duckdb_databases() AS files USING (database_name)
    WHERE files.path || '.tmp' = {_OPENED_FILE} AND tables.comment = {identity}
) THEN true ELSE error({literal(_WRONG_STUDY)}) END"""
    for name, record in records.items():
        if only is not None and name not in only:
            continue
        stored = f"FROM read_duckdb(table_file('{name}'), table_name = '{name}')"
        script += f"CREATE VIEW {name} AS {_whole(stored, record)} WHERE {reads_own_study};\n"
        script += comment_statements("VIEW", name, record.description, record.columns)
    return script


def _whole(stored: str, record: Record) -> str:
    """The file may leave empty columns out, and other ones once it is replaced."""
    if not record.types:
        return stored
    no_rows = f"SELECT {select_list(record.types, held=())} WHERE false"
    columns = select_list(record.types, held=record.types)
    return f"SELECT {columns} FROM ({no_rows} UNION ALL BY NAME {stored})"
