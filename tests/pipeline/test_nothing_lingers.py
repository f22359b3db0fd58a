"""What has left a study's files or settings leaves its results."""

import hashlib
import shutil
from datetime import date

import duckdb
import pandas as pd
import pytest

from housing_dagster.assets.graph import build_graph
from housing_dagster.pipeline.states import behind_their_files, table_states
from housing_dagster.study.config import load_study
from housing_dagster.warehouse import sql
from housing_dagster.warehouse.catalog import refresh_catalog
from housing_dagster.warehouse.store import Store
from housing_dagster.wording import given_names
from tests.helpers import SALES, build_only, housing, market_sales, query, write_study
from tests.shared_studies import CONFIG, MARKETS

pytestmark = pytest.mark.slow


def states(folder):
    graph = build_graph(load_study(folder))
    return table_states(graph, Store(folder).records(), graph.steps)


@pytest.fixture
def study(three_markets, tmp_path):
    return shutil.copytree(three_markets, tmp_path / "study")


def test_a_market_that_left_is_stale_and_is_not_exported(study, tmp_path):
    def export(kind):
        tables = "price_index,market_profile"
        result = housing("export", study, "--to", tmp_path, "--format", kind, "--select", tables)
        assert result.exit_code == 0
        return sorted(path.name for path in tmp_path.glob(f"price_index*.{kind}"))

    for kind in ("png", "svg"):
        before = export(kind)
        (gone,) = (name for name in before if name.startswith("price_index-c"))
        kept = [name for name in before if name != gone]
        shutil.copy(tmp_path / gone, tmp_path / f"price_index-mine.{kind}")
    write_study(study, CONFIG, sales=market_sales(MARKETS[:2]))
    build_only(study, "repeat_pairs", "unused_columns")
    assert states(study)["price_index"] == "stale: 1 of its partitions left the files"
    for kind in ("png", "svg"):
        assert export(kind) == sorted(
            name.replace("svg", kind) for name in [*kept, "price_index-mine.svg"]
        )
    export("csv")
    for table in ("price_index", "market_profile"):
        assert set(pd.read_csv(tmp_path / f"{table}.csv").market) == {"a", f"'{MARKETS[1]}"}


def test_the_report_gives_a_files_new_checksum_though_its_rows_are_the_same(study):
    file = study / "sales.csv"
    file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert "Built sales" not in housing("run", study).output
    checksum = hashlib.sha256(file.read_bytes()).hexdigest()
    assert checksum in (study / "report/sources.html").read_text()


def test_sales_and_loans_come_in_once_their_dates_have_come(tmp_path, monkeypatch):
    rows = "1,2020-01-01,200000\n2,2021-06-01,210000\n3,2999-01-01,220000\n"
    sales, loans = (
        f"property_id,{h}\n{rows}" for h in ("sale_date,price", "loan_date,loan_amount")
    )
    write_study(tmp_path, SALES + '[mortgages]\npath = "loans.csv"', sales=sales, loans=loans)
    with monkeypatch.context() as in_2020:
        text = sql.sql_text
        in_2020.setattr("housing_dagster.warehouse.scratch._idle_engines", [])
        in_2020.setattr(sql, "sql_text", lambda n: text(n).replace("current_date", "'2020-12-31'"))
        built = build_only(tmp_path, "recorded_loans")
    for table in ("sales", "recorded_loans"):
        assert built[table].excluded["future_date"] == 2
        assert built[table].expires == date(2021, 6, 1)
    assert states(tmp_path)["sales"] == "stale"
    assert behind_their_files(build_graph(load_study(tmp_path))) >= {"sales", "recorded_loans"}

    assert housing("run", tmp_path, "--select", "recorded_loans").exit_code == 0
    assert list(query(tmp_path, "FROM sales").property_id) == ["1", "2"]
    assert Store(tmp_path).record("recorded_loans").excluded["future_date"] == 1
    assert states(tmp_path)["recorded_loans"] == "up to date"


def test_names_go_with_their_definitions(tmp_path):
    definitions = "county,market,name\n26163,99999,Somewhere\n"
    write_study(tmp_path, 'metro_definitions.path = "metros.csv"', metros=definitions)
    build_only(tmp_path, "raw_metro_definitions")
    assert given_names(load_study(tmp_path)) == {"99999": "Somewhere"}
    assert given_names(load_study(write_study(tmp_path, ""))) == {}


def test_a_notebooks_log_does_not_keep_the_catalog_shut(study):
    catalog, log = study / "warehouse.duckdb", study / "warehouse.duckdb.wal"
    with duckdb.connect(catalog) as notebook:
        notebook.execute("CREATE TABLE mine AS SELECT 1 AS one; CHECKPOINT")
        notebook.execute("INSERT INTO mine VALUES (2)")
        written = log.read_bytes()
    refresh_catalog(Store(study))
    log.write_bytes(written)
    with pytest.raises(duckdb.Error):
        query(study, "FROM sales")
    assert "Everything is up to date" in housing("run", study).output
    assert len(query(study, "FROM sales")) == 2400
