"""A whole case as one MPS or LP file whose optimum is the case's objective."""

import tempfile
from dataclasses import replace
from pathlib import Path

import pyomo.environ as pyo

from ..models import Case, DeclinedError, Monitor
from ..models.bounds.patterns import enumerate_patterns
from ..models.integer.presolve import plainly_infeasible, without_idle_rows
from ..models.integer.translate import to_problem
from ..models.search.lexicographic import LexicographicSearch
from ..models.search.secant_cuts import all_secant_cuts
from ..models.search.sizing import size_objection
from ..models.search.solver import check_objective
from ..models.search.subproblem import Subproblem
from ..models.search.tightening import MODEL_PATTERNS
from .engine import HighsEngine
from .model import Model

LEAST_CUT_SECONDS = 120.0


def export_model(case: Case, file_format: str, formulation: str) -> tuple[str, Subproblem]:
    """The file's text, and the subproblem that it states. No tasks are merged, so start(n_d_t) is the nth task's."""
    check_objective(case)
    problem = to_problem(case)
    if objection := size_objection(problem, float("inf")):
        raise DeclinedError(objection)
    if plainly_infeasible(problem) or not problem.jobs:
        raise DeclinedError(
            "the case has no tasks, or plainly no schedule; `compare solve` says which"
        )
    cuts = problem.cut_range
    if problem.cut_first and cuts[0] < cuts[1]:
        least = LexicographicSearch(
            problem, HighsEngine(1), Monitor(LEAST_CUT_SECONDS), "auto"
        ).least_cut()
        if least is None:
            raise DeclinedError(
                "the least cut ranks first, and none was proven; `compare solve` says more"
            )
        cuts = least, least
    subproblem = Subproblem(
        problem,
        "level" if cuts[0] == cuts[1] else "product",
        cuts,
        formulation=formulation,
        unrounded=True,
    )
    if problem.objective == "ssr":
        lean = without_idle_rows(problem)
        patterns = None if subproblem.textbook else enumerate_patterns(lean, MODEL_PATTERNS)
        subproblem = (
            replace(subproblem, problem=lean, patterns=patterns)
            if patterns
            else replace(subproblem, secant_cuts=all_secant_cuts(subproblem.shape))
        )
    model = Model(subproblem)
    native, objective = model.native, model.objective
    scale = problem.scale * (problem.factor(cuts[0]) if subproblem.goal == "level" else 1)
    # Readers disagree on constants and on maximising, so the constant rides on a variable and the sense is fixed.
    native.one = pyo.Var(bounds=(1, 1))
    native.goal.expr = (
        float(abs(scale) * objective.unit) * native.goal.expr
        + float(abs(scale) * objective.offset) * native.one
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"model.{file_format}"
        options = {"symbolic_solver_labels": True} | (
            {"skip_objective_sense": True} if file_format == "mps" else {}
        )
        native.write(str(path), io_options=options)
        return path.read_text(), subproblem
