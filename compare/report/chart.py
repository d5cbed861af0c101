"""Moved to `charts`."""

from .charts import Chart, Series, Style

__all__ = ["Chart", "Series", "Style"]
