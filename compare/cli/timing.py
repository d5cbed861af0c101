"""The part of `--time-limit` that a command keeps for itself, before and after the solvers."""

import time
from dataclasses import dataclass, field

import click

from ...models import Case
from ..report.view import ScheduleView

# Rough costs of the output. The solvers' own margin covers an output that is quick.
_TEXT_SECONDS_A_TASK = 0.0003
_FILES_SECONDS_A_TASK = 0.0005
_RISK_WITH_OUTAGES = 3  # times as long as the risk with no maintenance
_QUICK_SECONDS = 0.4


@dataclass(frozen=True)
class Invocation:
    """One use of the command line.

    Attributes:
        began: When it began, by `time.monotonic`.
    """

    began: float = field(default_factory=time.monotonic)


def overhead(case: Case, *, shows_schedule: bool, writes_files: bool) -> float:
    """The seconds that the command has used so far, and those that its output will need."""
    output = 0.0
    if shows_schedule or writes_files:
        output += _TEXT_SECONDS_A_TASK * len(case.tasks) + _risk_seconds(case)
    if writes_files:
        output += _FILES_SECONDS_A_TASK * len(case.tasks)
    invocation = click.get_current_context().ensure_object(Invocation)
    return time.monotonic() - invocation.began + max(0.0, output - _QUICK_SECONDS)


def _risk_seconds(case: Case) -> float:
    """How long a schedule's risk will take, judged by the risk with no maintenance.

    The output needs that one too, and the case keeps it.
    """
    began = time.process_time()
    if ScheduleView(case, None).risk is None:
        return 0.0
    return _RISK_WITH_OUTAGES * (time.process_time() - began)
