"""Questions between solves: the margin left, where a new outage fits, and what has changed."""

from collections.abc import Mapping

from ..cases.notes import note
from ..models import InputError
from .api import CaseLike, ScheduleLike, as_case, as_schedule
from .editor.edits import Addition
from .editor.starts import Opening, openings_of
from .report.changes import Diff
from .report.margins import Margin, margins_by_area
from .report.view import ScheduleView


def margin(case: CaseLike, schedule: ScheduleLike) -> list[Margin]:
    """The MW that could still go out in each period, under the reserve rules and the caps on risk.

    Args:
        case: A `Case`, the name of a bundled one, or the path of a folder or workbook.
        schedule: A schedule, or its file.

    Returns:
        For each period in turn, the system's margin and then each area's.

    Raises:
        InputError: If the case has no load, or the schedule does not fit it.
    """
    case = as_case(case)
    return margins_of(ScheduleView(case, as_schedule(case, schedule)))


def margins_of(view: ScheduleView) -> list[Margin]:
    """`margin`, for a plan that is at hand."""
    if not view.case.has_load:
        raise InputError(f"the case {view.case.name} has no capacity and no load, so no margin")
    return [each for period in zip(*margins_by_area(view), strict=True) for each in period]


def openings(
    case: CaseLike,
    schedule: ScheduleLike,
    unit: str,
    duration: int,
    *,
    outage_mw: float | None = None,
    needs: Mapping[str, float] | None = None,
) -> list[Opening]:
    """Every start of one more outage, with the plan as it stands.

    Args:
        case: A `Case`, the name of a bundled one, or the path of a folder or workbook.
        schedule: A schedule, or its file.
        unit: The name of the unit or link.
        duration: The length of the outage, in periods.
        outage_mw: The MW that it takes. None is the whole unit.
        needs: What it needs of each resource in each of its periods.

    Returns:
        The starts that fit, the best first, and then the others. Between equal objectives, the
        start that leaves the greater margin comes first.

    Raises:
        InputError: If the case has no such unit or resource, or the schedule does not fit it.
    """
    case = as_case(case)
    view = ScheduleView(case, as_schedule(case, schedule))
    addition = Addition("", unit, duration, outage_mw, dict(needs or {})).checked(case)
    return openings_of(case, view.planned, addition)


def diff(case: CaseLike, old: ScheduleLike, new: ScheduleLike) -> Diff:
    """What moved, was cut, added or removed between two plans, and what that does.

    Args:
        case: A `Case`, the name of a bundled one, or the path of a folder or workbook.
        old: A schedule, or its file. It may have tasks that the case no longer has, and lack some.
        new: Another, likewise.

    Returns:
        The changes, and the reserve, risk and cost of both plans on this case's fleet and load.

    Raises:
        InputError: If a plan cannot be read, or belongs to another case.
    """
    case = as_case(case)
    found = Diff(case, as_schedule(case, old), as_schedule(case, new))
    for caveat in found.caveats:
        note(caveat)
    return found
