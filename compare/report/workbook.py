"""The sheets that follow the schedule in its workbook."""

from ..results.storage import Sheets
from .gantt import task_rows
from .tables import request_table
from .view import ScheduleView


def schedule_sheets(view: ScheduleView) -> Sheets:
    """What became of the requests, and the rules that are broken, where there are any."""
    sheets = {}
    if view.schedule is not None and view.requests:
        table = request_table(view, task_rows(view))
        sheets["requests"] = [tuple(column.heading for column in table.columns), *table.rows]
    broken = [(each.rule, each.message, "no") for each in view.violations]
    broken += [(each.rule, each.message, "yes") for each in view.unavoidable]
    if broken:
        sheets["broken rules"] = [("Rule", "What is broken", "Past or under way"), *broken]
    return sheets
