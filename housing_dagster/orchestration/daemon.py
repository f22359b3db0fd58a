"""Dagster's daemon, looking for backfills more often. Start it with python -m."""

from housing_dagster.orchestration.services import run_daemon

if __name__ == "__main__":
    run_daemon()
