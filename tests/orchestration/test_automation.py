"""The sensor on raw files, the schedule for public series, and downloads as assets."""

import shutil
import time
from unittest.mock import Mock

import dagster as dg
import pytest

from housing_dagster.definitions import build_definitions, defs
from housing_dagster.errors import ConfigurationError
from housing_dagster.orchestration.instance import SECONDS_TO_TAKE_A_LEASE
from housing_dagster.study.config import load_study
from tests.helpers import (
    SALES,
    build,
    build_only,
    housing,
    market_sales,
    query,
    stored_files,
    write_study,
)
from tests.inputs.publishers import NEW, serve

pytestmark = pytest.mark.slow


@pytest.fixture
def instance():
    with dg.instance_for_test({"telemetry": {"enabled": False}}) as instance:
        yield instance


def test_the_sensor_rebuilds_what_a_changed_file_feeds(tmp_path, instance):
    config = SALES + '[cpi]\npath = "cpi.csv"'
    write_study(tmp_path, config, sales=market_sales(["a"]), cpi="date,value\n2000,1\n")
    definitions = build_definitions(tmp_path)
    sensor = definitions.resolve_sensor_def("watch_raw_files")
    context = dg.build_sensor_context(instance)

    def requests():
        return [isinstance(sensor(context), dg.RunRequest) for _ in range(3)]

    assert requests() == [False] * 3
    build(tmp_path, until="price_index")
    (tmp_path / "sales.csv").touch()
    assert requests() == [False] * 3

    before = stored_files(tmp_path)
    write_study(tmp_path, config, sales=market_sales(["a", "b"]))
    assert requests() == [False, True, False]
    assert (
        definitions.resolve_job_def(sensor.job_name).execute_in_process(instance=instance).success
    )
    assert set(query(tmp_path, "FROM price_index").market) == {"a", "b"}
    after = stored_files(tmp_path)
    assert after.keys() == before.keys()
    assert after["raw_cpi"] == before["raw_cpi"]


def test_the_sensor_finishes_a_rebuild_that_died_with_the_ui(tmp_path, instance, monkeypatch):
    config = SALES + '[price_index]\nestimators = ["bmn"]\n'
    build_only(write_study(tmp_path, config, sales=market_sales("a")), "price_index")
    definitions, context = build_definitions(tmp_path), dg.build_sensor_context(instance)
    sensor = definitions.resolve_sensor_def("watch_raw_files")
    job = definitions.resolve_job_def(sensor.job_name)

    def is_requested():
        return any(isinstance(sensor(context), dg.RunRequest) for _ in range(2))

    write_study(tmp_path, config + 'frequency = "year"')
    assert not is_requested()
    write_study(tmp_path, config, sales=market_sales("ab"))
    _, request = sensor(context), sensor(context)
    died = instance.create_run_for_job(job, status=dg.DagsterRunStatus.STARTED, tags=request.tags)
    instance.report_engine_event("Started.", died)
    build_only(tmp_path, "sales")
    assert not is_requested()

    later = time.time() + 2 * SECONDS_TO_TAKE_A_LEASE
    monkeypatch.setattr("housing_dagster.orchestration.instance.time", Mock(time=lambda: later))
    assert is_requested()
    assert instance.get_run_by_id(died.run_id).is_failure
    assert job.execute_in_process(instance=instance).success
    assert set(query(tmp_path, "FROM price_index").market) == {"a", "b"}
    assert not is_requested()


def test_a_typo_is_told_in_the_graph_and_the_ui_is_reloaded(tmp_path, instance, monkeypatch):
    monkeypatch.setenv("HOUSING_STUDY", str(write_study(tmp_path, SALES, sales=market_sales("a"))))
    monkeypatch.setattr("housing_dagster.orchestration.automation.reload_the_ui", reload := Mock())

    def asks_for_a_reload(definitions):
        reload.reset_mock()
        definitions.resolve_sensor_def("mark_what_is_stale")(dg.build_sensor_context(instance))
        return reload.called

    def descriptions(definitions):
        return {s.key.path[0]: s.description for s in definitions.resolve_all_asset_specs()}

    sound = defs()
    assert not asks_for_a_reload(sound)
    write_study(tmp_path, SALES + "[tiers]\ncuont = 2")
    broken = defs()
    assert asks_for_a_reload(sound) and not asks_for_a_reload(broken)
    shown = descriptions(broken)
    assert "Did you mean" in shown.pop("housing_toml_has_an_error")
    assert shown == descriptions(sound)
    job = broken.resolve_job_def("build_prices")
    (failure,) = job.execute_in_process(raise_on_error=False).get_step_failure_events()
    assert "Did you mean 'count'?" in failure.step_failure_data.user_failure_data.description

    shutil.rmtree(tmp_path / ".dagster")
    assert list(descriptions(defs())) == ["housing_toml_has_an_error"]
    write_study(tmp_path, SALES)
    assert asks_for_a_reload(broken)


def test_a_partitioned_asset_says_which_market_a_key_stands_for(tmp_path):
    write_study(tmp_path, SALES, sales=market_sales(["19820", "Capitol Hill, WA"], pairs=5))
    build_only(tmp_path, "raw_sales")
    asset = build_definitions(tmp_path).resolve_assets_def("price_index")
    keys = asset.get_asset_spec(dg.AssetKey("price_index")).metadata["markets' keys"]
    assert {row.data["key"]: row.data["market"] for row in keys.records} == {
        "19820": "Detroit-Warren-Dearborn, MI",
        "Capitol Hill%2C WA": "Capitol Hill, WA",
    }


def test_the_schedule_refreshes_series_and_fails_visibly(cpi_study, publisher, instance):
    assert housing("run", cpi_study).exit_code == 0
    (schedule,) = build_definitions(cpi_study).schedules
    assert schedule.default_status == dg.DefaultScheduleStatus.STOPPED

    publisher.answers = [serve(NEW)]
    assert schedule.job.execute_in_process(instance=instance).success
    assert len(query(cpi_study, "FROM raw_cpi")) == 3
    publisher.answers = [serve(b"<html>Closed</html>")]
    assert not schedule.job.execute_in_process(instance=instance, raise_on_error=False).success
    assert len(query(cpi_study, "FROM raw_cpi")) == 3

    config = cpi_study / "housing.toml"
    config.write_text(config.read_text() + '[fetch]\nschedule = "0 7 * * *"')
    (schedule,) = build_definitions(cpi_study).schedules
    assert schedule.default_status == dg.DefaultScheduleStatus.RUNNING
    assert schedule.cron_schedule == "0 7 * * *"


def test_materializing_in_dagster_downloads_and_leaves_nothing_stale(
    cpi_study, publisher, instance
):
    for answer, rows in ((publisher.answers[0], 2), (serve(NEW), 3)):
        publisher.answers = [answer]
        assert dg.materialize(build_definitions(cpi_study).assets, instance=instance).success
        assert len(query(cpi_study, "FROM raw_cpi")) == rows
        assert "Everything is up to date" in housing("run", cpi_study).output


@pytest.mark.parametrize(
    "cron",
    ["0 6 * * 1", "*/15 1-3 * jan mon", "@daily", "weekly", "0 6 * *", "0 0 30 2 *", "0 6 * * 1 0"],
)
def test_a_study_takes_the_schedules_that_dagster_takes(tmp_path, cron):
    write_study(tmp_path, f'fetch.schedule = "{cron}"')
    try:
        dg.ScheduleDefinition(name="trial", job_name="trial", cron_schedule=cron)
    except dg.DagsterError:
        with pytest.raises(ConfigurationError, match="give a cron expression"):
            load_study(tmp_path)
    else:
        assert load_study(tmp_path).config.fetch.schedule == cron
