"""Cases and schedules on disk: the bundled systems, a planner's own files, generated fleets."""

from .generator import generate_case
from .loading import bundled_cases, load_case
from .notes import InputNote
from .reading.schedule import read_schedule
from .writing import write_case, write_schedule

__all__ = [
    "InputNote",
    "bundled_cases",
    "generate_case",
    "load_case",
    "read_schedule",
    "write_case",
    "write_schedule",
]
