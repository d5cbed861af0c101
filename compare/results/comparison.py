"""The results of several solvers on one case: what they establish together, and the verdict."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

from ...models import Case, InputError, Result, Schedule, evaluate
from ...models.objectives.built_in import ProductionCost, SumOfSquares
from ...models.result import RESULT_FORMAT, Status, beats_bound, gap_percent, tightest_bound
from ...models.text import listing, number
from ..registry import ENGINES
from .best_effort import BestEffort, UnmetCap
from .figures import (
    Notation,
    baseline_objective,
    broken_rules,
    can_lose_work,
    figure,
    gap_basis,
    percent,
    rules_alone,
    shown_gap,
    with_error,
    with_unit,
)
from .spread import Spread, reserve_spread, spread_figures

if TYPE_CHECKING:
    import pandas as pd

RESULT_COLUMNS = (
    "solver",
    "seed",
    "status",
    "objective",
    "bound",
    "gap",
    "cut",
    "seconds",
    "ending",
    "message",
    "inherited",
)
_STATUS_ORDER = ("optimal", "feasible", "infeasible", "error", "unknown")

RESULTS_JSON = "results.json"

PRECHECK = "precheck"  # stands as the solver of a result for which none had to run
START = "start"  # stands as the solver of the schedule that the user gave to begin from

INFEASIBLE = "No schedule can meet all the rules of this case."
BEST_EFFORT_ADVICE = "With --best-effort, solve and replan give the schedule that breaks least."


@dataclass(frozen=True)
class SolverSummary:
    """One solver over its seeds: a row of the table.

    Args:
        solver: Its name.
        status: The best status of its runs, or "stopped", "declined" or "skipped".
        runs: How many seeds it had.
        best: The objective of its best run.
        mean: The mean objective of its runs that have a schedule.
        worst: The objective of the worst of those.
        bound: Its own tightest bound.
        gap: The percentage from its best to the tightest bound of any solver.
        seconds: The mean time of its runs.
        inherited: Whether its best is a schedule that it was handed, and did not find.
        exact: Whether it is a prover, and not a heuristic.
        error: The standard error of its best, if that is sampled.
    """

    solver: str
    status: str
    runs: int
    best: float | None
    mean: float | None
    worst: float | None
    bound: float | None
    gap: float | None
    seconds: float
    inherited: bool = False
    exact: bool = False
    error: float | None = None


def rank(result: Result, *, maximise: bool) -> tuple[float, ...]:
    """The sort key of a result that has a schedule: the lower, the better."""
    assert result.objective is not None
    if maximise:
        return (*result.priority, -result.objective)
    return (*result.priority, result.objective)


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `run` returns: a result for each solver and seed, and the conclusions from them.

    Args:
        case: The problem.
        results: The results, solver by solver.
        interrupted: Whether the user stopped the run.
        why_not: For an infeasible case, the rules that collide.
        ways_out: For an infeasible case, the least changes that give a schedule.
        independent: Whether the provers ran cold and exchanged nothing.
        confirming: Whether the engines were to go on to proofs of their own after the first.
        provers: The names of the exact solvers among the results.
        first_proof: What had the proof first. That may be one solver's exact bound meeting
            another's schedule, which no single result shows.
        no_way_out: For an infeasible case without a way out, why none was found.
        colliding_tasks: The names of the tasks in `why_not`.
        best_effort: If one was asked for and no valid schedule is known, the schedule that breaks
            least.
        unmet_caps: With no valid schedule, how near one can come to each cap that is at fault.
    """

    case: Case
    results: tuple[Result, ...]
    interrupted: bool = False
    why_not: tuple[str, ...] = ()
    ways_out: tuple[str, ...] = ()
    _: KW_ONLY
    independent: bool = False
    confirming: bool = False
    provers: tuple[str, ...] = ("dp", "mip", "cp")
    first_proof: str | None = None
    no_way_out: str = ""
    colliding_tasks: tuple[str, ...] = ()
    best_effort: BestEffort | None = None
    unmet_caps: tuple[UnmetCap, ...] = ()

    @cached_property
    def winner(self) -> Result | None:
        """The result with the best schedule; among equals, one with a proof."""
        best_results = self._best_results
        return min(best_results, key=lambda result: result.status != "optimal", default=None)

    @property
    def found_by(self) -> str | None:
        """The solver that found the best schedule itself, or "start" if the user gave it."""
        finder = min(self._best_results, key=lambda result: result.inherited, default=None)
        return finder.solver if finder else None

    @property
    def best(self) -> float | None:
        """The objective of the best schedule."""
        return self.winner.objective if self.winner else None

    @cached_property
    def best_error(self) -> float | None:
        """The standard error of that objective, if it is sampled."""
        return self._error(self.schedule)

    @property
    def schedule(self) -> Schedule | None:
        """The best schedule."""
        return self.winner.schedule if self.winner else None

    @property
    def delivered(self) -> Schedule | None:
        """The schedule to show and to write: the best one, or else the best effort."""
        if self.best_effort:
            return self.best_effort.schedule
        return self.schedule

    @property
    def bound(self) -> float | None:
        """The tightest bound of any solver."""
        return self._tightest_bound(self.results)

    @property
    def settled(self) -> bool:
        """Whether the best's moves and lost work, where they rank first, are proven least."""
        winner = self.winner
        if winner is None:
            return False
        return any(
            result.settled and result.priority == winner.priority
            for result in self._ranked(self.results)
        )

    @property
    def gap(self) -> float | None:
        """The certified gap of the best schedule, in percent."""
        if not self.settled:
            return None
        return gap_percent(self.best, self.bound)

    @property
    def proven(self) -> bool:
        """Whether the best schedule is proven optimal, and nothing contradicts that."""
        if self.contradictions:
            return False
        if self.first_proof and self.gap == 0:
            return True
        return any(result.status == "optimal" for result in self.results)

    @property
    def proven_by(self) -> str | None:
        """What made the proof: "dp", "mip", "cp", "bound" or a user's solver. None without one."""
        if self.status not in ("optimal", "infeasible"):
            return None
        provers = [self.first_proof, *(result.proven_by for result in self.results)]
        return next(filter(None, provers), None)

    @property
    def status(self) -> Status:
        """The status of the case as a whole. A contradiction makes it "error"."""
        if self.contradictions:
            return "error"
        if self.proven:
            return "optimal"
        if self.winner:
            return "feasible"
        statuses = {result.status for result in self.results}
        if self.why_not or "infeasible" in statuses:
            return "infeasible"
        if statuses == {"error"}:
            return "error"
        return "unknown"

    @cached_property
    def contradictions(self) -> tuple[str, ...]:
        """Each claim of a solver that the evaluator or another solver's schedule disproves."""
        return tuple(dict.fromkeys(self._find_contradictions()))

    @cached_property
    def summaries(self) -> tuple[SolverSummary, ...]:
        """One row for each solver."""
        by_solver: dict[str, list[Result]] = {}
        for result in self.results:
            by_solver.setdefault(result.solver, []).append(result)
        return tuple(map(self._summarise, by_solver.values()))

    @cached_property
    def verdict(self) -> str:
        """What the run established, in words."""
        return " ".join(verdict_sentences(self))

    def __repr__(self) -> str:
        return f"<Comparison {self.case.name}: {self.verdict}>"

    def summary(self) -> "pd.DataFrame":
        """A pandas frame with one row for each solver."""
        import pandas as pd

        columns = list(SolverSummary.__annotations__)
        return pd.DataFrame(list(self.summaries), columns=columns).set_index("solver")

    def to_frame(self) -> "pd.DataFrame":
        """A pandas frame with one row for each solver and seed."""
        import pandas as pd

        columns = {name: [getattr(each, name) for each in self.results] for name in RESULT_COLUMNS}
        return pd.DataFrame(columns)

    def to_dict(self) -> dict[str, Any]:
        """The comparison in the form that is stored as JSON."""
        stored = {
            "format": RESULT_FORMAT,
            "case": self.case.name,
            "status": self.status,
            "best": self.best,
            "objective_error": self.best_error,
            "bound": self.bound,
            "gap": self.gap,
            "proven": self.proven,
            "proven_by": self.proven_by,
            "found_by": self.found_by,
            "verdict": self.verdict,
            "interrupted": self.interrupted,
            "contradictions": list(self.contradictions),
            "why_not": list(self.why_not),
            "ways_out": list(self.ways_out),
            "no_way_out": self.no_way_out,
            "unmet_caps": [cap._asdict() for cap in self.unmet_caps],
            "schedule": None if self.schedule is None else self.schedule.to_records(),
            "results": [result.to_dict() for result in self.results],
        }
        if self.best_effort:
            stored |= self.best_effort.to_dict()
        return stored

    def _error(self, schedule: Schedule | None) -> float | None:
        if schedule is None or not self.case.goal.is_sampled(self.case):
            return None
        return evaluate(self.case, schedule).error

    def _rank(self, result: Result) -> tuple[float, ...]:
        return rank(result, maximise=self.case.maximise)

    def _ranked(self, results: Sequence[Result]) -> list[Result]:
        """Those of the results that have a schedule, the best first."""
        return sorted((result for result in results if result.schedule is not None), key=self._rank)

    @cached_property
    def _best_results(self) -> list[Result]:
        """All the results whose schedules tie for the best."""
        ranked = self._ranked(self.results)
        return [result for result in ranked if self._rank(result) == self._rank(ranked[0])]

    def _tightest_bound(self, results: Sequence[Result]) -> float | None:
        return tightest_bound((result.bound for result in results), maximise=self.case.maximise)

    def _find_contradictions(self) -> Iterator[str]:
        for result in self.results:
            if result.contradiction:
                yield f"{result.solver} {result.contradiction}"
        winner = self.winner
        if winner is None or winner.objective is None:
            return
        evidence = f"{self.found_by} has a schedule of {number(winner.objective)}"
        maximise = self.case.maximise
        for result in self.results:
            bound = result.bound
            if result.status == "infeasible":
                yield f"{result.solver} calls the case infeasible, but {evidence}"
            elif bound is not None and beats_bound(winner.objective, bound, maximise=maximise):
                yield f"{result.solver} claims a bound of {number(bound)}, but {evidence}"
            elif result.settled and result.schedule and winner.priority < result.priority:
                yield (
                    f"{result.solver} claims the least lost work or moves, "
                    f"but {self.found_by} has a schedule with less"
                )

    def _summarise(self, results: list[Result]) -> SolverSummary:
        """The row of one solver's results."""
        ranked = self._ranked(results)
        values = [result.objective for result in ranked if result.objective is not None]
        lead = min(results, key=lambda result: _STATUS_ORDER.index(result.status))
        status: str = lead.status
        is_open = lead.status in ("feasible", "unknown")
        if is_open and lead.ending in ("stopped", "declined", "skipped"):
            status = lead.ending
        best = mean = worst = gap = None
        if values:
            best, mean, worst = values[0], fmean(values), values[-1]
            if self.winner and self.settled and ranked[0].priority == self.winner.priority:
                gap = gap_percent(best, self.bound)
        return SolverSummary(
            solver=lead.solver,
            status=status,
            runs=len(results),
            best=best,
            mean=mean,
            worst=worst,
            bound=self._tightest_bound(results),
            gap=gap,
            seconds=fmean(result.seconds for result in results),
            inherited=bool(ranked) and ranked[0].inherited,
            exact=lead.solver in self.provers,
            error=self._error(ranked[0].schedule) if ranked else None,
        )


def render_json(document: Any) -> str:
    """The text of a JSON file or of `--json`."""
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def load_results(path: str | Path) -> list[Result]:
    """Read stored results.

    Args:
        path: A folder that `save_results` or `--out` wrote, or the JSON of `run` or `solve`.

    Returns:
        The result of each run.

    Raises:
        InputError: If the file is missing, holds no results, or is from a newer release.
    """
    path = Path(path)
    if path.is_dir():
        path /= RESULTS_JSON
    try:
        stored = json.loads(path.read_bytes())
        if "solver" in stored:
            return [Result.from_dict(stored)]
        return [Result.from_dict(each) for each in stored["results"]]
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path} does not hold results that can be read: {error}") from error


# The verdict: the few sentences that sum up a comparison


def verdict_sentences(comparison: Comparison) -> list[str]:
    """The main finding, and then each remark on it."""
    if comparison.contradictions:
        return [f"Contradiction: {comparison.contradictions[0]}."]
    # A cap that is proven out of reach is named among the rules that collide.
    missed = [cap.describe(comparison.case) for cap in comparison.unmet_caps if not cap.impossible]
    if comparison.best_effort:
        return [*_best_effort_sentences(comparison, comparison.best_effort), *missed]
    if comparison.status == "infeasible":
        return [INFEASIBLE, *missed, BEST_EFFORT_ADVICE]
    finding = _main_finding(comparison)
    if comparison.interrupted:
        finding = f"Interrupted: {finding}"
    return [f"{finding}.", *missed, *(f"{remark}." for remark in _remarks(comparison))]


def provers(comparison: Comparison) -> list[str]:
    """The methods that closed the gap, in words."""
    optimal = [result for result in comparison.results if result.status == "optimal"]
    return _in_words([comparison.proven_by, *(each.proven_by or each.solver for each in optimal)])


def optimum_clause(case: Case, optimum: float | None, methods: Iterable[str]) -> str:
    """The optimum and what proved it, with which a verdict begins."""
    subject = "With the fewest moves, the optimum" if case.replan else "The optimum"
    return f"{subject} is {figure(optimum)}, proven by {listing(_in_words(methods))}"


def distance(case: Case, value: float, optimum: float) -> str:
    """How far a score or a bound is from the optimum, as a share of it unless that is zero.

    Of a risk or a cost, only what maintenance adds is counted.
    """
    size = abs(optimum - (baseline_objective(case) or 0))
    if size or value == optimum:
        return percent(100 * abs(value - optimum) / (size or 1))
    return figure(abs(value - optimum))


def _in_words(methods: Iterable[str | None]) -> list[str]:
    names = [method for method in dict.fromkeys(methods) if method and method != "bound"]
    return names or ["a bound that the schedule meets"]


def spread_of(comparison: Comparison) -> Spread | None:
    """The best schedule's result in MW, where the objective is the sum of squared reserves."""
    case, winner = comparison.case, comparison.winner
    if winner is None or winner.schedule is None or comparison.contradictions:
        return None
    if not case.has_load or not isinstance(case.goal, SumOfSquares):
        return None
    if winner.solver == PRECHECK:  # it is the only schedule without a move, so no other competes
        return reserve_spread(case, winner.schedule, None)
    return reserve_spread(case, winner.schedule, comparison.bound)


def _best_effort_sentences(comparison: Comparison, best_effort: BestEffort) -> list[str]:
    """That there is no valid schedule, and what the one that is given breaks."""
    finding = INFEASIBLE
    if comparison.status != "infeasible":
        finding = "No valid schedule was found, which does not show that none exists."
    if comparison.interrupted:
        finding = f"Interrupted: {finding}"
    broken = f"The best effort has {broken_rules(best_effort.score.violations)}"
    if best_effort.least:
        sentences = [finding, f"{broken}, and it is proven that no schedule breaks less."]
    else:
        sentences = [finding, f"{broken}; a schedule that breaks less may exist."]

    lost = {period: float(mw) for period, mw in best_effort.lost_load_mw.items()}
    for period, short in _behind_links(comparison.case, best_effort.schedule).items():
        lost[period] = max(short, lost.get(period, 0.0))
    if lost:
        most, where = number(max(lost.values()), 2), comparison.case.name_periods(lost)
        sentences.append(f"Up to {most} MW of the peak load is not served, in {where}.")
    elif comparison.case.has_load:
        sentences.append("All the load is served.")
    return sentences


def _behind_links(case: Case, schedule: Schedule) -> dict[int, float]:
    """By period, the MW of load that the links cannot bring to some areas."""
    if not case.links:
        return {}
    nothing = (Fraction(0),) * case.periods
    areas = tuple(replace(area, min_reserve_mw=nothing) for area in case.areas)
    bare = replace(rules_alone(case), reserve_margin=Fraction(0), areas=areas, replan=None)
    short: dict[int, float] = defaultdict(float)
    for violation in evaluate(bare, schedule).violations:
        if violation.rule == "area_reserve":
            short[violation.periods[0]] += violation.amount
    return short


def _main_finding(comparison: Comparison) -> str:
    winner = comparison.winner
    if winner is None:
        return "No schedule was found, which does not show that none exists"
    if winner.solver == PRECHECK:
        return _unchanged(comparison, winner)
    if comparison.proven:
        return _optimum(comparison, winner)
    return _best_without_proof(comparison, winner)


def _unchanged(comparison: Comparison, result: Result) -> str:
    """A replan in which nothing had to move."""
    assert result.schedule is not None
    score = with_error(result.objective, comparison.best_error)
    # Only the rules matter here, and the case's own objective may be a slow simulation.
    if evaluate(replace(comparison.case, objective="ssr"), result.schedule).unavoidable:
        return f"The schedule breaks only rules that no new plan can keep, and scores {score}"
    return f"The schedule is still valid, and scores {score}"


def _optimum(comparison: Comparison, winner: Result) -> str:
    """The proven optimum, and how near each heuristic came."""
    methods = provers(comparison)
    clauses = [optimum_clause(comparison.case, winner.objective, methods)]
    for solver in dict.fromkeys(result.solver for result in comparison.results):
        runs = [result for result in comparison.results if result.solver == solver]
        has_own_schedule = any(run.schedule is not None and not run.inherited for run in runs)
        if has_own_schedule and solver not in ("dp", *ENGINES, *methods):
            clauses.append(_standing(comparison.case, runs, winner))
    return "; ".join(clauses)


def _standing(case: Case, runs: list[Result], optimal: Result) -> str:
    """How the runs of one solver compare with the optimal result."""
    solver = runs[0].solver
    subject = f"the best of {solver}"
    if solver == START:
        solver = subject = "the starting schedule"
    scores = [
        run.objective
        for run in runs
        if run.objective is not None and run.priority == optimal.priority
    ]
    if not scores or optimal.objective is None:
        return f"{solver} loses or moves more work than it"
    hits = scores.count(optimal.objective)
    if hits and len(runs) > 1:
        return f"{solver} reached it in {hits} of {len(runs)} seeds"
    if hits:
        return f"{solver} reached it"

    optimum = optimal.objective
    margin = distance(case, min(scores, key=lambda score: abs(score - optimum)), optimum)
    standing = f"{subject} is {margin} {'below' if case.maximise else 'above'} it"
    if baseline_objective(case) not in (None, optimum):
        return f"{standing}, as a share {gap_basis(case)}"
    return standing


def _best_without_proof(comparison: Comparison, winner: Result) -> str:
    """The best score, and how far from the optimum it can be."""
    case, best, bound = comparison.case, winner.objective, comparison.bound
    notation = Notation(case, [best], bound)
    finder = comparison.found_by
    if finder == START:
        finder = "the starting schedule"
    score = notation.score(best, comparison.best_error)
    found = f"The best schedule scores {with_unit(case, score)} ({finder})"
    if not comparison.settled and case.replan:
        return f"{found}; the fewest moves are not proven"
    if not comparison.settled:
        return f"{found}; the least lost work is not proven"
    if best is None or bound is None:
        return f"{found}; no solver gave a bound"

    limit = f"at least {notation.bound(bound)}"
    if case.maximise:
        limit = f"at most {notation.bound(bound)}"
    gap = f"{percent(shown_gap(case, best, bound))} {gap_basis(case)}"
    return f"{found}, with a gap of {gap}; the optimum is not proven, but is {limit}"


def _remarks(comparison: Comparison) -> Iterator[str]:
    """The sentences that follow the main finding."""
    was_searched = any(result.ending == "finished" for result in comparison.results)
    if comparison.status == "unknown" and was_searched and not comparison.interrupted:
        yield BEST_EFFORT_ADVICE.removesuffix(".")

    case = comparison.case
    if comparison.winner and any(each.is_sampled(case) for each in case.measures):
        yield "The risk is estimated by sampling, so no schedule can be proven the best"
    if comparison.best is not None and comparison.best_error:
        added = comparison.best - (baseline_objective(case) or 0.0)
        if added < 2 * comparison.best_error:
            yield "Maintenance adds no risk that the sample can show"

    spread = spread_of(comparison)
    if spread:
        yield _spread_sentence(case, spread)

    if isinstance(case.goal, ProductionCost) and not comparison.proven:
        yield from _added_cost(comparison)

    failed = [result.solver for result in comparison.results if result.status == "error"]
    if failed:
        yield f"There was an error in {listing(list(dict.fromkeys(failed)))}"

    if comparison.proven and (comparison.confirming or comparison.independent):
        yield from _agreement(comparison)
    elif comparison.proven:
        methods = provers(comparison)
        has_engines = any(result.solver in ENGINES for result in comparison.results)
        if has_engines and "dp" in methods and set(methods).isdisjoint(ENGINES):
            yield "For the engines' own proofs, use run --independent"


def _agreement(comparison: Comparison) -> Iterator[str]:
    """Which methods have each proven the optimum, and which engines have not."""
    optimal = [result for result in comparison.results if result.status == "optimal"]
    methods = [comparison.proven_by, *(result.proven_by for result in optimal)]
    agreeing = [method for method in dict.fromkeys(methods) if method and method != "bound"]
    engines = [each for each in comparison.results if each.solver in ENGINES]
    engines = [each for each in engines if each.solver not in agreeing and each.status != "error"]
    engines = [each for each in engines if each.ending != "declined"]
    # The provers share their bounds, so a proof by one of those is no second opinion.
    by_bound = [each.solver for each in engines if each.proven_by == "bound"]
    unfinished = [each.solver for each in engines if each.proven_by != "bound"]

    clauses = []
    if len(agreeing) > 1:
        clauses.append(f"{listing(agreeing)} agree, each by a proof of its own")
    if by_bound:
        verb = "agree" if len(by_bound) > 1 else "agrees"
        clauses.append(f"{listing(by_bound)} {verb}, by a bound that the exact solvers share")
    if unfinished:
        clauses.append(f"{listing(unfinished)} did not finish a proof")
    if clauses:
        yield "; ".join(clauses)


def _spread_sentence(case: Case, spread: Spread) -> str:
    own, least = spread_figures(spread)
    sentence = f"The reserve strays {own} MW from level (root mean square)"
    if not spread.mw or spread.least_mw is None:
        return sentence
    others = f"no schedule{bound_scope(case)}"
    if spread.least_mw == spread.mw:
        return f"{sentence}, and {others} can stray less"
    if not spread.least_mw:
        return f"{sentence}, and the bound does not rule out 0 MW"
    return f"{sentence}, and {others} can stray less than {least} MW"


def _added_cost(comparison: Comparison) -> Iterator[str]:
    """The score and its bound, less the cost with no maintenance, which dwarfs the rest."""
    case, winner, bound = comparison.case, comparison.winner, comparison.bound
    if winner is None or winner.objective is None or bound is None or not comparison.settled:
        return
    baseline = baseline_objective(case) or 0.0
    added, least = winner.objective - baseline, bound - baseline
    if least > 0:
        notation = Notation(case, [added], least)
        others = f"no schedule{bound_scope(case)} can add less than {notation.bound(least)}"
        yield f"Maintenance adds {notation.score(added)} to the cost, and {others}"


def bound_scope(case: Case) -> str:
    """Words to follow "no schedule", which say of which schedules a bound holds."""
    scope = " within the caps" if case.caps else ""
    if case.replan and can_lose_work(case):
        return f"{scope} that moves and loses as little work"
    if can_lose_work(case):
        return f"{scope} that loses as little work"
    return f"{scope} that moves as little" if case.replan else scope
