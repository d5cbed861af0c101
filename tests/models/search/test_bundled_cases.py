"""The known optima of the bundled cases, and what proves them."""

from fractions import Fraction

import pytest

from ppmso.cases import load_case
from ppmso.models import evaluate
from tests.support.builders import answer_of
from tests.support.claims import answers_of

pytestmark = pytest.mark.slow

OPTIMA = {
    "21unit": Fraction(13_664_879),
    "22unit": Fraction(34_406, 676),
    "21unit-mod": Fraction("6926375.1576375"),
    "22unit-mod": Fraction(197_480_250, 169_000),
    "32unit": Fraction(33_624_648),
}


@pytest.mark.parametrize("name", OPTIMA)
def test_the_colony_finds_the_optimum_and_an_exact_solver_proves_it(name):
    case = load_case(name)
    found = answer_of("aco", case)
    assert evaluate(case, found.schedule).objective == OPTIMA[name]
    assert found.bound < OPTIMA[name]
    proof = answer_of("mip", case, start=found.schedule)
    assert (proof.proven, proof.bound) == (True, OPTIMA[name])


@pytest.mark.parametrize("solver", ["mip", "cp"])
def test_an_engine_makes_the_proof_itself_from_a_cold_start(solver):
    case = load_case("21unit-mod")
    answer = answers_of(solver, case, use_dp=False)[-1]
    assert answer.proven_by == solver
    assert evaluate(case, answer.schedule).objective == OPTIMA["21unit-mod"]


@pytest.mark.parametrize("solver", ["mip", "cp"])
@pytest.mark.parametrize("name", ["21unit", "22unit"])
def test_an_engine_proves_the_papers_case_by_itself_from_the_optimum(name, solver):
    case = load_case(name)
    start = answer_of("dp", case).schedule
    answer = answers_of(solver, case, seconds=600, start=start, use_dp=False)[-1]
    assert (answer.proven_by, answer.bound) == (solver, OPTIMA[name])
