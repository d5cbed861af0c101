"""Moved."""

from .options import Destination

__all__ = ["Destination"]
