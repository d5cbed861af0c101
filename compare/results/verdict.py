"""The few sentences that sum up a comparison, and what its figures mean in MW or in money."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from typing import NamedTuple, Protocol

from ...models import Case, Result, Schedule, Task, evaluate
from ...models.availability import reserves
from ...models.objectives.built_in import ProductionCost, SumOfSquares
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

_BOUND_TOLERANCE = Fraction(1, 10**14)  # a bound arrives as a float, and may have been rounded up

PRECHECK = "precheck"  # stands as the solver of a result for which none had to run
START = "start"  # stands as the solver of the schedule that the user gave to begin from

INFEASIBLE = "No schedule can meet all the rules of this case."
BEST_EFFORT_ADVICE = "With --best-effort, solve and replan give the schedule that breaks least."

_SPREAD_DIGITS = 4


class Spread(NamedTuple):
    """How far the reserve strays from level.

    Attributes:
        mw: The root mean square of a schedule's reserve about its mean.
        least_mw: A bound on it for all schedules that lose and move no more work, if there is one.
    """

    mw: float
    least_mw: float | None


class Findings(Protocol):
    """What the verdict reads of a `Comparison`, which describes each of these."""

    @property
    def case(self) -> Case: ...
    @property
    def results(self) -> Sequence[Result]: ...
    @property
    def status(self) -> str: ...
    @property
    def winner(self) -> Result | None: ...
    @property
    def best(self) -> float | None: ...
    @property
    def best_error(self) -> float | None: ...
    @property
    def found_by(self) -> str | None: ...
    @property
    def bound(self) -> float | None: ...
    @property
    def settled(self) -> bool: ...
    @property
    def proven(self) -> bool: ...
    @property
    def proven_by(self) -> str | None: ...
    @property
    def independent(self) -> bool: ...
    @property
    def confirming(self) -> bool: ...
    @property
    def interrupted(self) -> bool: ...
    @property
    def contradictions(self) -> Sequence[str]: ...
    @property
    def best_effort(self) -> BestEffort | None: ...
    @property
    def unmet_caps(self) -> Sequence[UnmetCap]: ...


def verdict(findings: Findings) -> str:
    """What was established, by which method, and what it means in MW or in money."""
    return " ".join(verdict_sentences(findings))


def verdict_sentences(findings: Findings) -> list[str]:
    """The main finding, and then each remark on it."""
    if findings.contradictions:
        return [f"Contradiction: {findings.contradictions[0]}."]
    # A cap that is proven out of reach is named among the rules that collide.
    missed = [cap.describe(findings.case) for cap in findings.unmet_caps if not cap.impossible]
    if findings.best_effort:
        return [*_best_effort_sentences(findings, findings.best_effort), *missed]
    if findings.status == "infeasible":
        return [INFEASIBLE, *missed, BEST_EFFORT_ADVICE]
    finding = _main_finding(findings)
    if findings.interrupted:
        finding = f"Interrupted: {finding}"
    return [f"{finding}.", *missed, *(f"{remark}." for remark in _remarks(findings))]


def provers(findings: Findings) -> list[str]:
    """The methods that closed the gap, in words."""
    optimal = [result for result in findings.results if result.status == "optimal"]
    return _in_words([findings.proven_by, *(each.proven_by or each.solver for each in optimal)])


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


def spread_of(findings: Findings) -> Spread | None:
    """The best schedule's result in MW, where the objective is the sum of squared reserves."""
    case, winner = findings.case, findings.winner
    if winner is None or winner.schedule is None or findings.contradictions:
        return None
    if not case.has_load or not isinstance(case.goal, SumOfSquares):
        return None
    if winner.solver == PRECHECK:  # it is the only schedule without a move, so no other competes
        return reserve_spread(case, winner.schedule, None)
    return reserve_spread(case, winner.schedule, findings.bound)


def spread_figures(spread: Spread) -> tuple[str, str]:
    """The spread and its bound as text, which is the same only if they are."""
    digits = _SPREAD_DIGITS
    if spread.least_mw == spread.mw:
        return figure(spread.mw, digits), figure(spread.mw, digits)
    while digits < 10 and figure(spread.mw, digits) == figure(spread.least_mw, digits):
        digits += 1
    return figure(spread.mw, digits), figure(spread.least_mw, digits, ROUND_FLOOR)


def _best_effort_sentences(findings: Findings, best_effort: BestEffort) -> list[str]:
    """That there is no valid schedule, and what the one that is given breaks."""
    finding = INFEASIBLE
    if findings.status != "infeasible":
        finding = "No valid schedule was found, which does not show that none exists."
    if findings.interrupted:
        finding = f"Interrupted: {finding}"
    broken = f"The best effort has {broken_rules(best_effort.score.violations)}"
    if best_effort.least:
        sentences = [finding, f"{broken}, and it is proven that no schedule breaks less."]
    else:
        sentences = [finding, f"{broken}; a schedule that breaks less may exist."]

    lost = {period: float(mw) for period, mw in best_effort.lost_load_mw.items()}
    for period, short in _behind_links(findings.case, best_effort.schedule).items():
        lost[period] = max(short, lost.get(period, 0.0))
    if lost:
        most, where = number(max(lost.values()), 2), findings.case.name_periods(lost)
        sentences.append(f"Up to {most} MW of the peak load is not served, in {where}.")
    elif findings.case.has_load:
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


def _sampled_score(findings: Findings) -> str | None:
    """The best objective with its standard error, if it is sampled."""
    if findings.best is None or not findings.best_error:
        return None
    return with_error(findings.best, findings.best_error)


def _main_finding(findings: Findings) -> str:
    winner = findings.winner
    if winner is None:
        return "No schedule was found, which does not show that none exists"
    if winner.solver == PRECHECK:
        return _unchanged(findings.case, winner, _sampled_score(findings))
    if findings.proven:
        return _optimum(findings, winner)
    return _best_without_proof(findings, winner)


def _unchanged(case: Case, result: Result, sampled: str | None) -> str:
    """A replan in which nothing had to move."""
    assert result.schedule is not None
    score = sampled or figure(result.objective)
    # Only the rules matter here, and the case's own objective may be a slow simulation.
    if evaluate(replace(case, objective="ssr"), result.schedule).unavoidable:
        return f"The schedule breaks only rules that no new plan can keep, and scores {score}"
    return f"The schedule is still valid, and scores {score}"


def _optimum(findings: Findings, winner: Result) -> str:
    """The proven optimum, and how near each heuristic came."""
    methods = provers(findings)
    clauses = [optimum_clause(findings.case, winner.objective, methods)]
    for solver in dict.fromkeys(result.solver for result in findings.results):
        runs = [result for result in findings.results if result.solver == solver]
        has_own_schedule = any(run.schedule is not None and not run.inherited for run in runs)
        if has_own_schedule and solver not in ("dp", *ENGINES, *methods):
            clauses.append(_standing(findings.case, runs, winner))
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


def _best_without_proof(findings: Findings, winner: Result) -> str:
    """The best score, and how far from the optimum it can be."""
    case, best, bound = findings.case, winner.objective, findings.bound
    notation = Notation(case, [best], bound)
    finder = findings.found_by
    if finder == START:
        finder = "the starting schedule"
    score = _sampled_score(findings) or notation.score(best)
    found = f"The best schedule scores {with_unit(case, score)} ({finder})"
    if not findings.settled and case.replan:
        return f"{found}; the fewest moves are not proven"
    if not findings.settled:
        return f"{found}; the least lost work is not proven"
    if best is None or bound is None:
        return f"{found}; no solver gave a bound"

    limit = f"at least {notation.bound(bound)}"
    if case.maximise:
        limit = f"at most {notation.bound(bound)}"
    gap = f"{percent(shown_gap(case, best, bound))} {gap_basis(case)}"
    return f"{found}, with a gap of {gap}; the optimum is not proven, but is {limit}"


def _remarks(findings: Findings) -> Iterator[str]:
    """The sentences that follow the main finding."""
    was_searched = any(result.ending == "finished" for result in findings.results)
    if findings.status == "unknown" and was_searched and not findings.interrupted:
        yield BEST_EFFORT_ADVICE.removesuffix(".")

    if findings.winner and any(each.is_sampled(findings.case) for each in findings.case.measures):
        yield "The risk is estimated by sampling, so no schedule can be proven the best"
    if findings.best is not None and findings.best_error:
        added = findings.best - (baseline_objective(findings.case) or 0.0)
        if added < 2 * findings.best_error:
            yield "Maintenance adds no risk that the sample can show"

    spread = spread_of(findings)
    if spread:
        yield _spread_sentence(findings.case, spread)

    if isinstance(findings.case.goal, ProductionCost) and not findings.proven:
        yield from _added_cost(findings)

    failed = [result.solver for result in findings.results if result.status == "error"]
    if failed:
        yield f"There was an error in {listing(list(dict.fromkeys(failed)))}"

    if findings.proven and (findings.confirming or findings.independent):
        yield from _agreement(findings)
    elif findings.proven:
        methods = provers(findings)
        has_engines = any(result.solver in ENGINES for result in findings.results)
        if has_engines and "dp" in methods and set(methods).isdisjoint(ENGINES):
            yield "For the engines' own proofs, use run --independent"


def _agreement(findings: Findings) -> Iterator[str]:
    """Which methods have each proven the optimum, and which engines have not."""
    optimal = [result for result in findings.results if result.status == "optimal"]
    methods = [findings.proven_by, *(result.proven_by for result in optimal)]
    agreeing = [method for method in dict.fromkeys(methods) if method and method != "bound"]
    engines = [each for each in findings.results if each.solver in ENGINES]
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


def _added_cost(findings: Findings) -> Iterator[str]:
    """The score and its bound, less the cost with no maintenance, which dwarfs the rest."""
    case, winner, bound = findings.case, findings.winner, findings.bound
    if winner is None or winner.objective is None or bound is None or not findings.settled:
        return
    baseline = baseline_objective(case) or 0.0
    added, least = winner.objective - baseline, bound - baseline
    if least > 0:
        notation = Notation(case, [added], least)
        others = f"no schedule{bound_scope(case)} can add less than {notation.bound(least)}"
        yield f"Maintenance adds {notation.score(added)} to the cost, and {others}"


def bound_scope(case: Case) -> str:
    """Words to follow "no schedule", which say of which schedules a bound holds."""
    verbs = []
    if case.replan:
        verbs.append("moves")
    if can_lose_work(case):
        verbs.append("cuts")
    scope = " within the caps" if case.caps else ""
    if not verbs:
        return scope
    return f"{scope} that {listing(verbs)} as little"


def reserve_spread(case: Case, schedule: Schedule, bound: float | None) -> Spread:
    """The spread of a valid schedule, and the least that a bound on the squared reserves allows.

    Over T periods, their sum is T × (mean² + spread²), where the spread is the reserve's root mean
    square about its mean. Schedules hardly change the mean, which is why even a poor one has a
    small gap. A bound B on the sum gives spread² ≥ B / T − mean².

    Lost work raises the mean, and may multiply the objective by (cut + 1). So the claim is made
    only of schedules that lose no more than the given one, with the largest factor and the largest
    mean² that any of them can have.
    """
    reserve = reserves(case, schedule)
    mean = sum(reserve, Fraction(0)) / case.periods
    squares = sum((each * each for each in reserve), Fraction(0))
    spread = math.sqrt(squares / case.periods - mean**2)
    if bound is None:
        return Spread(spread, None)

    cut = sum(task.cut(schedule.by_task[task.name].work) for task in case.tasks)
    factor = cut + 1
    if case.cut_first:
        factor = 1
    least_squares = Fraction(bound) * (1 - _BOUND_TOLERANCE) / factor
    if bound == float(squares * factor):
        least_squares = squares

    extreme_means = _extreme_means(case, schedule, mean, cut)
    least_variance = least_squares / case.periods - max(each**2 for each in extreme_means)
    return Spread(spread, math.sqrt(max(float(least_variance), 0.0)))


def _extreme_means(
    case: Case, schedule: Schedule, mean: Fraction, cut: int
) -> tuple[Fraction, Fraction]:
    """Limits below and above on the mean reserve of schedules that lose at most this work."""
    free_tasks = [task for task in case.tasks if task.name not in case.known_outages]
    taken = most = least_uncut = Fraction(0)  # in MW × periods
    for task in free_tasks:
        own = schedule.by_task[task.name].periods
        stretches = _reserve_taken(case, task)
        taken += sum(mw * sum(map(periods.__contains__, own)) for periods, mw in stretches.items())
        most += max(stretches.values()) * max(task.durations)
        least_uncut += min(stretches.values()) * _shortest_uncut(task)
    least = least_uncut - _most_saved(case, free_tasks, cut)
    return mean + (taken - most) / case.periods, mean + (taken - least) / case.periods


def _reserve_taken(case: Case, task: Task) -> dict[range, Fraction]:
    """The MW that a task would take from the system's reserve, in each stretch of one rating."""
    unit = case.unit_by_name.get(task.unit)
    taken = {}
    for periods, rating in case.rated_stretches(task.unit):
        lost = unit.firm(rating) - unit.firm(rating - task.takes(rating)) if unit else Fraction(0)
        taken[periods] = lost
    return taken


def _most_saved(case: Case, tasks: list[Task], cut: int) -> Fraction:
    """A bound on the MW × periods that lost work can save: the fractional knapsack's optimum."""

    def saved_by_a_period(task: Task) -> Fraction:
        return min(_reserve_taken(case, task).values()) * _shortest_uncut(task) / task.duration

    saved = Fraction(0)
    for task in sorted(tasks, key=saved_by_a_period, reverse=True):
        deepest_cut = task.cut(min(task.durations))
        if task.can_defer:
            deepest_cut = task.duration
        periods = min(cut, deepest_cut)
        saved += periods * saved_by_a_period(task)
        cut -= periods
    return saved


def _shortest_uncut(task: Task) -> int:
    """The normal duration or, if that depends on the start, the shortest at any start."""
    return min(duration for duration in task.durations if not task.cut(duration))
