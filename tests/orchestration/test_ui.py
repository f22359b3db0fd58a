"""Dagster's UI in real Chromium, on servers that these tests start on loopback."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import dagster as dg
import httpx
import pytest
from playwright.sync_api import expect

from tests.folders import ROOT
from tests.helpers import (
    SALES,
    housing,
    market_sales,
    query,
    stored_files,
    write_small_affordability_study,
    write_study,
)
from tests.processes import free_port, running, wait_for_port, wait_until

pytestmark = pytest.mark.system
CONFIG = SALES + "[tiers]\nreplications = 50\n"
HOLD_CATALOG = """
import duckdb, sys
db = duckdb.connect(sys.argv[1])
for query in sys.stdin:
    print(db.execute(query).fetchall(), flush=True)
"""


@contextmanager
def serving(*command, **options):
    port = free_port()
    with running([sys.executable, "-m", *command, "--port", str(port)], 30, **options) as server:
        wait_for_port(server, port)
        yield f"http://127.0.0.1:{port}"


def finished_backfill(instance, page):
    """An open page asks the server for news without end, which would slow the runs."""
    wait_until(instance.get_backfills)
    page.goto("about:blank")

    def status():
        names = [backfill.status.value for backfill in instance.get_backfills()]
        return names and names[0] != "REQUESTED" and names[0]

    return wait_until(status)


def is_up_to_date(instance, table):
    key = dg.AssetCheckKey(dg.AssetKey(table), "up_to_date")
    return instance.get_latest_asset_check_evaluation_record(key).evaluation.passed


def description_of(url, table):
    node = f'assetNodeOrError(assetKey: {{path: ["{table}"]}})'
    request = {"query": f"{{ {node} {{ ... on AssetNode {{ description }} }} }}"}
    return httpx.post(f"{url}/graphql", json=request, timeout=60, trust_env=False).text


@pytest.fixture
def study(tmp_path):
    """Three markets, with an index for only one."""
    write_study(tmp_path, CONFIG, sales=market_sales(["a", "b", "St. Louis, MO"]))
    assert housing("run", tmp_path, "--select", "repeat_pairs").exit_code == 0
    assert housing("run", tmp_path, "--select", "price_index", "--partition", "a").exit_code == 0
    return tmp_path


def test_materialize_backfill_and_a_job_while_a_notebook_holds_the_warehouse(study, page, capfd):
    before = stored_files(study)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with (
        subprocess.Popen(
            [sys.executable, "-c", HOLD_CATALOG, study / "warehouse.duckdb"], **pipes
        ) as holder,
        serving("housing_dagster", "ui", study) as url,
        dg.DagsterInstance.from_config(str(study / ".dagster")) as instance,
    ):

        def markets_seen_by_holder():
            print("SELECT count(DISTINCT market) FROM price_index", file=holder.stdin)
            return holder.stdout.readline().strip()

        assert markets_seen_by_holder() == "[(1,)]"
        page.goto(f"{url}/asset-groups")
        for group in ("sales", "price_indexes", "quality"):
            expect(page.get_by_text(group, exact=True).first).to_be_visible()

        runs = instance.get_runs_count()
        page.goto(f"{url}/assets/repeat_pairs")
        page.get_by_role("button", name="Materialize").click()
        wait_until(lambda: instance.get_runs_count() > runs and instance.get_runs()[0].is_finished)
        assert instance.get_runs()[0].is_success
        assert stored_files(study)["repeat_pairs"] != before["repeat_pairs"]

        page.goto(f"{url}/asset-groups")
        page.get_by_role("button", name="Materialize all").click()
        page.get_by_role("button", name="All", exact=True).click()
        page.get_by_role("button", name=re.compile("^Launch")).click()
        assert finished_backfill(instance, page) == "COMPLETED_SUCCESS"
        assert markets_seen_by_holder() == "[(3,)]"

        page.goto(f"{url}/assets/tier_index")
        expect(page.get_by_text("The price tier; 1 is the lowest.")).to_be_visible()
        chart = page.locator("tr", has=page.get_by_text("chart", exact=True))
        chart.get_by_text("Show Markdown").click()
        expect(page.get_by_alt_text("tier_index")).to_have_js_property("naturalWidth", 975)

        # The UI takes in a new setting by itself, and a named job builds what that made stale.
        before = stored_files(study)
        write_study(study, CONFIG + "count = 2")
        wait_until(lambda: not is_up_to_date(instance, "tier_index"))
        wait_until(lambda: "count = 2" in description_of(url, "tier_index"))
        page.goto(f"{url}/jobs")
        expect(page.get_by_text("build_everything")).to_be_visible()
        page.get_by_text("build_prices").click()
        page.get_by_role("tab", name="Launchpad").click()
        page.get_by_role("button", name="Launch Run").click()
        launched = dg.RunsFilter(job_name="build_prices")
        wait_until(lambda: instance.get_runs(launched))
        page.goto("about:blank")
        wait_until(lambda: instance.get_runs(launched)[0].is_finished)
        assert [run.is_success for run in instance.get_runs(launched)] == [True]
        assert len(instance.get_materialized_partitions(dg.AssetKey("tier_index"))) == 3
        assert is_up_to_date(instance, "tier_index")

        page.goto(f"{url}/assets/price_index")
        expect(page.get_by_text("Settings in force")).to_be_visible()

    assert query(study, "FROM tier_test").market.nunique() == 3
    assert query(study, "FROM tier_index").tier.max() == 2
    assert stored_files(study)["repeat_pairs"] == before["repeat_pairs"]
    printed = "".join(capfd.readouterr())
    assert "Starting the UI" in printed and not re.search("Supersession|DEBUG", printed)


def test_materialize_all_builds_an_empty_study_under_dagster_dev(page, tmp_path):
    write_small_affordability_study(tmp_path)
    checkout, home = ROOT, tmp_path / "home"
    home.mkdir()
    shutil.copy(checkout / "dagster.yaml", home)
    environment = os.environ | {"HOUSING_STUDY": str(tmp_path), "DAGSTER_HOME": str(home)}
    with (
        serving("dagster", "dev", cwd=checkout, env=environment) as url,
        dg.DagsterInstance.from_config(str(home)) as instance,
    ):
        wait_until(lambda: instance.get_dynamic_partitions("years"))
        page.goto(f"{url}/asset-groups")
        page.get_by_role("button", name="Materialize all").click()
        page.get_by_role("button", name="Launch backfill").click()
        assert finished_backfill(instance, page) == "COMPLETED_SUCCESS"

    assert query(tmp_path, "FROM tier_test").market.nunique() == 2
    assert "Everything is up to date" in housing("run", tmp_path).output
