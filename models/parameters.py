"""Moved."""

from .solver import Parameter

__all__ = ["Parameter"]
