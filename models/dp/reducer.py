"""Moved to `solver`."""

from .solver import DpReducer

__all__ = ["DpReducer"]
