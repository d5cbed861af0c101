"""The exact search that `mip` and `cp` share: the fewest moves, the least cut, then the level for each total cut."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ..bounds.water_filling import WaterFilling, water_filling_cost
from ..integer.decomposition import decompose
from ..integer.presolve import plainly_infeasible, within_cut
from ..integer.problem import Placement, Problem
from ..solver import Monitor
from .components import ComponentSearch
from .sizing import size_objection
from .subproblem import Assignment, Engine, Goal, Subproblem
from .tightening import BoundTightening, Reducer


@dataclass(frozen=True)
class SearchState:
    """What is known so far. Costs are levels times their cut factor."""

    plan: Sequence[Placement] | None = None
    cost: Fraction | None = None
    bound: Fraction | None = None
    settled: bool = False
    proven: bool = False
    message: str = ""


class LexicographicSearch:
    """`standing` is replaced whole at each change, so another thread may read it at any time."""

    def __init__(
        self,
        problem: Problem,
        engine: Engine | None,
        monitor: Monitor,
        formulation: str,
        reducer: Reducer | None = None,
    ) -> None:
        self._reducer = reducer
        self.standing = SearchState()
        self._problem, self._engine, self._monitor = problem, engine, monitor
        self._formulation, self._textbook = formulation, formulation == "plain"
        self._seconds = monitor.seconds_left
        self._rank: tuple[Fraction | int, ...] | None = None
        self._most_moves: int | None = None
        self._cuts = problem.cut_range

    def run(self, start: Sequence[Placement] | None) -> None:
        problem = self._problem
        if plainly_infeasible(problem):
            self._update(proven=True)
            return
        if start is not None or not problem.jobs:
            self._offer(dict(enumerate(start or ())))
        if not self._settle_priorities():
            return
        self._update(settled=True)
        self._raise_bound(water_filling_cost(problem, self._cuts[1]))
        one_model = self._textbook and self._cuts[0] < self._cuts[1]
        closed = self._minimise_product() if one_model else self._search_cuts()
        self._update(proven=closed, **({"bound": self.standing.cost} if closed else {}))

    def least_cut(self) -> int | None:
        """Where the cut ranks first, the least there can be, if that is proven in time."""
        return self._cuts[0] if self._settle_priorities() else None

    def _settle_priorities(self) -> bool:
        """Find a plan, and the fewest moves and least cut. Return whether to go on to the level."""
        problem = self._problem
        if problem.is_replan:
            moves = self._minimise("moves", 0, share=1)
            if moves.value is None or not moves.closed:
                return self._give_up(moves)
            self._most_moves = int(moves.value)
        least, most = self._cuts
        if least < most and (problem.cut_first or not self._textbook):
            cut = self._minimise(
                "cut", WaterFilling(problem).least_cut(), share=1 if problem.cut_first else 1 / 3
            )
            if (cut.closed and cut.value is None) or (problem.cut_first and not cut.closed):
                return self._give_up(cut)
            self._cuts = int(cut.bound), int(cut.bound) if problem.cut_first else most
        elif self.standing.plan is None and not self._textbook:
            found = self._minimise("any", 0, share=1 / 2)
            if found.closed and found.value is None:
                return self._give_up(found)
        return True

    def _give_up(self, descent: BoundTightening) -> bool:
        if descent.closed:
            self._update(proven=True)
        else:
            self._raise_bound(
                water_filling_cost(self._problem, self._problem.rival_cut(self.standing.plan))
            )
        return False

    def _minimise(self, goal: Goal, bound: Fraction | int, share: float) -> BoundTightening:
        def changed(descent: BoundTightening) -> None:
            if descent.best is not None:
                self._offer(descent.best)
            if goal == "product":
                self._raise_bound(descent.bound)

        descent = self._descent(self._problem, goal, self._cuts, Fraction(bound), changed)
        self._reduce(descent, share)
        self._solve(descent, share)
        return descent

    def _minimise_product(self) -> bool:
        return self._minimise("product", self.standing.bound or 0, share=1).closed

    def _descent(
        self,
        problem: Problem,
        goal: Goal,
        cuts: tuple[int, int],
        bound: Fraction,
        changed: Callable[[BoundTightening], None],
    ) -> BoundTightening:
        subproblem = Subproblem(
            problem, goal, cuts, most_moves=self._most_moves, formulation=self._formulation
        )
        descent = BoundTightening(subproblem, bound, changed)
        if self.standing.plan is not None:
            descent.offer(dict(enumerate(self.standing.plan)))
        return descent

    def _deadline(self, share: float) -> float:
        return self._monitor.seconds + share * self._monitor.seconds_left

    def _fits(self, problem: Problem) -> bool:
        if self._engine is None:
            return False
        if objection := size_objection(problem, self._seconds):
            self._update(message=f"{objection}; the bound is the relaxation's")
        return not objection

    def _reduce(self, descent: BoundTightening, share: float) -> None:
        if self._reducer and not descent.closed:
            deadline = self._deadline(0.6 * share if self._engine else share)
            self._reducer.reduce(descent, self._monitor, deadline)

    def _solve(self, descent: BoundTightening, share: float) -> None:
        if self._engine and not descent.closed and self._fits(descent.problem):
            descent.run(self._engine, self._monitor, self._deadline(share))

    def _search_cuts(self) -> bool:
        """Take the cuts from the least up, singly as far as the best plan's and then in doubling ranges."""
        problem, water_filling = self._problem, WaterFilling(self._problem)
        (least, most), width = self._cuts, 1
        while least <= most:
            if self._beaten(water_filling.level(least, most) * problem.factor(least)):
                return True
            last = min(most, least + width - 1)
            beyond = (
                None
                if last == most
                else water_filling.level(last + 1, most) * problem.factor(last + 1)
            )
            top: int | None = last
            while top is not None and top >= least:
                closed, cut = self._level((least, top), beyond)
                if not closed:
                    return False
                # That plan has the least level of the range, so only a smaller cut can still beat it.
                top = None if cut is None else cut - 1
            if self.standing.plan is not None and last > problem.cut(self.standing.plan):
                width *= 2
            least = last + 1
        return True

    def _beaten(self, cost: Fraction) -> bool:
        return self.standing.cost is not None and cost >= self.standing.cost

    def _level(self, cuts: tuple[int, int], beyond: Fraction | None) -> tuple[bool, int | None]:
        """Minimise the level within a range of cuts. Return whether that is proven, and the cut of any plan found."""
        factor = self._problem.factor(cuts[0])
        problem = self._problem if self._textbook else within_cut(self._problem, cuts[1])
        apart = (
            not self._textbook
            and self._most_moves is None
            and problem.cut_range == cuts
            and cuts[0] == cuts[1]
        )
        team = ComponentSearch(
            lambda: None if self.standing.cost is None else self.standing.cost / factor
        )

        def changed(_: BoundTightening | None) -> None:
            if team.descents:
                if team.best is not None:
                    self._offer(team.best)
                self._raise_bound(
                    team.bound * factor if beyond is None else min(team.bound * factor, beyond)
                )

        pieces = (
            [(part, part.cut_range) for part in decompose(problem)] if apart else [(problem, cuts)]
        )
        team.descents = [
            self._descent(part, "level", own, WaterFilling(part).level(*own), changed)
            for part, own in pieces
        ]
        changed(None)
        for part, _ in pieces:
            self._fits(part)  # so that the user hears of it at once
        team.take_turns(
            lambda descent, share: descent.relax(self._monitor, self._deadline(0.8 * share))
        )
        team.take_turns(self._reduce)
        # A part that runs out of its share of the time gets a second turn with what the others leave.
        for _ in range(min(2, len(pieces))):
            team.take_turns(self._solve)
        best = None if apart or team.hopeless else team.best
        return team.closed, None if best is None else problem.cut(
            [best[task] for task in range(len(best))]
        )

    def _offer(self, assignment: Assignment) -> None:
        problem = self._problem
        plan = [assignment[task] for task in range(len(problem.jobs))]
        if plan == self.standing.plan:
            return
        cost = problem.cost(plan)
        rank = problem.moves(plan), problem.cut(plan) if problem.cut_first else 0, cost
        if self._rank is None or rank < self._rank:
            self._rank = rank
            self._update(plan=plan, cost=cost)

    def _raise_bound(self, bound: Fraction) -> None:
        bound = bound if self.standing.cost is None else min(bound, self.standing.cost)
        if self.standing.bound is None or bound > self.standing.bound:
            self._update(bound=bound)

    def _update(self, **changes: object) -> None:
        self.standing = replace(self.standing, **changes)  # type: ignore[arg-type]
