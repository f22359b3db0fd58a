"""The open platform for measuring housing markets."""

from housing_dagster import old_names

old_names.install()
