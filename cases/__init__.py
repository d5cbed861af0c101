"""Cases and schedules on disk: the bundled systems, a planner's own files, and generated fleets."""

from .core import bundled_cases, load_case, read_schedule, write_case, write_schedule
from .generator import generate_case
from .notes import InputNote

__all__ = [
    "InputNote",
    "bundled_cases",
    "generate_case",
    "load_case",
    "read_schedule",
    "write_case",
    "write_schedule",
]
