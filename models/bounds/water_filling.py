"""Moved to `quick`."""

from .quick import WaterFilling, water_filling_bound

__all__ = ["WaterFilling", "water_filling_bound"]
