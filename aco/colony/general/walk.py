"""One stage of one ant's search, as Python drives it."""

import math
from dataclasses import dataclass

import numpy as np

from ....models import Monitor
from ....models.native.bundle import handle_of
from ....models.native.structs import Floats, Ints
from ...rng import Stream
from .annealing import Stretch, anneal
from .construction import construct
from .memory import new_ant
from .schedule import list_broken_cells, load
from .space import SearchSpace, Stage
from .tables import HARD

# A walk looks at the clock after each slice. Unless time is short, the clock changes nothing.
SLICE_STEPS = 2000
FEWEST_SLICES = 100
USABLE_TIME = 0.98

# The weights of the penalties adapt in rounds. Early on, some breaches are tolerated.
FEWEST_ROUNDS = 1000
RISE = 1.07
DECAY = 0.99
FOCUS = 0.1
TOLERATED = 0.05  # broken cells for each job, at first
STRICT_FROM = 0.45  # of the way
STUCK_SHARE = 0.05  # of the steps without a feasible schedule, after which the walk repairs
REPAIR_RISE = 1.2
REPAIR_FOCUS = 0.5

TOLLS_UNTIL = 0.6  # of the way
TOLL_LEVELS = 40


@dataclass(frozen=True)
class Cooling:
    """How a walk is to anneal.

    Attributes:
        steps: The most moves that it tries.
        hot: The first temperature.
        cold: The last.
        repair_from: The share of the way after which a feasible schedule matters most.
        tolls: What each option pays at first on top of its cost, if anything.
    """

    steps: int
    hot: float
    cold: float
    repair_from: float
    tolls: Floats | None = None


class Walk:
    """A schedule under search. It begins empty.

    Args:
        space: The problem.
        stage: What the search is after.
        weight: The first weight of every penalty.
        rng: The ant's random stream, which the walk draws on.
        halt: One number. The walk ends once it is not 0.
    """

    def __init__(
        self, space: SearchSpace, stage: Stage, weight: float, rng: Stream, halt: Ints
    ) -> None:
        self.space = space
        self.ant = new_ant(space, stage, weight, rng, halt)
        self._tables = space.packed.tables
        self._terms = space.model.new_terms(self.ant.changes)
        self._handle = handle_of(self._terms)
        self._toll_share = 0.0
        list_broken_cells(self.ant)
        self.load(self.ant.chosen)

    @property
    def has_feasible(self) -> bool:
        """Whether it has met a schedule that keeps every rule and cap."""
        return self.ant.totals.best_cost < math.inf

    @property
    def result(self) -> Ints:
        """The options of its best schedule or, if none was feasible, of its last."""
        return (self.ant.best if self.has_feasible else self.ant.chosen).copy()

    def load(self, options: Ints) -> None:
        """Go to the schedule of these options."""
        load(self._tables, self.ant, self._handle, options)

    def construct(self, order: Ints, trails: Floats, greed: float) -> None:
        """Place these jobs anew, by each option's trail × exp(−greed × its cost)."""
        construct(self._tables, self.ant, self._handle, order, trails, greed)

    def run(self, stretch: Stretch) -> bool:
        """Anneal for a stretch, and return whether the stage is over."""
        return anneal(self._tables, self.ant, self._handle, stretch)

    def cool(self, cooling: Cooling, clock: Monitor, time_share: float = 1.0) -> None:
        """Anneal over the steps or, if that is shorter, over a share of the time that is left."""
        ends_at = clock.seconds + USABLE_TIME * time_share * clock.seconds_left
        began = clock.seconds
        totals, jobs = self.ant.totals, len(self.ant.chosen)
        ratio = cooling.cold / cooling.hot
        done = 0
        cooled = 0.0  # the share of the way that is behind
        steps_in_all = float(cooling.steps)
        while cooled < 1:
            steps = min(math.ceil(steps_in_all / FEWEST_SLICES), SLICE_STEPS, cooling.steps - done)
            cooled_after = cooled + (1 - cooled) * steps / max(steps_in_all - done, steps, 1)
            infeasible_for = totals.steps - totals.last_feasible_step
            is_stuck = cooled >= STRICT_FROM and infeasible_for > STUCK_SHARE * steps_in_all
            if is_stuck and done < cooling.repair_from * steps_in_all:
                cooled_after = cooled  # it is harder to mend a schedule once it has frozen
            is_repairing = is_stuck or cooled >= cooling.repair_from
            if cooling.tolls is not None:
                self.charge_tolls(cooling.tolls, 1 - cooled / TOLLS_UNTIL)
            stretch = Stretch(
                steps=steps,
                hot=cooling.hot * ratio**cooled,
                cold=cooling.hot * ratio**cooled_after,
                round_steps=int(min(jobs, 1 + steps_in_all / FEWEST_ROUNDS)),
                rise=REPAIR_RISE if is_repairing else RISE,
                decay=1.0 if is_repairing else DECAY,
                tolerated=int(TOLERATED * jobs * max(1 - cooled / STRICT_FROM, 0.0)),
                focus=REPAIR_FOCUS if is_repairing else FOCUS,
            )
            done += steps
            cooled = cooled_after
            if self.run(stretch) or done >= cooling.steps:
                return
            now = clock.seconds
            if now >= ends_at or clock.should_stop():
                return
            steps_in_time = done * (ends_at - began) / max(now - began, 1e-9)
            steps_in_all = min(cooling.steps, steps_in_time)

    def charge_tolls(self, tolls: Floats, share: float) -> None:
        """Let a share of the tolls count from now on. Less than none is none."""
        share = max(round(share * TOLL_LEVELS) / TOLL_LEVELS, 0.0)
        if share != self._toll_share:
            self._toll_share = share
            self.ant.tolls[:] = share * tolls
            costs = self.space.model.costs + self.ant.tolls
            self.ant.cheapest[:] = self.space.packed.least_by_job(costs)

    def tally(self, index: int) -> float:
        """The value of a tally in the present schedule."""
        return float(self.ant.tallies[index].value)

    def level(self) -> float:
        """The objective of the present schedule, without the cut factor."""
        return float(self._terms.true_level(self.ant.totals.level) + self.ant.offset)

    def excess(self) -> float:
        """By how much the present schedule breaks the hard rules, in typical jobs' worth."""
        cells = np.asarray(self.ant.cells)[self.ant.broken[: self.ant.totals.broken]]
        cells = cells[cells["tally"] == HARD]
        over = np.maximum(cells["used"] - cells["limit"], 0)
        under = np.maximum(cells["minimum"] - cells["used"], 0)
        return float((over + under) @ cells["scale"])
