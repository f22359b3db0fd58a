"""Everything that imports Dagster: assets from steps, checks, sensors, schedules and runs."""
