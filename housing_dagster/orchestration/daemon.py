"""Dagster's daemon, looking for backfills more often. Start it with python -m.

Dagster has no setting for this. Its own pause of 30 seconds follows each stage of a backfill.
"""

from dagster._daemon import cli, controller

SECONDS_BETWEEN_LOOKS = 3

if __name__ == "__main__":
    controller.DEFAULT_DAEMON_INTERVAL_SECONDS = SECONDS_BETWEEN_LOOKS
    cli.main()
