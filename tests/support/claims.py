"""Holding all that an exact solver claims to a known optimum."""

from fractions import Fraction

from ppmso.compare.registry import BUILT_IN, load_solver
from ppmso.models import Monitor, Request, evaluate
from ppmso.models.forms import CostForm
from ppmso.models.translation import to_problem

FLOAT_ROUNDING = Fraction(1, 10**12)


def answers_of(solver, case, *, seconds=None, start=None, use_dp=True, **parameters):
    """Every answer that a solver reports, with its final one last."""
    answers = []
    request = Request(start=start, use_dp=use_dp, parameters=parameters)
    monitor = Monitor(seconds, answers.append)
    answers.append(load_solver(BUILT_IN[solver]).solve(case, request, monitor))
    return answers


def wrong_claims(case, optimum, answers):
    """What is untrue in some answers, given an optimal schedule, or None if there is none."""
    final = answers[-1]
    if optimum is None:
        return ["gives a schedule where there is none"] if final.schedule else []

    wrong = []
    best = evaluate(case, optimum)
    sign = -1 if case.maximise else 1
    in_floats = isinstance(to_problem(case).form, CostForm)
    rounding = FLOAT_ROUNDING * abs(best.objective) if in_floats else 0
    for answer in answers:
        if answer.bound is not None and sign * (answer.bound - best.objective) > rounding:
            wrong.append(f"its bound {float(answer.bound)} passes {float(best.objective)}")
    if final.schedule is None:
        return [*wrong, "calls a feasible case infeasible"] if final.proven else wrong

    score = evaluate(case, final.schedule)
    if not score.feasible:
        return [*wrong, "gives a schedule that breaks a rule"]
    if final.objective is not None and abs(final.objective - score.objective) > rounding:
        wrong.append(f"scores {float(score.objective)} as {float(final.objective)}")
    if final.settled and score.priority != best.priority:
        wrong.append(f"calls {score.priority} the least, which is {best.priority}")
    if final.proven and abs(score.objective - final.bound) > 3 * rounding:
        wrong.append(f"calls {float(score.objective)} optimal at a bound of {float(final.bound)}")
    return wrong


def assert_proves(solver, case, optimum, **options):
    """Check that a solver proves the optimum, or that there is none. Return its final answer."""
    answers = answers_of(solver, case, **options)
    assert wrong_claims(case, optimum, answers) == []
    assert answers[-1].proven
    return answers[-1]
