"""Production cost and lost profit, against plain loops over the hours."""

from dataclasses import replace

import pytest

from ppmso.models import Unit, evaluate
from ppmso.models.money import lost_profits, production_costs
from tests.support.builders import schedule_of, small_case, task
from tests.support.extended_cases import all_schedules, extended_case


def out_mw(case, schedule, unit, period):
    running = [each for each in schedule if each.unit == unit.name and period in each.periods]
    return max((case.outage_mw(case.task_by_name[each.task]) for each in running), default=0)


@pytest.mark.parametrize("rule", ["plain", "overlapping"])
def test_costs_equal_an_hour_by_hour_dispatch(rule):
    case = extended_case(rule, "production_cost", 0)
    schedule = next(each for each in all_schedules(case) if evaluate(case, each).feasible)
    hours = case.chronology
    for index in range(case.periods):
        cost = profit = 0
        for load, renewable, price in zip(
            hours.load_mw[index], hours.renewable_mw[index], hours.price[index], strict=True
        ):
            left = max(0, load - renewable)
            for unit in sorted(case.units, key=lambda unit: unit.marginal_cost):
                out = out_mw(case, schedule, unit, index + 1)
                served = min(left, unit.capacity_mw - out)
                cost += served * unit.marginal_cost
                left -= served
                profit += out * max(0, price - unit.marginal_cost)
            cost += left * 10_000
        assert production_costs(case, schedule)[index] == cost
        assert lost_profits(case, schedule)[index] == profit


def test_a_weekly_load_stands_for_168_hours_and_the_rest_is_lost_load():
    fleet = {"A": Unit("A", 60, marginal_cost=10), "B": Unit("B", 30, marginal_cost=-2)}
    case = small_case(fleet, [task("A", 1)], [50, 40], "production_cost", period="week")
    case = replace(case, value_of_lost_load=500)
    score = evaluate(case, schedule_of(case, A=2))
    assert score.objective == 168 * (30 * -2 + 20 * 10) + 168 * (30 * -2 + 10 * 500)
