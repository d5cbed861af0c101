"""Now part of `grid`."""

from .grid import Hints

__all__ = ["Hints"]
