"""Moved to `reserves`."""

from .reserves import WaterFilling, savings_of, water_filling_bound

__all__ = ["WaterFilling", "savings_of", "water_filling_bound"]
