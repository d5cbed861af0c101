"""The plans of a trade-off between two measures: their figures, their table and their JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ...models import Case, Schedule
from ...models.objectives import OBJECTIVES
from ...models.text import counted
from .comparison import Comparison
from .figures import Notation, figure, gap_basis, percent, signed

if TYPE_CHECKING:
    import pandas as pd

TRADEOFF_FORMAT = 1


@dataclass(frozen=True)
class TradeoffPoint:
    """One plan of a trade-off.

    Args:
        schedule: The plan, which keeps every rule and cap of the case.
        values: Its value of each of the two measures, by name.
        errors: The standard error of each that is sampled.
        bound: A bound of the trade-off's `optimised` measure, among the plans that are as good as
            this one in the other.
        gap: The percentage from this plan to that bound. Of a risk or a cost, it is a share of what
            maintenance adds.
    """

    schedule: Schedule = field(repr=False)
    values: Mapping[str, float]
    errors: Mapping[str, float] = field(default_factory=dict)
    bound: float | None = None
    gap: float | None = None


@dataclass(frozen=True, repr=False)
class Tradeoff:
    """What `tradeoff` returns: plans of which none is as good as another in both measures.

    Args:
        case: The problem, with the `optimised` measure as its objective.
        between: The names of the two measures.
        points: The plans, from the best in the first measure to the best in the second.
        complete: Whether it is proven that there is no other such plan, but for ties.
        interrupted: Whether the user stopped the search.
        errors: Each fault of a solver. The others went on.
        contradictions: Each claim of a solver that the evaluator disproves.
        failure: If there is no plan, what the solvers came to, with the reasons.
    """

    case: Case
    between: tuple[str, str]
    points: tuple[TradeoffPoint, ...]
    complete: bool = False
    interrupted: bool = False
    errors: tuple[str, ...] = ()
    contradictions: tuple[str, ...] = ()
    failure: Comparison | None = None

    @property
    def optimised(self) -> str:
        """The measure that the bounds and gaps are of. The other one was held to limits."""
        return self.case.objective_name

    @property
    def verdict(self) -> str:
        """What was found, in words."""
        if self.failure:
            return self.failure.verdict
        if self.contradictions:
            return f"Contradiction: {self.contradictions[0]}."
        first, second = self.between
        if len(self.points) > 1:
            finding = f"Of these {counted(len(self.points), 'plan')}, none is as good as another"
            sentences = [f"{finding} in both {first} and {second}."]
        elif self.complete:
            sentences = [f"One plan is the best in both {first} and {second}."]
        elif self.points:
            sentences = [f"One plan is the best that was found in both {first} and {second}."]
        else:
            sentences = ["No schedule was found."]
        if self.interrupted:
            sentences[0] = f"Interrupted: {sentences[0]}"
        if self.complete and len(self.points) > 1:
            sentences.append("It is proven that there is no other such plan, but for ties.")
        elif any(point.gap for point in self.points):
            other = second if self.optimised == first else first
            sentences.append(
                f"A gap is how much better {self.optimised} might be with no worse {other}, "
                f"as a share {gap_basis(self.case)}."
            )
        return " ".join(sentences)

    def __repr__(self) -> str:
        return f"<Tradeoff {self.case.name}: {self.verdict}>"

    def label(self, name: str) -> str:
        """The name of a measure, with its unit if it has one."""
        unit = OBJECTIVES[name].unit(self.case)
        return f"{name} ({unit})" if unit else name

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The headings and the cells of the table that is printed."""
        headings = ["plan"]
        columns = [[str(number) for number, _ in enumerate(self.points, 1)]]
        for name in self.between:
            values = [point.values[name] for point in self.points]
            best = (max if OBJECTIVES[name].maximise else min)(values, default=0.0)
            notation = Notation(self.case, values, None)
            scores = [
                notation.score(each.values[name], each.errors.get(name)) for each in self.points
            ]
            headings += [self.label(name), "from best"]
            columns += [scores, [_from_best(value - best) for value in values]]
        columns.append([percent(point.gap) for point in self.points])
        return [*headings, "gap"], list(map(list, zip(*columns, strict=True)))

    def to_records(self) -> list[dict[str, Any]]:
        """Each plan's number and figures."""
        return [
            {"plan": number, **point.values, "bound": point.bound, "gap": point.gap}
            | {f"{name}_error": error for name, error in point.errors.items()}
            for number, point in enumerate(self.points, 1)
        ]

    def to_frame(self) -> "pd.DataFrame":
        """A pandas frame with one row for each plan."""
        import pandas as pd

        return pd.DataFrame(self.to_records())

    def to_dict(self) -> dict[str, Any]:
        """The trade-off in the form that is stored as JSON."""
        pairs = zip(self.to_records(), self.points, strict=True)
        return {
            "format": TRADEOFF_FORMAT,
            "case": self.case.name,
            "between": list(self.between),
            "optimised": self.optimised,
            "verdict": self.verdict,
            "complete": self.complete,
            "interrupted": self.interrupted,
            "errors": list(self.errors),
            "why_not": list(self.failure.why_not if self.failure else ()),
            "ways_out": list(self.failure.ways_out if self.failure else ()),
            "points": [row | {"schedule": point.schedule.to_records()} for row, point in pairs],
        }


def _from_best(difference: float) -> str:
    return signed(difference, figure(abs(difference), 3)) if difference else ""
