"""From a case or a schedule to its files."""

from .case import check_free, write_case
from .schedule import SCHEDULE_SUFFIXES, check_dated, render_schedule, write_schedule

__all__ = [
    "SCHEDULE_SUFFIXES",
    "check_dated",
    "check_free",
    "render_schedule",
    "write_case",
    "write_schedule",
]
