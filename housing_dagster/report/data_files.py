"""The CSV files that the report's tables and figures offer."""

import hashlib
from pathlib import Path

import pandas as pd

from housing_dagster.plain_text import as_spreadsheet_text


def write_data(rows: pd.DataFrame, folder: Path, stem: str, simulated: bool) -> str:
    """Return the file's name. Figures that are drawn from the same rows share a file."""
    rows = rows.assign(simulated=True) if simulated else rows.copy()
    for name in rows.select_dtypes(["object", "string"]):
        rows[name] = pd.Series(map(as_spreadsheet_text, rows[name]), rows.index, dtype=object)
    headings = [str(as_spreadsheet_text(name)) for name in rows]
    text = rows.to_csv(index=False, header=headings, lineterminator="\n").encode()
    name = f"{stem}-{hashlib.sha256(text).hexdigest()[:8]}.csv"
    (folder / name).write_bytes(text)
    return name
