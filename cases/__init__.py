"""Cases and schedules on disk: the bundled systems, a planner's own files, and generated fleets."""

from .generator import generate_case
from .loading import bundled_cases, load_case
from .notes import InputNote
from .schedule_reading import read_schedule
from .schedule_writing import write_schedule
from .writing import write_case

__all__ = [
    "InputNote",
    "bundled_cases",
    "generate_case",
    "load_case",
    "read_schedule",
    "write_case",
    "write_schedule",
]
