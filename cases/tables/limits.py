"""Now part of `grid`."""

from .grid import LOAD_SERIES_LIMITS, check_limit, read_bytes

__all__ = ["LOAD_SERIES_LIMITS", "check_limit", "read_bytes"]
