"""`compare replan`."""

from datetime import date
from pathlib import Path
from typing import Any

import click

from ....cases import load_case
from ....models import Case, InputError
from ....models.case import PERIOD_DAYS
from ...api import SOLVE_SECONDS, as_replan
from ..options import one_schedule_options, solving_options
from .solve import solve_and_show


@click.command("replan")
@click.argument("source", metavar="CASE")
@click.argument("schedule", type=click.Path(path_type=Path))
@click.option(
    "--now",
    required=True,
    metavar="PERIOD",
    help="The first period still open to change, or a date such as 2027-03-15.",
)
@one_schedule_options
@solving_options(SOLVE_SECONDS)
def command(source: str, schedule: Path, now: str, **options: Any) -> None:
    """Mend a schedule after its case has changed, moving as few tasks as possible."""
    case = load_case(source)
    solve_and_show(as_replan(case, schedule, _period(case, now.strip())), source, **options)


def _period(case: Case, now: str) -> int:
    """A date stands for the first period that begins on or after it; one that is under way has started."""
    try:
        if "-" not in now[1:]:
            return int(now)
        day = date.fromisoformat(now)
    except ValueError:
        raise InputError(
            f"--now takes a period's number or a date such as 2027-03-15, not '{now}'"
        ) from None
    if case.start_date is None or case.period is None:
        raise InputError(
            f"--now {now} is a date, but the case has no start_date; give a period's number"
        )
    return max(1, 1 - (case.start_date - day).days // PERIOD_DAYS[case.period])
