"""Engines other than HiGHS. CBC and GLPK come from the system's packages."""

import shutil

import pyomo.environ as pyo
import pytest

from ppmso.mip.other_engine import time_limit
from tests.support.claims import assert_proves
from tests.support.extended_cases import COST_OBJECTIVES, extended_case, ranked_schedules
from tests.support.random_cases import random_case


@pytest.mark.slow
@pytest.mark.parametrize(
    ("engine", "program"), [("cbc", "cbc"), ("glpk", "glpsol"), ("appsi_highs", "")]
)
def test_another_engine_proves_the_optimum(engine, program):
    if program and not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    cases = [random_case("rules", seed) for seed in range(6)]
    cases += [extended_case("plain", objective, 0) for objective in COST_OBJECTIVES]
    for turn, case in enumerate(cases):
        _, optimum = ranked_schedules(case)[0]
        formulation = ["reduced", "plain"][turn % 2]
        assert_proves("mip", case, optimum, engine=engine, formulation=formulation)
    for seed in range(3):
        assert_proves("mip", random_case("rules", seed, feasible=False), None, engine=engine)


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("appsi_cbc", None),
        ("appsi_gurobi", None),
        ("appsi_highs", None),
        ("mosek_direct", "dparam.optimizer_max_time"),
        ("xpress_direct", "timelimit"),
        ("glpk", "tmlim"),
    ],
)
def test_every_interface_gets_the_time_limit(name, option):
    solver = pyo.SolverFactory(name)
    arguments = time_limit(name, solver, 7)
    if option is None:
        assert arguments == {"timelimit": 7}
    else:
        assert solver.options[option] == 7
