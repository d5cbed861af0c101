"""Moved to `drawing`."""

from .drawing import literal

__all__ = ["literal"]
