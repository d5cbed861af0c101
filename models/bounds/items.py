"""Moved to `patterns`."""

from .patterns import Item, items_of, size_of

__all__ = ["Item", "items_of", "size_of"]
