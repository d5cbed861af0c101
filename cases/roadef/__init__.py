"""The instances and solutions of the ROADEF/EURO 2020 challenge, set by RTE.

The challenge plans outages on the French transmission grid. Its problem and file formats are
published at https://github.com/rte-france/challenge-roadef-2020.

This module reads and writes its solution files, which have on each line an intervention's name, a
space and its start. `instance` reads an instance as a case, and `generator` writes random ones.
"""

import re
from collections.abc import Collection

from ...models import InputError, Schedule
from ..tables.grid import Grid, Verbatim, tidy

_LINE = re.compile(r"(.*?)[ \t]+(\S+)")


def is_solution(text: str, tasks: Collection[str]) -> bool:
    """Whether the text begins as a solution does: with a task and its start, and no header."""
    first_line = text.lstrip().partition("\n")[0]
    match = _LINE.fullmatch(tidy(first_line[:1_000]))
    if match is None:
        return False
    name, start = match.groups()
    has_separators = re.search("[,;|]", text[:1_000]) is not None
    return name in tasks or (start.isdecimal() and not has_separators)


def solution_grid(text: str, place: str) -> Grid:
    """A solution as a table of tasks and starts."""
    rows = [(0, ["task", "start"])]
    for number, line in enumerate(map(tidy, text.splitlines()), 1):
        match = _LINE.fullmatch(line[:1_000])
        if match:
            rows.append((number, [Verbatim(match[1]), match[2]]))
        elif line:
            raise InputError(f"{place}, line {number}: a line holds a name, a space and a start")
    return Grid(place, rows, row_noun="line")


def can_hold(schedule: Schedule) -> bool:
    """Whether a solution file, which has only starts, can say all that the schedule does."""
    return all(outage.start is not None and not outage.spills for outage in schedule)


def render_solution(schedule: Schedule) -> bytes:
    """The content of the schedule's solution file."""
    return "".join(f"{outage.task} {outage.start}\n" for outage in schedule).encode()
