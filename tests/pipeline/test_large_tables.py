"""Tables large enough to be stored without a sort, and without their empty columns."""

import duckdb
import pytest

from housing_dagster.results import read_table
from housing_dagster.schemas import columns
from housing_dagster.schemas.validation import SchemaViolation
from housing_dagster.warehouse.catalog import refresh_catalog
from housing_dagster.warehouse.filling import LARGE_ROWS
from housing_dagster.warehouse.store import Draft, Store
from tests.helpers import query, write_study

ROWS = LARGE_ROWS + 10
HOMES = columns.table(
    "homes",
    "Homes.",
    ["market", "home"],
    market=columns.MARKET,
    rooms=columns.number("Rooms.", nullable=True),
    home=columns.integer("The home."),
    price=columns.number("Its price.", columns.POSITIVE),
)


def write(folder, market="a", home="range", rooms="NULL", price="1", rows=ROWS, keep=()):
    selected = f"'{market}' AS market, {home} AS home, {rooms} AS rooms, {price} AS price"
    draft = Draft(HOMES, f"(SELECT {selected} FROM range({rows}))", None, {market: "v"}, keep)
    with Store(folder).connect() as db:
        record = Store(folder).write(db, [draft], False)["homes"]
    refresh_catalog(Store(folder))
    return record


def test_an_empty_column_is_left_out_of_the_file_and_shown_to_every_reader(tmp_path):
    assert write(write_study(tmp_path, "")).left_out == ["rooms"]
    with duckdb.connect(tmp_path / "warehouse.duckdb", read_only=True) as db:
        described = "SELECT column_name, column_type FROM (DESCRIBE homes)"
        assert dict(db.execute(described).fetchall()) == columns.types_of(HOMES)
        for rows in (read_table(tmp_path, "homes"), db.table("homes").df()):
            assert list(rows) == list(HOMES.columns)
            assert (len(rows), rows.rooms.count()) == (ROWS, 0)
        for rooms, total in (("2", 2 * ROWS), ("NULL", None)):
            write(tmp_path, rooms=rooms)
            assert db.execute("SELECT sum(rooms) FROM homes").fetchall() == [(total,)]


def test_a_partitions_hash_does_not_depend_on_what_the_others_fill(tmp_path):
    alone = write(tmp_path)
    both = write(tmp_path, "b", rooms="3", rows=2, keep={"a"})
    assert (both.left_out, both.rows) == ([], ROWS + 2)
    assert both.digests["a"] == alone.digests["a"]
    assert write(tmp_path, keep={"b"}).digests == both.digests


def test_rows_that_only_start_in_order_are_sorted(tmp_path):
    write(tmp_path, home=f"if(range = {ROWS - 1}, -1, range)")
    assert list(query(tmp_path, "FROM homes").home) == list(range(-1, ROWS - 1))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"home": f"least(range, {ROWS - 2})"}, "more than one row has market = a"),
        ({"price": f"{ROWS - 1} - range"}, "'price' is 0.0"),
        ({"price": "NULL"}, "must not be missing"),
    ],
)
def test_a_fault_in_the_last_row_or_a_needed_column_that_is_empty(tmp_path, changes, message):
    with pytest.raises(SchemaViolation, match=message):
        write(tmp_path, **changes)
