import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import duckdb
import pytest

from housing_dagster.assets.graph import build_graph
from housing_dagster.errors import HousingError
from housing_dagster.pipeline.execute import CheckFailed, execute
from housing_dagster.pipeline.step import Rows
from housing_dagster.schemas import columns
from housing_dagster.schemas.validation import SchemaViolation
from housing_dagster.study.config import load_study
from housing_dagster.warehouse.catalog import refresh_catalog
from housing_dagster.warehouse.store import Draft, Store
from tests.helpers import SALES, build, market_sales, query, stored_files, write_study

SCORES = columns.table(
    "scores",
    "It's a table.",
    ["market"],
    market=columns.text("A code.", columns.one_of(*"abcdef")),
    score=columns.number("A score.", columns.POSITIVE),
)


def write(folder, rows, market="a", keep=()):
    store = Store(folder)
    with store.connect() as db:
        store.write(
            db, [Draft(SCORES, f"({rows})", None, {market: "v"}, keep_partitions=keep)], False
        )
    refresh_catalog(store)


def score(value, market="a"):
    return f"SELECT '{market}' AS market, {value} AS score"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (score(-1), "'score' is -1.0 where market = a, but must be above 0"),
        (score("NULL"), "must not be missing"),
        (score("'inf'::DOUBLE"), "must be finite"),
        (score("'nan'::DOUBLE"), "'score' is"),
        (score("'high'"), "convert"),
        (score(1, "z"), "must be one of"),
        ("SELECT 'a' AS market", "score"),
        (f"{score(1)} UNION ALL {score(2)}", "more than one row has market = a"),
    ],
)
def test_each_kind_of_check_can_fail_and_leaves_the_old_table(tmp_path, rows, message):
    write(tmp_path, score(7))
    before = stored_files(tmp_path)
    with pytest.raises(SchemaViolation, match=message):
        write(tmp_path, rows)
    assert stored_files(tmp_path) == before
    assert not list(tmp_path.rglob("*.draft*"))


def test_a_step_that_loses_rows_is_not_stored(tmp_path):
    build(write_study(tmp_path, SALES, sales=market_sales("a")), until="raw_sales")
    graph = build_graph(load_study(tmp_path))
    step = graph.step_by_table["sales"]

    def lossy(build):
        (rows,) = step.compute(build)
        return [Rows(f"(FROM {rows.source} WHERE source_row > 2)", rows.candidates)]

    with pytest.raises(CheckFailed, match="800 rows went in, but 799 were kept"):
        execute(graph, replace(step, compute=lossy))
    assert "sales" not in stored_files(tmp_path)


@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_catalog_blocks_no_write_and_sees_the_new_table(tmp_path, read_only):
    write(tmp_path, score(1))
    with duckdb.connect(tmp_path / "warehouse.duckdb", read_only=read_only) as db:
        assert db.execute("SELECT score FROM scores").fetchall() == [(1,)]
        write(tmp_path, score(2))
        assert db.execute("SELECT score FROM scores").fetchall() == [(2,)]


def test_parallel_partitions_replace_only_their_own_rows(tmp_path):
    def write_one(market):
        write(tmp_path, score(ord(market), market), market, set("abcdef") - {market})

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(write_one, "abcdefab"))
    assert query(tmp_path, "FROM scores").values.tolist() == [[m, ord(m)] for m in "abcdef"]


def test_rebuilding_one_partition_keeps_those_stored_before_a_column_was_added(tmp_path):
    write(tmp_path, score(1, "a"), "a")
    added = {"market": SCORES.columns["market"], "rank": columns.number("New.")}
    wider = columns.table("scores", "With a new column.", ["market"], **added | SCORES.columns)
    rows = "(SELECT 'b' AS market, 7 AS rank, 2 AS score)"
    with Store(tmp_path).connect() as db:
        Store(tmp_path).write(db, [Draft(wider, rows, None, {"b": "new"}, {"a"})], False)
    refresh_catalog(Store(tmp_path))
    assert query(tmp_path, "FROM scores").fillna(0).values.tolist() == [["a", 0, 1], ["b", 7, 2]]


def test_a_copied_study_reads_its_own_tables(tmp_path):
    original, copy = tmp_path / "it's [old]", tmp_path / "new [*]"
    original.mkdir()
    write(original, score(1))
    shutil.copytree(original, copy)
    write(original, score(2))
    assert [query(folder, "FROM scores").score[0] for folder in (copy, original)] == [1, 2]


def test_two_studies_never_answer_for_each_other(tmp_path):
    for value in (1, 2):
        (tmp_path / str(value)).mkdir()
        write(tmp_path / str(value), score(value))
    attach = f"ATTACH '{tmp_path}/{{0}}/warehouse.duckdb' AS s{{0}} (READ_ONLY);"
    with duckdb.connect() as db:
        db.execute(attach.format(1) + attach.format(2))
        assert db.execute("FROM s1.scores, s2.scores").fetchall() == [("a", 1, "a", 2)]
    with pytest.raises(duckdb.Error, match="attach both to an in-memory connection"):
        query(tmp_path / "1", attach.format(2) + "FROM s2.scores")


def test_a_newer_format_and_a_damaged_file_are_refused_by_name(tmp_path):
    write(tmp_path, score(1))
    store = Store(tmp_path)
    with duckdb.connect(store.path("scores")) as db:
        db.execute("""UPDATE record SET json = '{"format_version": 99}'""")
    with pytest.raises(HousingError, match=r"scores\.duckdb has format version 99"):
        store.records()
    with duckdb.connect(store.path("scores")) as db:
        db.execute("""UPDATE record SET json = '{"format_version": 1}'""")
    with pytest.raises(HousingError, match=r"scores\.duckdb cannot be read"):
        store.records()
    store.path("scores").write_bytes(b"damaged")
    with pytest.raises(HousingError, match=r"scores\.duckdb cannot be read"):
        store.records()
