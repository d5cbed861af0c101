"""Studies: many runs, stored as they finish, and their statistics."""

from .design import Study, read_study
from .results import StudyResults
from .runner import open_study, run_study

__all__ = ["Study", "StudyResults", "open_study", "read_study", "run_study"]
