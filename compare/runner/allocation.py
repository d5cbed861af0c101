"""Moved."""

from .policy import LEAST_SECONDS

__all__ = ["LEAST_SECONDS"]
