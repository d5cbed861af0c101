"""Cases and schedules on disk: the bundled systems, a planner's own files, generated fleets.

- `tables` turns the bytes of a text file or a workbook into cells, and `layouts` names the columns.
- `reading` makes a case or a schedule from tables in our own format, and `writing` writes them.
- `importing` makes a case from other programs' tables, and takes in an outage log.
- `pypsa` and `roadef` read and write those two foreign formats.
- `loading` opens a case by its name or path, and `output` keeps a command from destroying a file.
"""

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
