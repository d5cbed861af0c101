"""Fleets that are generated over years, and the bundled case of three areas."""

from dataclasses import replace

import pytest

from ppmso.cases import generate_case, generator, load_case
from ppmso.models import InputError, Schedule, evaluate
from ppmso.models.validation import validate
from tests.support.builders import answer_of


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("tightness", [0, 1])
def test_a_fleet_over_years_has_a_schedule(monkeypatch, seed, tightness):
    hidden = []
    hide = generator._hide_occurrences
    monkeypatch.setattr(
        generator, "_hide_occurrences", lambda *given: hidden.extend(hide(*given)) or hidden
    )
    case = validate(generate_case(30, 52, tightness, seed, years=3, weather=2))
    assert (case.periods, case.weather) == (156, ("W1", "W2"))
    assert case.ratings and case.precedences and all(task.cost for task in case.tasks)
    schedule = Schedule(outage for _, outage in hidden)
    assert not evaluate(replace(case, objective="ssr"), schedule).violations


def test_the_fleet_is_the_same_for_any_number_of_years():
    one, five = (generate_case(40, 52, years=years) for years in (1, 5))
    assert one.units == tuple(replace(unit, last_in_service=None) for unit in five.units)


@pytest.mark.parametrize(
    "arguments", [{"periods": 30, "years": 2}, {"years": 0}, {"weather": 10**6}]
)
def test_a_plan_over_years_that_cannot_be_made(arguments):
    with pytest.raises(InputError):
        generate_case(10, **arguments)


@pytest.mark.slow
def test_the_cheapest_plan_on_one_bus_breaks_the_rule_of_the_linked_areas():
    linked = load_case("3area")
    units = [unit for unit in linked.units if not unit.is_store]
    tasks = [linked.task_by_name[unit.name] for unit in units]
    one_bus = replace(linked, units=units, tasks=tasks, links=(), areas=())
    plan = answer_of("mip", one_bus).schedule
    assert evaluate(one_bus, plan).feasible

    # It fails even with the store and the links never out.
    broken = evaluate(replace(linked, tasks=tasks, objective="lvl"), plan).violations
    assert any("City" in violation.message for violation in broken)
    levelled = replace(linked, objective="lvl")
    assert evaluate(levelled, answer_of("mip", levelled).schedule).feasible
