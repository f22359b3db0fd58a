"""Draw a table's charts once, for Dagster's UI and the report alike."""

import hashlib
from collections.abc import Collection
from uuid import uuid4

import pandas as pd

from housing_dagster.charts.by_table import CHARTS
from housing_dagster.charts.figures import as_png, draw
from housing_dagster.pipeline.code_versions import code_version
from housing_dagster.warehouse.record import digest
from housing_dagster.warehouse.store import Store


def pictures(
    store: Store,
    table: str,
    rows: pd.DataFrame,
    part: str,
    simulated: bool,
    labels: Collection[str] | None = None,
    narrow: bool = False,
) -> dict[str, bytes]:
    """Return a PNG of each chart of `rows`, which are the table's for the market or year `part`."""
    hashes = pd.util.hash_pandas_object(rows, index=False).to_numpy()
    version = digest([code_version(), simulated, hashlib.sha256(hashes).hexdigest()])
    found = {}
    for label, chart in CHARTS.get(table, {}).items():
        if labels is not None and label not in labels:
            continue
        name, folder = digest([table, label, part, narrow]), store.folder / ".figures"
        try:
            found[label] = (folder / f"{name}-{version}.png").read_bytes()
        except FileNotFoundError:
            found[label] = as_png(draw(chart, rows, simulated, narrow))
            folder.mkdir(exist_ok=True)
            for outdated in folder.glob(f"{name}-*.png"):
                outdated.unlink(missing_ok=True)
            draft = folder / uuid4().hex
            draft.write_bytes(found[label])
            draft.replace(folder / f"{name}-{version}.png")
    return found
