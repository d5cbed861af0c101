"""The starts of a picked-up outage, held to the evaluator at every start."""

import random
from dataclasses import replace

import pytest

from ppmso.compare.editor.edits import outage_at, possible_outages, with_outages
from ppmso.compare.editor.starts import starts_of
from ppmso.models import Blackout, Outage, Precedence, Rating, Schedule, evaluate
from tests.support.builders import schedule_of
from tests.support.extended_cases import (
    COST_OBJECTIVES,
    RISK_OBJECTIVES,
    RULES,
    extended_case,
    ranked_schedules,
)
from tests.support.random_cases import random_case

# A replan's past is no part of a case that the editor opens.
EXTENDED_RULES = [rule for rule in RULES if "past" not in rule]


@pytest.fixture(autouse=True)
def no_hurry(monkeypatch):
    monkeypatch.setattr("ppmso.compare.editor.starts.MOST_SECONDS", 1e9)


def each_start(case, schedule):
    """Each start of each task in each of its modes, with the evaluator's score of it."""
    for position, task in enumerate(case.tasks):
        for mode in task.modes:
            for start in starts_of(case, schedule, position, mode.duration):
                yield start, evaluate(case, with_outages(schedule, start.outage))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("flavour", ["rules", "decimals", "huge"])
def test_a_start_is_valid_if_no_broken_rule_names_the_task(flavour, seed):
    case, rng = random_case(flavour, seed), random.Random(seed)
    for _ in range(4):
        anywhere = [
            rng.choice([*possible_outages(case, task, task.duration), outage_at(task, None, 0)])
            for task in case.tasks
        ]
        for start, score in each_start(case, Schedule(anywhere)):
            is_named = any(start.outage.task in each.tasks for each in score.violations)
            assert bool(start.rules_broken) == is_named
            if not is_named:
                assert start.objective == pytest.approx(float(score.objective), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "objective"),
    [(rule, "ssr") for rule in EXTENDED_RULES]
    + [
        (EXTENDED_RULES[index % len(EXTENDED_RULES)], objective)
        for index, objective in enumerate((*RISK_OBJECTIVES, *COST_OBJECTIVES))
    ],
)
def test_in_a_valid_plan_the_valid_starts_are_those_that_keep_it_valid(rule, objective):
    case = extended_case(rule, objective, 1)
    _, schedule = ranked_schedules(case)[-1]
    for start, score in each_start(case, schedule):
        assert (not start.rules_broken) == score.feasible
        if score.feasible:
            assert start.objective == pytest.approx(float(score.objective), rel=1e-9)


def test_starts_follow_a_rating_that_varies(valley, plan):
    ratings = [Rating("Birch", 4, 5, 700), Rating("Elm", 4, 4, 0), Rating("Cedar", 10, 11, 20)]
    case = replace(valley, ratings=ratings, load_mw=[500] * 12)
    assert evaluate(case, plan).feasible
    for start, score in each_start(case, plan):
        assert (not start.rules_broken) == score.feasible
        if score.feasible:
            assert start.objective == pytest.approx(float(score.objective), rel=1e-9)


def test_each_rule_in_the_way_is_named(valley, plan):
    case = replace(
        valley, blackouts=[Blackout(7, 7, "Birch")], precedences=[Precedence("Birch", "Cedar")]
    )
    rules_broken = {each.outage.start: each.rules_broken for each in starts_of(case, plan, 1, 2)}
    assert rules_broken[2] == ("outside its window", "too little crew")
    assert rules_broken[4] == rules_broken[5] == ()
    assert rules_broken[6] == ("a no-outage period",)
    assert rules_broken[9] == ("too little crew", "its order with Cedar")


def test_an_outage_that_begins_in_mid_week_blocks_every_week_that_it_touches(valley, plan):
    schedule = with_outages(plan, Outage("Ash", 1, 4, spills=True))
    valid = [
        each.outage.start for each in starts_of(valley, schedule, 1, 2) if not each.rules_broken
    ]
    assert valid == [5, 6]


def test_out_of_time_the_nearest_start_is_the_one_that_is_scored(valley, monkeypatch):
    monkeypatch.setattr("ppmso.compare.editor.starts.MOST_SECONDS", -1)
    schedule = schedule_of(valley, Ash=1, Birch=6, Cedar=None, Dam=12)
    starts = starts_of(valley, schedule, 1, 2)
    assert [each.outage.start for each in starts if each.objective is not None] == [6]
    assert sum(not each.rules_broken for each in starts) == 6
