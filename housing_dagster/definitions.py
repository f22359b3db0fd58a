"""The entry point for Dagster's tools, which find the study through HOUSING_STUDY."""

from housing_dagster.orchestration.definitions import build_definitions, defs

__all__ = ["build_definitions", "defs"]
