"""Generated fleets repeat for a seed, and the colony finds the schedule that they promise."""

import pytest

from ppmso.cases import generate_case
from ppmso.cases.generator import generate_weekly_case
from ppmso.models import InputError, evaluate
from tests.support.builders import answer_of


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(1, 1), (7, 12), (40, 52), (150, 365)])
@pytest.mark.parametrize("tightness", [0, 1])
def test_generated_fleets_repeat_and_have_a_schedule(shape, tightness):
    case = generate_case(*shape, tightness, seed=3)
    assert case == generate_case(*shape, tightness, seed=3)
    assert case.units != generate_case(*shape, tightness, seed=4).units
    assert (len(case.units), case.periods) == shape
    assert evaluate(case, answer_of("aco", case, evaluations=300_000).schedule).feasible


@pytest.mark.slow
@pytest.mark.parametrize("units", [1, 30, 100])
def test_weekly_fleets_have_a_schedule_and_do_not_depend_on_the_objective(units):
    case = generate_weekly_case(units, "lvl", seed=3)
    assert case.tasks == generate_weekly_case(units, "ssr", seed=3).tasks
    assert evaluate(case, answer_of("aco", case, evaluations=100_000).schedule).feasible


def test_a_fleet_past_the_limit_is_refused():
    with pytest.raises(InputError, match="1,000,000 units is past the limit of 20,000"):
        generate_case(10**6)
