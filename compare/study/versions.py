"""Moved to `workers`."""

from .workers import installed_versions

__all__ = ["installed_versions"]
