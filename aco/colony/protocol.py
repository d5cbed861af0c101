"""What the colony asks of a local search, and what passes between the two."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ...models import Monitor
from ...models.integer.problem import Plan, Problem
from ...models.native.structs import Floats, Ints
from .settings import Settings

ROUNDING = 1e-13  # a cost must fall by this share of itself to count as lower


class Rank(NamedTuple):
    """What schedules are compared by, in this order. Lower is better."""

    excess: float  # by how much the rules are broken; 0 for a feasible schedule
    moves: float  # the jobs that a replan has moved
    lost_work: float  # the lost work, where it ranks before the cost; else 0
    cost: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """An ant's best schedule or, if it met no feasible one, where it ended.

    Attributes:
        rank: How good it is.
        modes: Each job's mode, as an index into the modes' trails.
        placements: Each job's placement, as an index into the placements' trails.
        evaluations: The constructions and moves that the ant tried.
        evaluations_to_best: How many of those it took to reach this schedule.
        penalties: What the ant has learnt of the rules: their weights, or its caps' working limits.
    """

    rank: Rank
    modes: Ints
    placements: Ints
    evaluations: int
    evaluations_to_best: int
    penalties: Floats

    @property
    def feasible(self) -> bool:
        """Whether the schedule keeps every rule."""
        return self.rank.excess == 0

    def beats(self, other: "Outcome | None") -> bool:
        """Whether this is better than another by more than rounding. Anything beats None."""
        if other is None:
            return True
        cost = self.rank.cost + ROUNDING * abs(self.rank.cost)
        return self.rank._replace(cost=cost) < other.rank


class Trails(NamedTuple):
    """The pheromone as ants weigh it: a positive number for each mode and each placement."""

    modes: Floats
    placements: Floats


@dataclass(frozen=True)
class Assignment:
    """What one ant is to do. It is fixed beforehand, so that it matters not which thread runs it.

    Attributes:
        number: The ant's number in its subcolony, from 1. It names the ant's random stream.
        steps: The moves to try after the construction. Only `halt` may end the search sooner.
        trails: The pheromone to construct and to anneal by.
        leader: The best schedule since the last restart, if any.
        repair_from: The share of the steps after which a feasible schedule matters more than a
            good one.
        is_last: Whether this ant is to cool over all of the time that is left.
        parent: A feasible schedule to refine in place of a construction. Only a search that
            `refines` is given one.
        effort: How hard the parent has proved to improve, from 1 up.
        pricing_turn: If the ant is to beat the parent by a construction under Lagrangian prices,
            how many have done so before it.
    """

    number: int
    steps: int
    trails: Trails
    leader: Outcome | None
    repair_from: float
    is_last: bool = False
    parent: Outcome | None = None
    effort: float = 1.0
    pricing_turn: int | None = None


@dataclass(frozen=True)
class SearchContext:
    """What a local search is given by the run that it serves.

    Attributes:
        settings: The user's parameters.
        keys: The seed and the component's number. With an ant's number they name its stream.
        halt: One number, which compiled code reads. Once it is not 0, every ant must return.
        clock: The time that is left. It has no limit in a run that must be repeatable.
    """

    settings: Settings
    keys: tuple[int, int]
    halt: Ints
    clock: Monitor

    @classmethod
    def standalone(cls, seed: int) -> "SearchContext":
        """The context of a search that no colony drives."""
        return cls(Settings(), (seed, 0), np.zeros(1, dtype=np.int64), Monitor())


class ShortRunProfile(NamedTuple):
    """What a search whose new schedules are quick and rough tells the colony.

    Attributes:
        job_weights: How much each job's place matters, in the order of an outcome's placements.
        refining_steps: The steps of an ant that takes up a schedule for the first time.
        least_cost: About the cost that no schedule can avoid.
        can_price: Says whether it takes an assignment with a `pricing_turn`, at first slowly.
    """

    job_weights: Floats
    refining_steps: int
    least_cost: float
    can_price: Callable[[], bool] = lambda: False


class Search(Protocol):
    """Builds and improves the schedules of one problem, in its own numbering of the placements.

    Attributes:
        problem: The problem, or the independent component of it, that is searched.
        mode_lost_work: The periods of work that each mode loses. A deferral counts as a mode.
        placement_count: How many placements there are, over all jobs and modes.
        usual_steps: The moves for each job that an ant should make once the run is under way.
        patience: The evaluations without a better schedule after which a run may give up.
        cools_by_clock: Whether an ant can spread its cooling over the time that is left.
        thread_safe: Whether several ants may run at once.
        refines: Whether an ant can take up an `Assignment.parent`.
        short_runs: Given if the ants that construct are to be `ShortRuns`. Else each of their
            schedules founds a trajectory.
    """

    problem: Problem
    mode_lost_work: Ints
    placement_count: int
    usual_steps: float
    patience: int
    cools_by_clock: bool
    thread_safe: bool
    refines: bool
    short_runs: ShortRunProfile | None

    def prepare_ant(self, assignment: Assignment) -> Callable[[], Outcome]:
        """Return an ant's work, for any thread to do. Ants are prepared in a fixed order."""
        ...

    def learn(self, winner: Outcome) -> None:
        """Take note of the best ant of a batch. Batches are learnt from in a fixed order."""
        ...

    def score(self, plan: Plan) -> Outcome:
        """Rank a plan of allowed placements, which may break rules. It counts as no evaluation."""
        ...

    def to_plan(self, outcome: Outcome) -> Plan:
        """The outcome's placements, in the order of the problem's jobs."""
        ...
