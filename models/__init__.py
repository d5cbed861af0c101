"""The problem: cases, schedules, results, the evaluator and the solver protocol."""

from typing import TYPE_CHECKING, Any

from .case import Case
from .chronology import Chronology
from .errors import DeclinedError, InputError
from .evaluator import Evaluation, evaluate
from .fleet import Link, Mode, Rating, Task, Unit
from .objectives import PeriodCost
from .recurrence import make_recurring
from .result import Result, TracePoint
from .risk import Risk, assess_risk
from .rules import Area, Blackout, Group, Precedence, Replan, Resource
from .scenarios import Scenarios, TaskRisk
from .schedule import Outage, Schedule
from .solver import Answer, Monitor, Parameter, Request, Solver
from .violations import Violation

if TYPE_CHECKING:
    from .arrays import ArrayEvaluator

__all__ = [
    "Answer",
    "Area",
    "ArrayEvaluator",
    "Blackout",
    "Case",
    "Chronology",
    "DeclinedError",
    "Evaluation",
    "Group",
    "InputError",
    "Link",
    "Mode",
    "Monitor",
    "Outage",
    "Parameter",
    "PeriodCost",
    "Precedence",
    "Rating",
    "Replan",
    "Request",
    "Resource",
    "Result",
    "Risk",
    "Scenarios",
    "Schedule",
    "Solver",
    "Task",
    "TaskRisk",
    "TracePoint",
    "Unit",
    "Violation",
    "assess_risk",
    "evaluate",
    "make_recurring",
]


def __getattr__(name: str) -> Any:
    """Import `ArrayEvaluator` when it is asked for, as it loads NumPy and numba."""
    if name == "ArrayEvaluator":
        from .arrays import ArrayEvaluator

        return ArrayEvaluator
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
