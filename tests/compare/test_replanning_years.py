"""Replanning with ratings, weather years, caps and links, held to brute force."""

from dataclasses import replace

import pytest

from ppmso.compare import replan
from ppmso.compare.api import as_replan
from ppmso.models import Rating, evaluate
from tests.compare.infeasibility.test_years_and_grids import two_towns
from tests.support.builders import task
from tests.support.extended_cases import ranked_schedules
from tests.support.year_cases import with_binding_cap, year_case

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:the objective")]


def newly_capped(seed):
    case = year_case(seed, "total_cost")
    return case, with_binding_cap(case, "lost_profit")


def newly_derated(seed):
    case = year_case(seed, "requests")
    return case, replace(case, ratings=[*case.ratings, Rating("E", 3, 3, 0), Rating("A", 3, 3, 20)])


def with_a_link_out(seed):
    case = replace(two_towns([task("E", 1, requested_start=3)]), objective="requests")
    fault = task("fault", 1, unit="tie", fixed_start=3)
    return case, replace(case, tasks=[*case.tasks, fault])


@pytest.mark.parametrize("change", [newly_capped, newly_derated, with_a_link_out])
def test_it_moves_as_few_tasks_as_any_valid_schedule(change):
    for seed in range(30):
        before, after = change(seed)
        for _, old in ranked_schedules(before)[:1]:
            case = as_replan(after, old, now=2)
            ranked = ranked_schedules(case)
            if ranked and (best := evaluate(case, ranked[0][1])).moved:
                result = replan(after, old, now=2, time_limit=600, threads=2)
                assert result.status == "optimal"
                assert evaluate(case, result.schedule).rank == best.rank
                return
    pytest.fail("no change forced a move")
