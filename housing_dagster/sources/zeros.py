"""Give back the leading zeros that some of an input's files have lost."""

from housing_dagster.warehouse.sql import Connection


def restore_zeros(db: Connection, table: str, column: str, within: str = "NULL") -> list[str]:
    """Give codes that differ only in leading zeros their longest spelling, and return notes.

    A file that holds two spellings may mean two things by them, so then nothing is changed.
    """
    (could_differ,) = db.execute(
        f"""SELECT min(strlen({column})) < max(strlen({column}))
                   AND bool_or(starts_with({column}, '0') OR contains({column}, '|0'))
            FROM {table}"""
    ).fetchall()[0]
    if not could_differ:
        return []
    db.execute(
        f"""CREATE OR REPLACE TEMP TABLE twins AS
            SELECT {within} AS scope, without_zeros({column}) AS bare,
                   min({column}) AS longest, max({column}) AS shortest,
                   count(DISTINCT source_file) < count(DISTINCT (source_file, {column})) AS mixed
            FROM (FROM {table} WHERE {column} IS NOT NULL)
            GROUP BY 1, 2 HAVING longest <> shortest"""
    )
    example = db.execute(
        "SELECT longest, shortest, mixed, count(*) OVER () FROM twins ORDER BY mixed DESC, longest"
    ).fetchone()
    if not example:
        return []
    longest, shortest, mixed, codes = example
    twins = (
        f"{codes:,} values of {column} differ only in leading zeros, as {longest} and {shortest}"
    )
    if mixed:
        return [f"{twins} in one file do, and are kept apart. To join them, set `digits`."]
    db.execute(
        f"""UPDATE {table} SET {column} = longest FROM twins
            WHERE without_zeros({column}) = bare AND scope IS NOT DISTINCT FROM {within}"""
    )
    return [f"{twins} in different files do. They are taken to be the same."]
