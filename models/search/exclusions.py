"""Moved to `engine`."""

from .engine import Condition, exclusion, exclusions

__all__ = ["Condition", "exclusion", "exclusions"]
