"""A pinned case admits exactly the plans that keep the pins, and scores them the same."""

import itertools
import random

import pytest

from ppmso.compare.editor.edits import Draft, with_outages
from ppmso.compare.editor.solves import (
    collisions,
    in_whole_periods,
    pinned_case,
    with_pins_restored,
)
from ppmso.models import Outage, Resource, evaluate
from ppmso.models.translation import to_problem, to_schedule
from ppmso.models.validation import validate
from tests.support.builders import schedule_of, small_case, task
from tests.support.extended_cases import RULES, extended_case, ranked_schedules
from tests.support.random_cases import random_case


def solver_schedules(case):
    """Every schedule that the solvers' translation of a case admits."""
    problem = to_problem(validate(case))
    plans = itertools.product(*(job.placements() for job in problem.jobs))
    return {to_schedule(case, plan) for plan in plans if problem.allows(plan)}


def assert_equivalent(case, draft):
    pins = [draft.schedule.by_task[name] for name in draft.pins]
    expected = {
        schedule: score.rank
        for score, schedule in ranked_schedules(case)
        if all(outage in schedule.outages for outage in pins)
    }
    held = pinned_case(case, draft)
    assert list(collisions(case, draft)) == []
    assert {each: evaluate(held, each).rank for each in solver_schedules(held)} == expected


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["rules", "decimals", *(r for r in RULES if "past" not in r)])
def test_random_pins(kind):
    case = extended_case(kind, "ssr", 1) if kind in RULES else random_case(kind, 1)
    rng = random.Random(kind)
    for _ in range(4):
        _, schedule = rng.choice(ranked_schedules(case))
        pins = frozenset(each.name for each in rng.sample(case.tasks, 2))
        assert_equivalent(case, Draft(schedule, pins))


@pytest.mark.parametrize("placement", [(2, 2), (2, 1), None], ids=["whole", "short", "deferred"])
@pytest.mark.parametrize("brief", [1, None])
def test_a_pin_keeps_its_cut(placement, brief):
    tasks = [task("A", 2, shorter=[1], can_defer=True), task("B", 1, can_defer=True), task("C", 1)]
    case = small_case({"A": 5, "B": 3, "C": 2, "big": 20}, tasks, [9, 7, 8, 6])
    schedule = schedule_of(case, A=placement, B=brief, C=4)
    assert_equivalent(case, Draft(schedule, frozenset("AB")))


def test_a_pinned_outage_that_begins_in_mid_week_keeps_every_week(valley, plan):
    spilling = [Outage("Cedar", 8, 2, spills=True), Outage("Ash", 1, 4, spills=True)]
    draft = Draft(with_outages(plan, *spilling), frozenset(["Cedar"]))
    start = in_whole_periods(draft)
    restored = with_pins_restored(draft, start)
    assert restored == with_outages(plan, spilling[0])
    assert evaluate(pinned_case(valley, draft), start).rank == evaluate(valley, restored).rank


def test_only_what_the_pins_break_by_themselves_is_a_collision(valley):
    schedule = schedule_of(valley, Ash=1, Birch=2, Cedar=1, Dam=12)

    def rules(*pins):
        found = collisions(valley, Draft(schedule, frozenset(pins)))
        return {each.rule for collision in found for each in collision.broken}

    assert rules("Ash") == set()
    assert rules("Birch") == {"window"}
    assert rules("Ash", "Cedar") == {"resource"}


@pytest.mark.parametrize(
    ("needs", "culprits"),
    [([1, 4, 1], [["B"]]), ([4, 1, 4], [["A"], ["C"]]), ([0.5, 2, 2], [["B", "C"]])],
)
def test_a_collision_names_no_pin_that_it_does_not_need(needs, culprits):
    tasks = [task(name, 1, crew=need) for name, need in zip("ABC", needs, strict=True)]
    crew = Resource("crew", [3, 3])
    case = small_case({"A": 1, "B": 1, "C": 1, "big": 20}, tasks, [9, 7], resources=[crew])
    draft = Draft(schedule_of(case, A=1, B=1, C=1), frozenset("ABC"))
    assert [each.pins for each in collisions(case, draft)] == culprits
