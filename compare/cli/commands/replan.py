"""`compare replan`."""

import sys
from datetime import date
from pathlib import Path
from typing import Any

import click

from ....cases import load_case
from ....models import InputError
from ...api import SOLVE_SECONDS, as_replan
from ..options import one_schedule_options, solving_options
from ..solving import SolveOptions, solve_and_show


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
def command(source: str, schedule: Path, now: str, **given: Any) -> None:
    """Mend a schedule after its case has changed, moving as few tasks as possible."""
    case = as_replan(load_case(source), schedule, _period_or_date(now.strip()))
    sys.exit(solve_and_show(case, source, [schedule], SolveOptions(**given)))


def _period_or_date(text: str) -> int | date:
    try:
        if "-" in text.removeprefix("-"):
            return date.fromisoformat(text)
        return int(text)
    except ValueError:
        raise InputError(
            f"--now takes a period's number or a date such as 2027-03-15, not '{text}'"
        ) from None
