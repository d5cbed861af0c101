"""Caps, the cost of the work and linked areas in the editor, held to the evaluator."""

from dataclasses import replace

import pytest

from ppmso.compare.editor import scoring
from ppmso.compare.editor.edits import Move, with_outages
from ppmso.compare.editor.starts import starts_of
from ppmso.compare.report.view import ScheduleView
from ppmso.models import Outage, evaluate
from ppmso.models.grid import network
from tests.compare.report.years import three_years
from tests.support.builders import schedule_of, task
from tests.support.grids import random_grid


def assert_starts_agree(case, plan, positions):
    """Returns the rules that were named."""
    named = set()
    for position in positions:
        for start in starts_of(case, plan, position, case.tasks[position].duration):
            named.update(start.rules_broken)
            if "outside its window" not in start.rules_broken:
                score = evaluate(case, with_outages(plan, start.outage))
                assert (not start.rules_broken) == score.feasible
                if score.feasible:
                    assert start.objective == pytest.approx(float(score.objective), rel=1e-9)
    return named


@pytest.mark.slow
@pytest.mark.parametrize(("capped", "start"), [("lole", 126), ("total_cost", 120), ("ssr", 120)])
def test_valid_starts_keep_each_years_cap_and_count_the_cost_of_the_work(capped, start):
    case, plan = three_years(caps={capped: 0})
    plan = with_outages(plan, Outage("Ash", start, 4, "Ash 3"))
    highest = max(use.value for use in ScheduleView(case, plan).caps)
    case = replace(case, caps={capped: float(highest) * 1.0001})
    named = assert_starts_agree(case, plan, [2, 3])
    assert any(rule.startswith(f"the cap on {capped} in 20") for rule in named)


@pytest.mark.slow
@pytest.mark.parametrize("most_sets", [400, 0])
def test_starts_keep_the_reserve_of_every_set_of_areas(most_sets, monkeypatch):
    monkeypatch.setattr(network, "MOST_LISTED_SETS", most_sets)
    named = set()
    for seed in range(25):
        case = random_grid(seed, areas=4, periods=6, tasks=3, objective="production_cost")
        for start in range(1, 6):
            plan = schedule_of(case, **dict.fromkeys(case.task_by_name, start))
            if evaluate(case, plan).feasible:
                named |= assert_starts_agree(case, plan, range(3))
                break
    assert any("reserve in" in rule and " and " in rule for rule in named)


def test_a_broken_cap_is_listed_and_marked_on_its_chart(open_session):
    case, plan = three_years(caps={"lole": 0})
    highest = max(use.value for use in ScheduleView(case, plan).caps)
    session = open_session(replace(case, caps={"lole": highest}), plan)
    session.edit(session.state()["revision"], Move(2, 120, 4))
    assessment = session.state()["plan"]["assessment"]
    (breach,) = assessment["breaches"]
    assert "in 2029; its cap is" in breach["message"] and assessment["broken"] == []
    marked = {each["title"]: each["broken"] for each in session.outlook(None)["panels"]}
    year = {"kind": "broken", "start": 105, "duration": 52}
    assert [spans for spans in marked.values() if spans] == [[year]]


@pytest.mark.slow
def test_a_move_on_linked_areas_is_answered_first_and_scored_once(open_session, monkeypatch):
    case = random_grid(0, objective="production_cost")
    case = replace(case, tasks=[task("L0", 1)], caps={"lole": 0})
    session = open_session(case, schedule_of(case, L0=1))
    scored = []

    def spy(asked, schedule):
        scored.append(asked is case)
        return evaluate(asked, schedule)

    monkeypatch.setattr(scoring, "evaluate", spy)
    session.edit(session.state()["revision"], Move(0, 3, 1))
    assert session.state()["plan"]["assessment"]["score"] is None
    assert session.snapshot.starts(0, rules_only=True)[0]["objective"] is None
    assert not any(scored)

    whole = session.outlook(None)["assessment"]
    assert whole["score"]["value"] == float(evaluate(case, schedule_of(case, L0=3)).objective)
    assert any("its cap is 0" in each["message"] for each in whole["breaches"])
    assert session.state()["plan"]["assessment"] == whole
    session.outlook(Move(0, 2, 1))  # a drag, which is then dropped there
    session.edit(session.state()["revision"], Move(0, 2, 1))
    session.outlook(None)
    assert scored.count(True) == 2
