"""Moved to `plan`."""

from .plan import case_hash, digest

__all__ = ["case_hash", "digest"]
