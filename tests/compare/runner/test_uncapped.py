"""The bound of a case without its caps."""

from dataclasses import replace

import pytest

from ppmso.compare.runner.uncapped import WithoutCaps
from ppmso.models import DeclinedError, Monitor, Request, evaluate
from tests.support.extended_cases import ranked_schedules
from tests.support.year_cases import with_binding_cap, year_case


def case_with(can_defer):
    case = year_case(1, "requests")
    return replace(case, tasks=[replace(each, can_defer=can_defer) for each in case.tasks])


@pytest.mark.slow
def test_it_gives_the_bound_and_no_schedule_that_breaks_a_cap():
    case = case_with(can_defer=False)
    optimum = evaluate(case, ranked_schedules(case)[0][1]).objective
    heard = []
    capped = with_binding_cap(case, "eue")
    answer = WithoutCaps().solve(capped, Request(), Monitor(600, heard.append))
    assert answer.bound == optimum
    assert not any(each.schedule or each.proven for each in (*heard, answer))
    assert WithoutCaps().solve(replace(case, caps={"eue": 10**9}), Request(), Monitor(600)).proven


def test_it_declines_where_a_cap_may_force_more_lost_work():
    with pytest.raises(DeclinedError, match="may not hold"):
        WithoutCaps().prepare(case_with(can_defer=True))
