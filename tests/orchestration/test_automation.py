"""The sensor on raw files, the schedule for public series, and downloads as assets."""

import dagster as dg
import pytest

from housing_dagster.definitions import build_definitions
from housing_dagster.errors import ConfigurationError
from housing_dagster.study.config import load_study
from tests.helpers import SALES, build, housing, market_sales, query, stored_files, write_study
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
