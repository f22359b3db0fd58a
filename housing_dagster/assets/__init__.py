"""The steps of each asset group, and the wiring that turns a step into a Dagster asset."""
