"""Engines other than HiGHS. CBC and GLPK come from the system's packages."""

import shutil

import pytest

from tests.support.claims import assert_proves
from tests.support.extended_cases import COST_OBJECTIVES, extended_case, ranked_schedules
from tests.support.random_cases import random_case


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "program"), [("cbc", "cbc"), ("glpk", "glpsol")])
def test_another_engine_proves_the_optimum(engine, program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    cases = [random_case("rules", seed) for seed in range(6)]
    cases += [extended_case("plain", objective, 0) for objective in COST_OBJECTIVES]
    for turn, case in enumerate(cases):
        _, optimum = ranked_schedules(case)[0]
        formulation = ["reduced", "plain"][turn % 2]
        assert_proves("mip", case, optimum, engine=engine, formulation=formulation)
    for seed in range(3):
        assert_proves("mip", random_case("rules", seed, feasible=False), None, engine=engine)
