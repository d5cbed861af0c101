"""Moved to `page`."""

from .page import FILE_NAMES, REPORT, save_results, write_folder

__all__ = ["FILE_NAMES", "REPORT", "save_results", "write_folder"]
