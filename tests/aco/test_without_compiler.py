"""With `NUMBA_DISABLE_JIT=1` each search runs in Python, which checks every index."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ppmso.aco.colony.protocol import Assignment, Trails
from ppmso.cases.generator import generate_weekly_case
from ppmso.models import evaluate
from tests.support.builders import answer_of
from tests.support.claims import assert_proves
from tests.support.extended_cases import COST_OBJECTIVES, extended_case
from tests.support.levelling import annealed
from tests.support.random_cases import OBJECTIVES, random_case, ranked


def assert_feasible(solver, case, **options):
    assert evaluate(case, answer_of(solver, case, **options).schedule).feasible


def levelling():
    for objective in OBJECTIVES:
        for flavour in ("rules", "replan"):
            case = replace(random_case(flavour, 1), objective=objective)
            assert_feasible("aco", case, evaluations=300)


def beam():

    search, _, outcome = annealed(generate_weekly_case(25, "ssr", seed=1), steps=800)
    trails = Trails(np.ones(len(search.mode_lost_work)), np.ones(search.placement_count))
    refined = search.prepare_ant(Assignment(1, 1500, trails, outcome, 1.0, parent=outcome))()
    assert refined.feasible
    assert refined.rank <= outcome.rank


def general():
    for objective in (*COST_OBJECTIVES, "lole", *OBJECTIVES):
        assert_feasible("aco", extended_case("minimum", objective, 0), evaluations=600)


def published():
    for solver in ("aco-eas", "aco-mmas"):
        assert_feasible(solver, random_case("rules", 1), evaluations=200, local_search=True)


def baselines():
    assert_feasible("greedy", random_case("level", 1))
    assert_feasible("anneal", random_case("level", 1), seconds=0.01)


def dp():
    from ppmso.models.dp import kernels

    calls = []
    start_job = kernels.start_job
    kernels.start_job = lambda *arguments: calls.append(1) or start_job(*arguments)
    for seed in range(6):
        case = replace(random_case("rules", seed), objective="ssr")
        _, optimum = ranked(case)[0]
        assert_proves("dp", case, optimum)
    assert calls


@pytest.mark.slow
@pytest.mark.parametrize("search", [levelling, beam, general, published, baselines, dp])
def test_a_search_runs_without_the_compiler(search):
    program = f"from {__name__} import {search.__name__} as search; search()"
    finished = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", program],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stderr
