"""A problem made ready for search, and the stages in which it is searched.

What ranks before the objective is settled first: one stage for each tally, which minimises it and
leaves the cost aside. Each later stage holds the earlier tallies to a cap, as it does any rule.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ....models.integer.problem import Problem
from ....models.native.structs import Floats, Ints, Table, blank_table, column
from ....models.objectives.forms import BlackBox
from .cost_models import cost_model
from .state import CUT, MOVES, Charge
from .tables import LIFTED, PackedProblem

FIRST_TIER = 2  # its place among the tallies


@dataclass(frozen=True)
class Tier:
    """Rules that may be broken, and whose breaches are added up.

    Attributes:
        row_weights: For each of its rows, what one step of breach in one period counts for.
        has_precedences: Whether the periods by which precedences are missed count in it.
    """

    row_weights: Mapping[int, float]
    has_precedences: bool


@dataclass(frozen=True)
class Stage:
    """What one stretch of an ant's search is after.

    Attributes:
        caps: The most that each of some tallies may be.
        goal: The tally to minimise, if any.
        counts_cost: Whether it minimises the objective. Without that or a goal, any feasible
            schedule will do.
        stops_on_change: Whether it only steps from one feasible schedule to another.
    """

    caps: Mapping[int, float] = field(default_factory=dict)
    goal: int | None = None
    counts_cost: bool = False
    stops_on_change: bool = False


class SearchSpace:
    """All that the ants of one problem share.

    Attributes:
        problem: The problem.
        packed: Its tables.
        model: Its objective.
        tiers: The rules that may be broken, the most important first.
        charges: What each option adds to the objective.
        term_marks: The key of each term while it is empty.
        by_size: The jobs, from the one that matters most.
        extras: For the cut and the moves, what each option adds to the least that its job can.
        least: The least that each tally can be, as far as is known.
        priorities: The tallies that can vary and that rank before the cost, in order.
        multiplies_by_cut: Whether the cost is the level times (cut + 1), and the cut can vary.
    """

    def __init__(self, problem: Problem, tiers: Sequence[Tier] = ()) -> None:
        self.problem = problem
        self.packed = PackedProblem(problem)
        self.model = cost_model(self.packed)
        self.tiers = tiers
        self.charges, self.term_marks = self._charges()
        self.by_size = np.argsort(-self._sizes(), kind="stable")

        self.least = [0.0] * (FIRST_TIER + len(tiers))
        self.extras: dict[int, Floats] = {}
        for tally, name in ((MOVES, "moved"), (CUT, "cut")):
            amounts = self.packed.of_options(name)
            least_by_job = self.packed.least_by_job(amounts)
            self.least[tally] = float(least_by_job.sum())
            self.extras[tally] = amounts - least_by_job[self.packed.of_options("job")]
            self.extras[tally][LIFTED] = 0.0

        self.priorities = list(range(FIRST_TIER, len(self.least)))
        if self.extras[MOVES].any():
            self.priorities.append(MOVES)
        if self.extras[CUT].any() and problem.cut_first:
            self.priorities.append(CUT)
        self.multiplies_by_cut = not problem.cut_first and not isinstance(problem.form, BlackBox)

    def tier_scales(self, tally: int) -> Floats:
        """What a typical job would add to a tier's tally in one period of each of its rules."""
        tier = self.tiers[tally - FIRST_TIER]
        rows = zip(self.packed.rows, self.packed.typical_amounts, strict=True)
        scales = [tier.row_weights.get(row, 0.0) * typical for row, typical in rows]
        if tier.has_precedences and self.problem.precedences:
            scales.append(1.0)
        return np.array([scale for scale in scales if scale > 0] or [1.0])

    def _charges(self) -> tuple[Table[Charge], Ints]:
        model, packed = self.model, self.packed
        # The marks of all the jobs together must not overflow.
        highest_mark = 2**62 // (len(self.problem.jobs) + 2)
        rng = np.random.default_rng(0)
        charges = blank_table(Charge, len(model.costs))
        column(charges, "cost")[:] = model.costs
        first_terms = np.minimum(packed.of_options("start"), max(model.term_count - 1, 0))
        stop_terms = np.minimum(packed.of_options("end"), model.term_count)
        in_terms = (model.kinds >= 0) & (stop_terms > 0)
        marks = rng.integers(1, highest_mark, model.kinds.max() + 1)
        column(charges, "mark")[in_terms] = marks[model.kinds[in_terms]]
        column(charges, "first_term")[in_terms] = first_terms[in_terms]
        column(charges, "stop_term")[in_terms] = stop_terms[in_terms]
        return charges, rng.integers(1, highest_mark, model.term_count)

    def _sizes(self) -> Floats:
        """How much each job matters: its MW, or else its options' mean cost."""
        jobs = self.problem.jobs
        if not self.model.costs.any():
            return np.array([job.size * (1 + math.log1p(job.duration) / 100) for job in jobs])
        owners = self.packed.of_options("job")[LIFTED + 1 :]
        sizes: Floats = np.bincount(owners, self.model.costs[LIFTED + 1 :]) / np.bincount(owners)
        return sizes
