"""Open a study's tables from Python."""

from pathlib import Path

import pandas as pd

from housing_dagster.errors import ConfigurationError, suggestion
from housing_dagster.study.config import study_folder
from housing_dagster.warehouse.store import Store


def read_table(study: Path | str, name: str) -> pd.DataFrame:
    """Return a table. Its `attrs` hold its description, its columns' meanings, and `simulated`."""
    store = Store(study_folder(study))
    stored = sorted(path.stem for path in store.folder.glob("*.duckdb"))
    if name not in stored:
        raise ConfigurationError(f"{study} has no table '{name}'. {suggestion(name, stored)}")
    with store.connect() as db:
        record = store.attach(db, name)
        rows = db.table(name).df()
    rows.attrs = record.model_dump(include={"description", "columns", "simulated"})
    return rows
