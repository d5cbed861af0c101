"""Moved to `reserves`."""

from .reserves import Lattice, ReserveShape

__all__ = ["Lattice", "ReserveShape"]
