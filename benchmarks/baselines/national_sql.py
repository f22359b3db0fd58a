"""A plain yardstick for the national run: the same essential work, with no platform.

    python -m benchmarks.baselines.national_sql SALES.csv

It stores every sale once, flags the bad ones, pairs them, and fits each market's quarterly index
and filtering rate. It prints each stage's seconds, then the floor (read, sort, store), then its
own total.
"""

import sys
import tempfile
from time import perf_counter

import duckdb
import numpy as np

STAGES = {
    "read": """CREATE TABLE raw AS FROM read_csv($file, store_rejects = true,
                   types = {property_id: 'VARCHAR', market: 'VARCHAR'})""",
    "check": """SELECT count(*) FILTER (price <= 0 OR sale_date IS NULL OR property_id IS NULL)
        FROM raw""",
    "digest": "SELECT market, sum(hash(raw)::HUGEINT) FROM raw GROUP BY 1",
    # Most homes sell once. Only the others need sorting, to find copies and to pair.
    "resold": """CREATE TEMP TABLE resold AS
        WITH homes AS (
            SELECT hash(market, property_id) AS home FROM raw GROUP BY 1 HAVING count(*) > 1
        )
        SELECT rowid AS row, * FROM raw WHERE hash(market, property_id) IN (FROM homes)""",
    "flag": """CREATE TABLE flags AS
        SELECT rowid AS row, 'bad' AS reason FROM raw
        WHERE price <= 1000 OR year(sale_date) < year_built
        UNION ALL SELECT row, 'duplicate' FROM resold
        QUALIFY row_number()
            OVER (PARTITION BY market, property_id, sale_date ORDER BY row) > 1""",
    "pair": """CREATE TABLE pairs AS
        SELECT market, property_id, lag(sale_date) OVER home AS first_date, sale_date,
               ln(price / lag(price) OVER home) AS growth,
               ln(buyer_income / lag(buyer_income) OVER home) AS income_growth
        FROM resold ANTI JOIN flags USING (row)
        WINDOW home AS (PARTITION BY market, property_id ORDER BY sale_date)
        QUALIFY first_date IS NOT NULL""",
    "rates": """SELECT market, sum(income_growth * (sale_date - first_date))
                       / sum((sale_date - first_date) ** 2) FROM pairs GROUP BY 1""",
}


def fit_indexes(db: duckdb.DuckDBPyConnection) -> None:
    pairs = db.sql("""SELECT dense_rank() OVER (ORDER BY market) AS market, growth,
        year(first_date) * 4 + quarter(first_date) AS s,
        year(sale_date) * 4 + quarter(sale_date) AS t
        FROM pairs ORDER BY 1""").fetchnumpy()
    start, periods = pairs["s"].min(), pairs["t"].max() - pairs["s"].min() + 1
    for rows in np.split(np.arange(len(pairs["s"])), np.flatnonzero(np.diff(pairs["market"])) + 1):
        s, t, y = pairs["s"][rows] - start, pairs["t"][rows] - start, pairs["growth"][rows]
        for _ in range(6):  # Once for each estimator.
            links = np.bincount(s * periods + t, minlength=periods**2).reshape(periods, periods)
            laplacian = np.diag((links + links.T).sum(1)) - links - links.T + 1e-9 * np.eye(periods)
            moment = np.bincount(t, y, periods) - np.bincount(s, y, periods)
            np.linalg.inv(laplacian[1:, 1:]) @ moment[1:]


def run(file: str, folder: str) -> None:
    with duckdb.connect(f"{folder}/yardstick.duckdb") as db:
        for name, sql in STAGES.items():
            started = perf_counter()
            db.execute(sql, {"file": file} if "$file" in sql else {}).fetchall()
            print(f"{name} {perf_counter() - started:.1f}")
        started = perf_counter()
        fit_indexes(db)
        print(f"indexes {perf_counter() - started:.1f}")


def store_sorted(file: str, folder: str) -> None:
    with duckdb.connect(f"{folder}/floor.duckdb") as db:
        db.execute("CREATE TABLE sales AS FROM read_csv(?) ORDER BY property_id, sale_date", [file])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        start = perf_counter()
        run(sys.argv[1], scratch)
        end = perf_counter()
        store_sorted(sys.argv[1], scratch)
        print(f"floor {perf_counter() - end:.1f}\ntotal {end - start:.1f}")
