"""A lent database shows nothing of the borrower before."""

import subprocess
import sys

import duckdb
import pytest

from housing_dagster.warehouse.scratch import scratch_database

SETTINGS = "SELECT current_setting('memory_limit'), current_setting('threads')"


def test_tables_macros_files_and_settings_end_with_the_loan(tmp_path):
    with scratch_database() as db:
        usual = db.execute(SETTINGS).fetchall()
        db.execute(
            f"""CREATE TABLE mine AS SELECT 1; CREATE TEMP TABLE brief AS SELECT 1;
                CREATE MACRO own() AS 1; ATTACH '{tmp_path}/held.duckdb' AS held;
                SET VARIABLE market = 'a'; SET memory_limit = '300MB'; SET threads = 7"""
        )
    duckdb.connect(tmp_path / "held.duckdb").close()
    with scratch_database() as db:
        assert db.execute("FROM duckdb_tables()").fetchall() == []
        assert db.execute(SETTINGS).fetchall() == usual
        assert db.execute("SELECT getvariable('market'), tidy(' a')").fetchall() == [(None, "a")]
        with pytest.raises(duckdb.CatalogException):
            db.execute("SELECT own()")


def test_two_borrowers_at_once_do_not_meet():
    with scratch_database() as one, scratch_database() as other:
        for db in (one, other):
            db.execute("ATTACH ':memory:' AS draft; CREATE TABLE draft.mine AS SELECT 1")
        assert len(one.execute("FROM duckdb_tables()").fetchall()) == 1


def test_a_process_can_fork_while_an_engine_is_idle():
    with scratch_database() as db:
        db.execute("CREATE TABLE mine AS FROM range(10)")
    assert subprocess.run([sys.executable, "-c", ""], preexec_fn=lambda: None).returncode == 0


def test_each_borrower_spills_to_its_own_folder(tmp_path):
    large = "CREATE TABLE large AS SELECT md5(range::VARCHAR) FROM range(1500000)"
    for folder in (tmp_path / "first", tmp_path / "second"):
        with scratch_database(folder) as db:
            db.execute(f"SET threads = 1; SET memory_limit = '30MB'; {large}")
            assert any(folder.iterdir())
