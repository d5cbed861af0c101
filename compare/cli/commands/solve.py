"""`compare solve`."""

import sys
from pathlib import Path
from typing import Any

import click

from ....cases import load_case
from ...api import SOLVE_SECONDS
from ..options import one_schedule_options, solving_options, start_option
from ..solving import SolveOptions, solve_and_show


@click.command("solve")
@click.argument("source", metavar="CASE")
@start_option
@one_schedule_options
@solving_options(SOLVE_SECONDS)
def command(source: str, **given: Any) -> None:
    """Find one schedule, with its certified gap."""
    options = SolveOptions(**given)
    schedules: list[Path] = []
    if options.start:
        schedules.append(options.start)
    sys.exit(solve_and_show(load_case(source), source, schedules, options))
