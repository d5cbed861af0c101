"""What the exact solvers report: who made a proof, root bounds, others' schedules and limits."""

import logging
import subprocess
import sys
from dataclasses import replace

import pytest

from ppmso.cases import load_case
from ppmso.cp import CpSolver
from ppmso.mip import MipSolver
from ppmso.models import DeclinedError, Monitor, Request, evaluate
from ppmso.models.search import engine as sizing
from ppmso.models.search.engine import EngineOutcome
from ppmso.models.search.solver import solve_exactly
from ppmso.models.translation import to_plan
from tests.support.builders import schedule_of, small_case, task
from tests.support.claims import answers_of, assert_proves, wrong_claims
from tests.support.extended_cases import extended_case, ranked_schedules
from tests.support.random_cases import ranked

engines = pytest.mark.parametrize("solver", ["mip", "cp"])


def uneven_case():
    """Outages that no schedule can level, so that no quick bound is met."""
    capacities = {"a": 70, "b": 50, "c": 40, "d": 30, "rest": 200}
    tasks = [task("a", 2), task("b", 2), task("c", 3), task("d", 1)]
    return small_case(capacities, tasks, [100, 135, 110, 160, 120])


def optimum_of(case):
    _, schedule = ranked(case)[0]
    return schedule


@engines
def test_an_engine_is_credited_with_its_own_proof(solver):
    case = uneven_case()
    assert assert_proves(solver, case, optimum_of(case), formulation="plain").proven_by == solver


@pytest.mark.slow
@engines
def test_the_dynamic_programme_is_credited_where_no_engine_ran(solver):
    assert answers_of(solver, load_case("21unit"))[-1].proven_by == "dp"


@engines
def test_a_schedule_that_meets_a_relaxation_is_credited_to_the_bound(solver):
    case = small_case({"a": 10, "b": 10}, [task("a", 1), task("b", 1)], [5, 5])
    level = schedule_of(case, a=1, b=2)
    assert assert_proves(solver, case, level, start=level, use_dp=False).proven_by == "bound"


@pytest.mark.slow
def test_without_the_dynamic_programme_it_is_not_even_imported():
    script = (
        "import sys\n"
        "from tests.support.claims import answers_of\n"
        "from tests.support.random_cases import random_case\n"
        "for solver in ('mip', 'cp'):\n"
        "    assert answers_of(solver, random_case('rules', 0), use_dp=False)[-1].proven\n"
        "assert not [name for name in sys.modules if name.startswith('ppmso.models.dp')]\n"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


class WaitingEngine:
    """Finds nothing, while another solver's schedule arrives."""

    name = "waiting"

    def __init__(self, monitor, arriving):
        self.cutoffs = []
        self.handed = []
        self._monitor = monitor
        self._arriving = list(arriving)

    def relax(self, subproblem, monitor):
        return None

    def solve(self, subproblem, monitor):
        self.cutoffs.append(subproblem.at_most)
        if self._arriving:
            self._monitor.incumbent = self._arriving.pop(0)
            monitor.should_stop()
            self.handed.append(monitor.better_plan())
        return EngineOutcome(finished=False)


def test_another_solvers_schedule_becomes_the_cutoff():
    case = uneven_case()
    _, worst = ranked(case)[-1]
    best = optimum_of(case)
    monitor = Monitor()
    engine = WaitingEngine(monitor, [best])
    parameters = {"formulation": "plain"}
    answer = solve_exactly(case, Request(start=worst), monitor, parameters, engine=engine)

    assert engine.handed == [dict(enumerate(to_plan(case, best)))]
    first_cutoff, second_cutoff = engine.cutoffs
    assert second_cutoff < first_cutoff
    assert answer.schedule == best
    assert not answer.proven


def test_a_schedule_that_breaks_a_rule_is_no_cutoff():
    case = replace(uneven_case(), min_reserve_mw=[150] * 5)
    crowded = schedule_of(case, a=1, b=1, c=1, d=1)
    assert not evaluate(case, crowded).feasible
    monitor = Monitor()
    monitor.incumbent = crowded
    answer = MipSolver().solve(case, Request(use_dp=False), monitor)
    assert wrong_claims(case, optimum_of(case), [answer]) == []


@engines
@pytest.mark.parametrize("objective", ["lvl", "production_cost", "scenario_risk"])
def test_a_model_that_is_too_large_gives_the_quick_bound(objective, solver, monkeypatch):
    monkeypatch.setattr(sizing, "MOST_TERMS", 0)
    case = replace(extended_case("plain", objective, 0), cut_policy="product")
    _, optimum = ranked_schedules(case)[0]
    answers = answers_of(solver, case, formulation="plain")
    assert wrong_claims(case, optimum, answers) == []
    assert "too large" in answers[-1].message
    assert answers[-1].root_solved
    assert answers[-1].bound is not None


@pytest.mark.parametrize("solver", [MipSolver(), CpSolver()])
def test_a_risk_or_a_function_is_declined_with_the_reason(solver):
    with pytest.raises(DeclinedError, match="convolution of outage probabilities"):
        solver.prepare(extended_case("plain", "eue", 0))
    with pytest.raises(DeclinedError, match="Python function"):
        solver.prepare(replace(uneven_case(), objective=lambda schedule: 0.0))


@pytest.mark.parametrize(("solver", "engine"), [("mip", "HiGHS"), ("cp", "CP-SAT")])
def test_an_engines_own_log_goes_to_the_logger_alone(solver, engine, caplog, capfd):
    with caplog.at_level(logging.DEBUG, logger="ppmso"):
        answers_of(solver, uneven_case(), formulation="plain")
    assert sum(message.startswith(f"{engine}: ") for message in caplog.messages) > 5
    assert capfd.readouterr().out == ""
