"""What one run of one solver came to, after the evaluator has rescored it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from .errors import InputError
from .schedule import Schedule
from .text import number

if TYPE_CHECKING:
    import pandas as pd

RESULT_FORMAT = 1

Status = Literal["optimal", "feasible", "infeasible", "unknown", "error"]
Ending = Literal["finished", "stopped", "interrupted", "declined", "skipped"]


class TracePoint(NamedTuple):
    """The best objective and bound so far, at a moment when one of them changed.

    Args:
        seconds: The time since the solver began.
        objective: The objective of its best schedule, if it had one.
        bound: Its best bound, if it had one.
    """

    seconds: float
    objective: float | None
    bound: float | None


def gap_percent(objective: float | None, bound: float | None) -> float | None:
    """How far an objective is from a bound, as a percentage of the objective."""
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    return 100 * abs(objective - bound) / (abs(objective) or abs(bound))


def beats_bound(objective: float, bound: float, *, maximise: bool) -> bool:
    """Whether an objective is on the impossible side of a bound, by more than rounding."""
    excess = bound - objective
    if maximise:
        excess = -excess
    return excess > 1e-12 * max(abs(objective), abs(bound))


def tightest_bound(bounds: Iterable[float | None], *, maximise: bool) -> float | None:
    """The strongest of some bounds, or None if there is none."""
    known = [bound for bound in bounds if bound is not None]
    if maximise:
        return min(known, default=None)
    return max(known, default=None)


@dataclass(frozen=True, repr=False)
class Result:
    """The verified outcome of one solver with one seed.

    Args:
        solver: The solver's name.
        seed: The seed of its random numbers.
        status: "optimal" and "infeasible" are proven. "feasible" has a schedule, and "unknown" has
            none. "error" is a fault, or a claim that the evaluator contradicts.
        objective: The evaluator's score of the schedule.
        bound: A bound of the objective, for schedules of this `priority` or a better one.
        seconds: The time spent on solving.
        schedule: The best feasible schedule.
        cut: The periods of maintenance that the schedule loses by shortening and deferral.
        priority: What ranks before the objective: a replan's moves, then lost work if it is first.
        settled: Whether that priority is proven the best. Until it is, there is no gap.
        proven_by: What made the proof: "dp", "mip", "cp", "bound" if the schedule met a
            relaxation, or the name of a user's solver.
        inherited: Whether the schedule is only as good as one that the solver was handed, so that
            it did not find it.
        ending: "finished"; "stopped" once there was a proof; "interrupted" by the user; "declined"
            by the solver; or "skipped" for lack of time.
        message: The solver's remark, its reason for declining, or the error.
        traceback: Where in the solver's code an exception was raised.
        contradiction: How the solver's claims differ from the evaluator's score.
        warm_start: Whether an exact solver was handed a schedule.
        setup_seconds: The time for starting, importing and compiling, which `seconds` leaves out.
        parameters: The parameters as they were used.
        statistics: Counts and measures of the run, by name.
        trace: How the objective and the bound improved.
        evaluation_trace: Pairs of a count of evaluations and the objective that it had reached, if
            the solver reports its count.
    """

    solver: str
    seed: int
    status: Status
    _: KW_ONLY
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    schedule: Schedule | None = None
    cut: int | None = None
    priority: tuple[int, ...] = ()
    settled: bool = True
    proven_by: str | None = None
    inherited: bool = False
    ending: Ending = "finished"
    message: str = ""
    traceback: str = ""
    contradiction: str = ""
    warm_start: bool = False
    setup_seconds: float = 0.0
    parameters: Mapping[str, Any] = field(default_factory=dict)
    statistics: Mapping[str, float] = field(default_factory=dict)
    trace: tuple[TracePoint, ...] = ()
    evaluation_trace: tuple[tuple[float, float], ...] = ()

    @property
    def gap(self) -> float | None:
        """The certified gap, in percent."""
        if not self.settled:
            return None
        return gap_percent(self.objective, self.bound)

    def __repr__(self) -> str:
        parts: list[str] = [self.status]
        if self.objective is not None:
            parts.append(f"objective {number(self.objective)}")
        if self.bound is not None:
            parts.append(f"bound {number(self.bound)}")
        parts.append(f"{self.seconds:.1f} s")
        return f"<Result {self.solver} seed {self.seed}: {', '.join(parts)}>"

    def to_dict(self) -> dict[str, Any]:
        """The result in the form that is stored as JSON."""
        stored: dict[str, Any] = {"format": RESULT_FORMAT}
        stored |= {each.name: getattr(self, each.name) for each in fields(self)}
        stored["gap"] = self.gap
        stored["priority"] = list(self.priority)
        stored["parameters"] = dict(self.parameters)
        stored["statistics"] = {
            name: value for name, value in self.statistics.items() if math.isfinite(value)
        }
        stored["trace"] = [point._asdict() for point in self.trace]
        stored["evaluation_trace"] = list(map(list, self.evaluation_trace))
        if self.schedule is not None:
            stored["schedule"] = self.schedule.to_records()
        return stored

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Result":
        """Read a stored result. Fields that it lacks get their defaults.

        Args:
            stored: What `to_dict` gave, in this release or an earlier one.

        Raises:
            InputError: If a later release stored it in a newer format.
        """
        if stored.get("format", RESULT_FORMAT) > RESULT_FORMAT:
            raise InputError(
                f"this result has format {stored['format']}, from a newer ppmso; upgrade to open it"
            )
        values = {each.name: stored[each.name] for each in fields(cls) if each.name in stored}
        if values.get("schedule") is not None:
            values["schedule"] = Schedule.from_records(values["schedule"])
        values["priority"] = tuple(values.get("priority", ()))
        values["trace"] = tuple(TracePoint(**point) for point in values.get("trace", ()))
        values["evaluation_trace"] = tuple(map(tuple, values.get("evaluation_trace", ())))
        return cls(**values)

    def trace_frame(self) -> "pd.DataFrame":
        """The trace as a pandas frame."""
        import pandas as pd

        return pd.DataFrame(list(self.trace), columns=list(TracePoint._fields), dtype=float)
