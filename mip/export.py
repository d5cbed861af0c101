"""A whole case as one MPS or LP file whose optimum is the case's objective."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pyomo.environ as pyo

from ..models import Case, DeclinedError, InputError, Monitor
from ..models.bounds.patterns import enumerate_patterns
from ..models.integer.presolve import binding_rows, plainly_infeasible, without_idle_rows
from ..models.integer.problem import BASE, PRODUCT, Problem
from ..models.search.engine import too_large
from ..models.search.lexicographic import LexicographicSearch
from ..models.search.reductions import MODEL_PATTERNS
from ..models.search.solver import check_objective
from ..models.search.tightening import lattice_of
from ..models.terms.subproblem import Subproblem
from ..models.translation import to_problem
from .engine import HighsEngine, Matrix
from .strengthening import LARGEST_AMOUNT, SAFETY, USUAL_TOLERANCE, Objective, StrengthenedModel

PRIORITY_SECONDS = 120.0  # to prove the moves and the lost work that rank before the objective
LARGEST_NUMBER = 1e15  # engines refuse a larger one, or take it as infinite


class ExportedModel(NamedTuple):
    """The text of a model's file, and what its user should be told about it."""

    text: str
    notes: list[str]


def export_model(case: Case, file_format: str, formulation: str) -> ExportedModel:
    """State a case exactly. No tasks are merged, so `start(n_d_t)` belongs to the nth task.

    Args:
        case: The problem.
        file_format: "mps" or "lp".
        formulation: "auto" uses period patterns where they are few, and "plain" never does.

    Raises:
        DeclinedError: If no model of a size and a range that engines accept can state the case.
        InputError: If the temporary folder, which Pyomo writes to, is full.
    """
    check_objective(case)
    problem = to_problem(case)
    reason = too_large(problem, float("inf"))
    if reason:
        raise DeclinedError(reason)
    if plainly_infeasible(problem) or not problem.jobs:
        raise DeclinedError(
            "the case has no tasks, or plainly no schedule; `compare solve` says which"
        )

    subproblem = _whole_case(problem, formulation)
    model = StrengthenedModel(subproblem)
    least_lost, _ = subproblem.lost_range
    scale = abs(problem.scale)
    if subproblem.goal == BASE:
        scale *= problem.factor(least_lost)
    # Readers disagree on constants and on maximising, so the constant rides on a variable.
    native, objective = model.native, Objective(model)
    native.one = pyo.Var(bounds=(1, 1))
    constant = float(scale * objective.offset) * native.one
    native.goal.expr = float(scale * objective.unit) * native.goal.expr + constant
    if Matrix(native).largest >= LARGEST_NUMBER:
        raise DeclinedError("its numbers pass 15 digits, which engines refuse; use larger units")

    notes = _notes(case, subproblem)
    doubt = SAFETY * USUAL_TOLERANCE * objective.sensitivity
    too_fine = doubt > lattice_of(subproblem).granularity
    if too_fine or _has_fine_rows(problem):
        notes.append(
            "The case has more digits than a floating-point solver can tell apart. Its optimum may "
            f"be off by about {float(scale * doubt):.1g}, and its schedule may miss a limit by a "
            "rounding: rescore it with `compare check`."
        )
    return ExportedModel(_text(native, file_format), notes)


def _whole_case(problem: Problem, formulation: str) -> Subproblem:
    """The one subproblem whose least goal is the case's optimum."""
    subproblem = Subproblem(problem, BASE, problem.lost_range)
    least, most = problem.lost_range
    if problem.is_replan or (problem.lost_work_first and least < most):
        search = LexicographicSearch(problem, Monitor(PRIORITY_SECONDS), engine=HighsEngine(1))
        settled = search.settle()
        if settled is None:
            raise DeclinedError(
                "the least lost work or the fewest moves rank first, and none was proven; "
                "`compare solve` says more"
            )
        subproblem = settled
    subproblem = replace(subproblem, formulation=formulation, exact=True)
    least, most = subproblem.lost_range
    if least < most:
        subproblem = replace(subproblem, goal=PRODUCT)

    if subproblem.textbook or problem.form.in_floats:
        return subproblem
    # Period patterns take the place of secants, if they are few and the terms give them costs.
    lean = without_idle_rows(problem)
    patterned = replace(subproblem, problem=lean, patterns=enumerate_patterns(lean, MODEL_PATTERNS))
    if patterned.patterns and problem.form.terms(patterned).pattern_costs:
        return patterned
    return subproblem


def _notes(case: Case, subproblem: Subproblem) -> list[str]:
    """How the model's statement differs from the case's."""
    notes = []
    if subproblem.most_moves is not None:
        notes.append(
            f"At most {subproblem.most_moves} tasks move, which is proven to be the least."
        )
    if case.cut_first and subproblem.lost_range != subproblem.problem.lost_range:
        lost_work, _ = subproblem.lost_range
        notes.append(f"The lost work is fixed at {lost_work}, which was proven to be the least.")
    if case.maximise:
        notes.append(f"The model minimises the negative of the {case.goal.description}.")
    return notes


def _has_fine_rows(problem: Problem) -> bool:
    """Whether one step of some row is within an engine's tolerance of a job's amount."""
    binding = binding_rows(problem)
    for job in problem.jobs:
        for row, amount in job.peak_usage().items():
            if row in binding and amount > LARGEST_AMOUNT:
                return True
    return False


def _text(native: Any, file_format: str) -> str:
    options = {"symbolic_solver_labels": True}
    if file_format == "mps":
        options["skip_objective_sense"] = True
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / f"model.{file_format}"
            native.write(str(path), io_options=options)
            return path.read_text()
    except OSError as error:
        raise InputError(
            f"cannot write the model to the temporary folder: {error.strerror or error}. "
            "Free some space there, or set TMPDIR to another folder."
        ) from error
