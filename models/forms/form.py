"""What every form is, and the form of an objective about which nothing more is known."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import ClassVar, Literal

from ..bounds.reserves import Lattice
from ..errors import DeclinedError
from ..integer.problem import Plan, Problem
from ..integer.time_indexed import Assignment, JobPlacement
from ..schedule import Schedule
from ..system import System
from ..terms.goal import Terms
from ..terms.subproblem import RootRelaxation, Subproblem

FINEST_FLOAT = Fraction(1, 2**200)  # any float that a cost can come to is a multiple of this

ShouldStop = Callable[[], bool]
Report = Callable[[Fraction], None]  # is given each better bound


class Form(ABC):
    """An objective as the solvers see it: its value, its bound and its terms. It is minimised.

    Tasks are known by their position in the case, and periods count from 0. Only `base_objective`
    is needed. Each other method that a form gives lets the solvers do more with it.

    Attributes:
        description: Words that follow "the objective is", for a solver that declines it.
        reserve_kind: Which function of the reserves it is, if it is one that the fast paths know.
        adds_up: Whether the shares of the periods add up, or else the worst of them counts.
        has_factor: Whether it is multiplied by (lost work + 1) where that does not rank first.
        has_terms: Whether an integer model can state it, by `terms`.
        has_lazy_planes: Whether its terms gain a plane at each relaxed solution that they meet.
        exact: Whether `base_objective` is the evaluator's up to the rounding of floats.
        in_floats: Whether its values are floats, of which many tie or nearly do.
        granularity: If so, a step of which every value is a multiple, if floats can show one.
    """

    description: ClassVar[str]
    reserve_kind: ClassVar[Literal["squares", "deviation", "least"] | None] = None
    adds_up: ClassVar[bool] = True
    has_factor: ClassVar[bool] = True
    in_floats: ClassVar[bool] = False
    has_lazy_planes: ClassVar[bool] = False
    has_terms: bool = False
    exact: bool = True
    granularity: Fraction | None = None

    @abstractmethod
    def base_objective(self, problem: Problem, plan: Plan) -> Fraction:
        """A plan's objective before any factor for lost work, in the form's own unit."""

    def scale(self, problem: Problem) -> Fraction:
        """What turns the form's own unit into the objective's."""
        return Fraction(1)

    def signature(self, task: int) -> Hashable:
        """What the form knows of a task beyond its MW. Tasks of one signature may be exchanged."""
        return task

    def separates(self, problem: Problem) -> bool:
        """Whether jobs that share no period can be solved apart."""
        return False

    def as_cap(self, system: System, problem: Problem) -> "Form":
        """The form that it takes beside another objective, in floats and in its own unit."""
        if not self.in_floats:
            raise DeclinedError(f"{self.description} cannot be capped in this case")
        return self

    def during(self, periods: range) -> "Form":
        """The share of some periods alone, for a cap on one year."""
        raise DeclinedError(f"{self.description} cannot be capped year by year")

    # Bounds

    def bound(self, problem: Problem, most_lost: int) -> Fraction | None:
        """A quick bound of the true objective, if there is one. Every job must have a placement.

        Where lost work ranks first, it holds for the schedules that lose up to `most_lost`.
        """
        return None

    def base_bound(self, problem: Problem, lost_range: tuple[int, int]) -> Fraction:
        """For a form with terms, a quick bound of the base objective in a range of lost work."""
        raise NotImplementedError

    def relax(
        self, subproblem: Subproblem, seconds: float, should_stop: ShouldStop, report: Report
    ) -> RootRelaxation | None:
        """A relaxation of the form's own, if that is better than an engine's root in this time."""
        return None

    # The engines

    def terms(self, subproblem: Subproblem) -> Terms:
        """Terms whose sum is never above the base objective, and equals it at the known plans."""
        raise NotImplementedError

    def term_count(self, problem: Problem) -> int:
        """About how many coefficients its terms add to a model."""
        return 0

    def lattice(self, subproblem: Subproblem) -> Lattice:
        """The values that the base objective can take."""
        return Lattice(granularity=self.granularity or FINEST_FLOAT)

    def marginal_costs(
        self, subproblem: Subproblem, plan: Assignment, most: Fraction
    ) -> dict[JobPlacement, float]:
        """For a plan above `most`, costs such that no plan is lower unless some task's is.

        It is empty if the plan is not above that, or if the form knows no such costs.
        """
        return {}


class BlackBox(Form):
    """A function of a whole schedule, to minimise as it stands. It has no bound."""

    description = "a Python function"
    has_factor = False
    exact = False

    def __init__(self, function: Callable[[Schedule], Fraction]) -> None:
        self.function = function

    def base_objective(self, problem: Problem, plan: Plan) -> Fraction:
        """A plan has none of its own: only its schedule can be asked about."""
        raise TypeError(f"{self.description} has no value for a plan")
