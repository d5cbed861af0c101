"""What one run of one solver came to, after the evaluator has rescored it."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from .errors import InputError
from .schedule import Schedule
from .text import number

if TYPE_CHECKING:
    import pandas as pd

RESULT_FORMAT = 1

Status = Literal["optimal", "feasible", "infeasible", "unknown", "error"]
Ending = Literal["finished", "stopped", "interrupted", "declined"]


class TracePoint(NamedTuple):
    """The best objective and bound so far, at a moment when one of them changed."""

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


@dataclass(frozen=True, repr=False)
class Result:
    """Where moves or the cut rank first, `bound` holds for schedules of this `priority` or a better one,
    and there is a gap only once that priority is proven the best (`settled`).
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
    ending: Ending = "finished"
    message: str = ""
    contradiction: str = ""  # how the solver's claims differ from the evaluator's score
    warm_start: bool = False
    setup_seconds: float = 0.0  # starting, importing and compiling; not part of `seconds`
    parameters: Mapping[str, Any] = field(default_factory=dict)
    statistics: Mapping[str, float] = field(default_factory=dict)
    trace: tuple[TracePoint, ...] = ()

    @property
    def gap(self) -> float | None:
        """The certified gap, in percent."""
        return gap_percent(self.objective, self.bound) if self.settled else None

    def __repr__(self) -> str:
        figures = {"objective": self.objective, "bound": self.bound}
        shown = "".join(
            f", {name} {number(value)}" for name, value in figures.items() if value is not None
        )
        return (
            f"<Result {self.solver} seed {self.seed}: {self.status}{shown}, {self.seconds:.1f} s>"
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": RESULT_FORMAT,
            **{each.name: getattr(self, each.name) for each in fields(self)},
        } | {
            "gap": self.gap,
            "priority": list(self.priority),
            "parameters": dict(self.parameters),
            "statistics": {
                name: value for name, value in self.statistics.items() if math.isfinite(value)
            },
            "schedule": None if self.schedule is None else self.schedule.to_records(),
            "trace": [point._asdict() for point in self.trace],
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Result":
        if stored.get("format", RESULT_FORMAT) > RESULT_FORMAT:
            raise InputError(
                f"this result has format {stored['format']}, from a newer ppmso; upgrade to open it"
            )
        values = {each.name: stored[each.name] for each in fields(cls) if each.name in stored}
        if values.get("schedule") is not None:
            values["schedule"] = Schedule.from_records(values["schedule"])
        values["priority"] = tuple(values.get("priority", ()))
        values["trace"] = tuple(TracePoint(**point) for point in values.get("trace", ()))
        return cls(**values)

    def trace_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.trace), columns=list(TracePoint._fields), dtype=float)
