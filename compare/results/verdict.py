"""The few sentences that sum up a comparison."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_FLOOR
from typing import Protocol

from ...models import Case, Result, evaluate
from ...models.money import production_costs
from ...models.objectives.production_cost import ProductionCost
from ...models.objectives.ssr import SumOfSquares
from ...models.result import gap_percent
from ...models.text import counted, listing, number
from .best_effort import BestEffort
from .figures import Notation, can_cut, figure, percent
from .spread import Spread, reserve_spread

PRECHECK = "precheck"  # stands as the solver of a result for which none had to run
START = "start"  # stands as the solver of the schedule that the user gave to begin from

INFEASIBLE = "No schedule can meet all the rules of this case."
BEST_EFFORT_ADVICE = "With --best-effort, solve and replan give the schedule that breaks least."

ENGINES = ("mip", "cp")
_SPREAD_DIGITS = 4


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
    def interrupted(self) -> bool: ...
    @property
    def contradictions(self) -> Sequence[str]: ...
    @property
    def best_effort(self) -> BestEffort | None: ...


def verdict(findings: Findings) -> str:
    """What was established, by which method, and what it means in MW or in money."""
    return " ".join(verdict_sentences(findings))


def verdict_sentences(findings: Findings) -> list[str]:
    """The main finding, and then each remark on it."""
    if findings.contradictions:
        return [f"Contradiction: {findings.contradictions[0]}."]
    if findings.best_effort:
        return _best_effort_sentences(findings, findings.best_effort)
    if findings.status == "infeasible":
        return [INFEASIBLE, BEST_EFFORT_ADVICE]
    finding = _main_finding(findings)
    if findings.interrupted:
        finding = f"Interrupted: {finding}"
    return [f"{sentence}." for sentence in (finding, *_remarks(findings))]


def provers(findings: Findings) -> list[str]:
    """The methods that closed the gap, in words."""
    optimal = [result for result in findings.results if result.status == "optimal"]
    methods = [findings.proven_by, *(result.proven_by or result.solver for result in optimal)]
    names = [method for method in dict.fromkeys(methods) if method and method != "bound"]
    return names or ["a bound that the schedule meets"]


def spread_of(findings: Findings) -> Spread | None:
    """The best schedule's result in MW, where the objective is the sum of squared reserves."""
    case, winner = findings.case, findings.winner
    if winner is None or winner.schedule is None or findings.contradictions:
        return None
    if not case.has_load or not isinstance(case.goal, SumOfSquares):
        return None
    if winner.solver == PRECHECK:  # it is the only schedule without a move, so it has no rival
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
    broken = f"The best effort has {counted(len(best_effort.score.violations), 'broken rule')}"
    if best_effort.least:
        sentences = [finding, f"{broken}, and it is proven that no schedule breaks less."]
    else:
        sentences = [finding, f"{broken}; a schedule that breaks less may exist."]

    lost = best_effort.lost_load_mw
    if lost:
        most, where = number(max(lost.values()), 2), findings.case.name_periods(lost)
        sentences.append(f"Up to {most} MW of the peak load is not served, in {where}.")
    elif findings.case.has_load:
        sentences.append("All the load is served.")
    return sentences


def _main_finding(findings: Findings) -> str:
    winner = findings.winner
    if winner is None:
        return "No schedule was found, which does not show that none exists"
    if winner.solver == PRECHECK:
        return _unchanged(findings.case, winner)
    if findings.proven:
        return _optimum(findings, winner)
    return _best_without_proof(findings, winner)


def _unchanged(case: Case, result: Result) -> str:
    """A replan in which nothing had to move."""
    assert result.schedule is not None
    score = figure(result.objective)
    # Only the rules matter here, and the case's own objective may be a slow simulation.
    if evaluate(replace(case, objective="ssr"), result.schedule).unavoidable:
        return f"The schedule breaks only rules that no new plan can keep, and scores {score}"
    return f"The schedule is still valid, and scores {score}"


def _optimum(findings: Findings, winner: Result) -> str:
    """The proven optimum, and how near each heuristic came."""
    subject = "The optimum"
    if findings.case.replan:
        subject = "With the fewest moves, the optimum"
    methods = provers(findings)
    clauses = [f"{subject} is {figure(winner.objective)}, proven by {listing(methods)}"]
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
        return f"{solver} cuts or moves more than it"
    hits = scores.count(optimal.objective)
    if hits and len(runs) > 1:
        return f"{solver} reached it in {hits} of {len(runs)} seeds"
    if hits:
        return f"{solver} reached it"

    optimum = optimal.objective
    distance = min(abs(score - optimum) for score in scores)
    margin = figure(distance)
    if optimum:
        margin = percent(100 * distance / abs(optimum))
    if case.maximise:
        return f"{subject} is {margin} below it"
    return f"{subject} is {margin} above it"


def _best_without_proof(findings: Findings, winner: Result) -> str:
    """The best score, and how far from the optimum it can be."""
    case, best, bound = findings.case, winner.objective, findings.bound
    notation = Notation(case, [best], bound)
    finder = findings.found_by
    if finder == START:
        finder = "the starting schedule"
    found = f"The best schedule scores {notation.score(best)} ({finder})"
    if not findings.settled and case.replan:
        return f"{found}; the fewest moves are not proven"
    if not findings.settled:
        return f"{found}; the least cut is not proven"
    if best is None or bound is None:
        return f"{found}; no solver gave a bound"

    limit = f"at least {notation.bound(bound)}"
    if case.maximise:
        limit = f"at most {notation.bound(bound)}"
    # The optimum lies between the two. If they have one sign, the distance to it, as a share of
    # it, is greatest where it equals the bound. Otherwise it may be zero, and no share is true.
    has_one_sign = min(best, bound) > 0 or max(best, bound) < 0
    if has_one_sign and abs(best - bound) < abs(bound):
        share = percent(100 * abs(best - bound) / abs(bound)).removeprefix("<")
        return f"{found}, within {share} of the optimum, which is not proven but is {limit}"
    gap = percent(gap_percent(best, bound))
    return f"{found}, with a gap of {gap}; the optimum is not proven, but is {limit}"


def _remarks(findings: Findings) -> Iterator[str]:
    """The sentences that follow the main finding."""
    was_searched = any(result.ending == "finished" for result in findings.results)
    if findings.status == "unknown" and was_searched and not findings.interrupted:
        yield BEST_EFFORT_ADVICE.removesuffix(".")

    spread = spread_of(findings)
    if spread:
        yield _spread_sentence(findings.case, spread)

    if isinstance(findings.case.goal, ProductionCost) and not findings.proven:
        yield from _added_cost(findings)

    failed = [result.solver for result in findings.results if result.status == "error"]
    if failed:
        yield f"There was an error in {listing(list(dict.fromkeys(failed)))}"

    if findings.proven and not findings.independent:
        methods = provers(findings)
        has_engines = any(result.solver in ENGINES for result in findings.results)
        if has_engines and "dp" in methods and set(methods).isdisjoint(ENGINES):
            yield "For the engines' own proofs, use run --independent"


def _spread_sentence(case: Case, spread: Spread) -> str:
    own, least = spread_figures(spread)
    sentence = f"The reserve strays {own} MW from level (root mean square)"
    if not spread.mw or spread.least_mw is None:
        return sentence
    rivals = f"no schedule{rival_limits(case)}"
    if spread.least_mw == spread.mw:
        return f"{sentence}, and {rivals} can stray less"
    if not spread.least_mw:
        return f"{sentence}, and the bound does not rule out 0 MW"
    return f"{sentence}, and {rivals} can stray less than {least} MW"


def _added_cost(findings: Findings) -> Iterator[str]:
    """The score and its bound, less the cost with no maintenance, which dwarfs the rest."""
    case, winner, bound = findings.case, findings.winner, findings.bound
    if winner is None or winner.objective is None or bound is None or not findings.settled:
        return
    baseline = float(sum(production_costs(case)))
    added, least = winner.objective - baseline, bound - baseline
    if least > 0:
        notation = Notation(case, [added], least)
        rivals = f"no schedule{rival_limits(case)} can add less than {notation.bound(least)}"
        yield f"Maintenance adds {notation.score(added)} to the cost, and {rivals}"


def rival_limits(case: Case) -> str:
    """Words to follow "no schedule", which say of which schedules a bound holds."""
    verbs = []
    if case.replan:
        verbs.append("moves")
    if can_cut(case):
        verbs.append("cuts")
    if not verbs:
        return ""
    return f" that {listing(verbs)} as little"
