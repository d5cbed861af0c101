"""Moved to `page`."""

from .page import schedule_sheets

__all__ = ["schedule_sheets"]
