"""The Dynamic Housing Affordability Index from a DataFrame. The assets use the same code."""

from housing_dagster.affordability.dhai import DhaiResult, fit_dhai

__all__ = ["DhaiResult", "fit_dhai"]
