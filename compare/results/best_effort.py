"""The schedule that `--best-effort` gives when no valid one is known."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from fractions import Fraction
from typing import Any, NamedTuple

from ...models import Evaluation, Result, Schedule, Violation


class BestEffort(NamedTuple):
    """A schedule that breaks some rules.

    Attributes:
        schedule: The schedule.
        score: Its evaluation, which names them.
        least: Whether it is proven that no schedule breaks less.
    """

    schedule: Schedule
    score: Evaluation
    least: bool

    @property
    def lost_load_mw(self) -> dict[int, Fraction]:
        """The MW of peak load that are not served, for each period that has any."""
        reserves = enumerate(self.score.reserve_mw, 1)
        return {period: -reserve for period, reserve in reserves if reserve < 0}

    def to_dict(self) -> dict[str, Any]:
        """The keys that it sets in a comparison's JSON."""
        return {
            "schedule": self.schedule.to_records(),
            "violations": violations_json(self.score.violations),
            "breaks_least": self.least,
        }


@dataclass(frozen=True, repr=False, kw_only=True)
class BestEffortResult(Result):
    """What `solve` and `replan` return with `best_effort=True`. Its schedule may break rules.

    If it does, the status is "infeasible" or, where that is not proven, "unknown".

    Args:
        violations: The rules that the schedule breaks.
        breaks_least: Whether it is proven that no schedule breaks less.
    """

    violations: tuple[Violation, ...] = ()
    breaks_least: bool = False

    @classmethod
    def of(cls, result: Result, best_effort: BestEffort | None) -> "BestEffortResult":
        """A solve's result, with the best effort as its schedule if it had to make one."""
        values = {field.name: getattr(result, field.name) for field in fields(Result)}
        if best_effort is None:
            return cls(**values, breaks_least=result.schedule is not None)
        score = best_effort.score
        assert score.objective is not None
        values |= {
            "schedule": best_effort.schedule,
            "objective": float(score.objective),
            "cut": score.cut,
            "priority": score.priority,
            "bound": None,  # a solver's bound holds only of valid schedules
        }
        return cls(**values, violations=score.violations, breaks_least=best_effort.least)

    def to_dict(self) -> dict[str, Any]:
        """The result in the form that is stored as JSON."""
        return super().to_dict() | {"violations": violations_json(self.violations)}


def violations_json(violations: Iterable[Violation]) -> list[dict[str, Any]]:
    """Broken rules as JSON."""
    return [asdict(violation) for violation in violations]
