"""The study's files as raw tables, and the table of all the rows that were set aside."""

from housing_dagster.assets.inputs.raw_tables import steps

__all__ = ["steps"]
