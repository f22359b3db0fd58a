"""Small studies, and ways to build and read them."""

import hashlib
import textwrap

import duckdb
import numpy as np
import pandas as pd
from typer.testing import CliRunner

from housing_dagster.assets.graph import build_graph
from housing_dagster.cli.app import app
from housing_dagster.pipeline.execute import execute
from housing_dagster.pipeline.partitions import stored_partitions
from housing_dagster.study.config import load_study
from housing_dagster.warehouse.store import Store
from tests.markets import simulate_pairs

SALES = '[[sales]]\npath = "sales.csv"\n'


def write_study(folder, config, **files):
    """Write housing.toml, and each keyword's text or frame as <keyword>.csv."""
    folder.mkdir(exist_ok=True)
    (folder / "housing.toml").write_text(textwrap.dedent(config))
    for name, content in files.items():
        if isinstance(content, pd.DataFrame):
            content.to_csv(folder / f"{name}.csv", index=False)
        else:
            (folder / f"{name}.csv").write_text(textwrap.dedent(content).lstrip())
    return folder


def build(folder, until=None, skip=()):
    """Run the steps without Dagster, which is quicker, and return what each built."""
    graph, built = build_graph(load_study(folder)), {}
    for step in graph.steps:
        if step.names[0] not in skip:
            keys = stored_partitions(Store(folder), step.partitioning) if step.partitioning else ()
            built |= execute(graph, step, keys)
        if until in step.names:
            break
    return built


def housing(*arguments):
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)


def query(folder, sql):
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as db:
        return db.execute(sql).df()


def reasons(folder, stage):
    """Return the reason for each raw row that a stage set aside."""
    rows = query(folder, f"FROM exclusions WHERE stage = '{stage}'")
    return dict(zip(rows.source_row, rows.reason, strict=True))


def stored_files(folder):
    return {
        path.stem: (path.stat().st_ino, hashlib.sha256(path.read_bytes()).hexdigest())
        for path in (folder / "warehouse").glob("*.duckdb")
    }


def market_sales(markets, pairs=400, seed=0):
    """Return simulated sales, two for each home, in eight quarters."""
    parts = []
    for number, market in enumerate(markets):
        frame, _ = simulate_pairs(np.random.default_rng([seed, number]), pairs, quarters=8)
        for sale in ("first", "second"):
            columns = {"sale_date": frame[f"{sale}_date"], "price": frame[f"{sale}_price"].round()}
            parts.append(pd.DataFrame({"property_id": frame.index, "market": market, **columns}))
    return pd.concat(parts, ignore_index=True)
