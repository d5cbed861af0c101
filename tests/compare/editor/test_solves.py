"""Repairing and optimising round the pins, against brute force."""

import time
from dataclasses import replace

import pytest

from ppmso.compare import Comparison, ProgressUpdate
from ppmso.compare.editor import solves
from ppmso.compare.editor.edits import Move, Pin, Redo, Undo
from ppmso.compare.editor.scoring import Reference, cost_of_pins
from ppmso.compare.editor.session import OutOfStepError
from ppmso.compare.editor.solves import Progress
from ppmso.models import Outage, Resource, Result, evaluate
from tests.support.builders import schedule_of, task
from tests.support.extended_cases import ranked_schedules

ASH, BIRCH, CEDAR, DAM = range(4)


def settled(session):
    """The state once no solve is under way."""
    while session.state()["progress"] or session.state()["seekingBound"]:
        time.sleep(0.05)
    return session.state()


def solved(session, aim, *edits):
    for edit in edits:
        session.edit(session.state()["revision"], edit)
    session.solve(session.state()["revision"], aim)
    return settled(session)["outcome"]


@pytest.fixture(scope="module")
def whole(valley):
    """The valley with nothing to shorten or defer, which keeps brute force quick."""
    return replace(valley, tasks=[*valley.tasks[:2], task("Cedar", 2, crew=1), valley.tasks[3]])


def best_with(case, outage):
    return next(score for score, each in ranked_schedules(case) if outage in each.outages)


@pytest.mark.slow
def test_repair_then_optimise_and_what_the_pin_costs(open_session, whole, plan, monkeypatch):
    monkeypatch.setattr(solves, "BOUND_SECONDS", 600)
    session = open_session(whole, plan)
    session.begin()
    optimum, _ = ranked_schedules(whole)[0]
    assert settled(session)["plan"]["assessment"]["score"]["bound"] == f"{int(optimum.objective):,}"
    assert session.snapshot.draft.schedule == plan

    outcome = solved(session, "repair", Move(CEDAR, 5, 2), Pin([CEDAR], True))
    assert session.snapshot.score.feasible
    assert [change["task"] for change in outcome["moved"]] == [BIRCH]
    assert outcome["sentences"][0] == "1 outage moved. No repair changes fewer outages."
    assert outcome["sentences"][1].startswith("The pins cost at most")

    outcome = solved(session, "optimise")
    best = best_with(whole, Outage("Cedar", 5, 2)).objective
    assert session.snapshot.score.objective == best > optimum.objective
    assert outcome["sentences"][-1].startswith(f"The pins cost {int(best - optimum.objective):,} ")


def test_pins_that_break_a_rule_by_themselves_need_no_solver(open_session, valley, plan):
    session = open_session(valley, plan)
    outcome = solved(session, "repair", Move(ASH, 4, 3), Pin([ASH, BIRCH, CEDAR], True))
    assert (outcome["title"], outcome["colliding"]) == ("The pins collide", [ASH, BIRCH])
    assert "2 crew needed" in outcome["lists"][0]["items"][0]


@pytest.mark.slow
def test_pins_that_leave_another_outage_no_place(open_session, valley):
    tasks = [task("Ash", 3, crew=1), task("Birch", 2, 3, 8, crew=1), task("Cedar", 2, crew=1)]
    case = replace(valley, tasks=[*tasks, task("Dam", 1, crew=1)])
    schedule = schedule_of(case, Ash=2, Birch=5, Cedar=6, Dam=12)
    session = open_session(case, schedule)
    outcome = solved(session, "optimise", Pin([ASH, CEDAR, DAM], True))
    assert (outcome["title"], outcome["colliding"]) == ("The pins collide", [ASH, CEDAR])
    assert session.snapshot.draft.schedule == schedule
    reasons, ways_out = (each["items"] for each in outcome["lists"])
    assert "1 crew" in reasons[0]
    assert "window" not in " ".join(reasons)
    assert [each.partition(" (")[0] for each in reasons if each.startswith("Unit Ash")] == [
        "Unit Ash is pinned to weeks 2-4"
    ]
    assert any("more crew" in way_out for way_out in ways_out)
    assert not any("Ash" in way_out or "Cedar" in way_out for way_out in ways_out)


@pytest.mark.slow
def test_an_infeasible_case_still_gets_a_plan_to_edit(open_session, whole):
    session = open_session(replace(whole, resources=[Resource("crew", [1] * 5 + [0] * 7)]), None)
    assert session.state()["plan"] is None
    session.begin()
    state = settled(session)
    assert state["outcome"]["title"] == "No plan is valid"
    assert state["outcome"]["lists"][0]["heading"] == "The rules that collide"
    assert state["plan"]["assessment"]["brokenRules"]


def test_a_solve_holds_the_plan_until_it_is_stopped(open_session, valley, plan, monkeypatch):
    better = schedule_of(valley, Ash=1, Birch=4, Cedar=6, Dam=12)

    def wait_for_stop(_case, _draft, _settings, progress):
        progress.stop.wait()
        return solves.Outcome("good", "Optimised", schedule=better)

    monkeypatch.setattr(solves, "optimise", wait_for_stop)
    session = open_session(valley, plan)
    session.solve(session.state()["revision"], "optimise")
    with pytest.raises(OutOfStepError, match="under way"):
        session.edit(session.state()["revision"], Undo())
    session.stop()
    assert settled(session)["plan"]["undo"] == "the optimisation"
    assert session.snapshot.draft.schedule == better


def test_a_solve_that_fails_frees_the_page(open_session, valley, plan, monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr(solves, "solve_in_full", fail)
    outcome = solved(open_session(valley, plan), "optimise")
    assert (outcome["title"], outcome["sentences"]) == ("The solve failed", ["MemoryError."])


def test_progress_puts_fewer_moves_first_and_runs_out_of_patience(valley, plan):
    progress = Progress(valley, "Repairing", 60, moves_from=plan, patience=0.01)
    assert progress.document()["sentence"] == "No valid plan yet."
    assert not progress.stop.wait(0.05)
    for objective, birch, cedar in [(5, 4, 9), (7, 4, 8), (3, 6, 9)]:
        schedule = schedule_of(valley, Ash=1, Birch=birch, Cedar=cedar, Dam=12)
        progress(ProgressUpdate("aco", 1, "running", objective, None, schedule))
    assert progress.document()["sentence"] == "Best so far: 7 MW², with 1 outage moved."
    assert progress.stop.wait(60)


def test_a_bound_and_a_cost_claim_no_more_than_is_known(valley, plan):
    case = replace(valley, cut_policy="least")
    score = evaluate(case, plan)
    value = float(score.objective)
    unproven = Reference(value - 100, (0,), value / 2, proven=False)
    assert unproven.gap(case, score) == 50
    assert cost_of_pins(case, score, unproven, proven=True).startswith("This plan gives up 100 MW²")
    for is_optimum in (True, False):
        sentence = cost_of_pins(case, score, Reference(value, (0,), 0, is_optimum), proven=True)
        assert ("cost nothing" in sentence) == is_optimum

    shortened = evaluate(case, schedule_of(case, Ash=1, Birch=5, Cedar=(8, 1), Dam=12))
    broken = evaluate(case, schedule_of(case, Ash=4, Birch=5, Cedar=8, Dam=12))
    assert unproven.gap(case, shortened) is unproven.gap(case, broken) is None
    assert "1 more week of lost work" in cost_of_pins(case, shortened, unproven, proven=True)


def answer_with(monkeypatch, case, schedule):
    """Have every solve find this schedule, or none, and prove nothing."""
    result = Result("aco", 1, "unknown")
    if schedule:
        objective = float(evaluate(case, schedule).objective)
        result = Result("aco", 1, "feasible", objective=objective, schedule=schedule)
    monkeypatch.setattr(
        solves, "_solve", lambda *_, **__: Comparison(case, (result,), interrupted=True)
    )


def test_pins_are_priced_against_the_best_plan_seen(open_session, whole, plan, monkeypatch):
    session = open_session(whole, plan)
    better = schedule_of(whole, Ash=1, Birch=4, Cedar=6, Dam=12)
    answer_with(monkeypatch, whole, better)
    solved(session, "optimise", Pin([ASH], True))
    answer_with(monkeypatch, whole, None)
    outcome = solved(session, "optimise", Pin([ASH], False), Move(CEDAR, 7, 2), Pin([CEDAR], True))
    lost = session.snapshot.score.objective - evaluate(whole, better).objective
    assert outcome["title"] == "No better plan"
    assert outcome["sentences"][-1].startswith(f"This plan gives up {int(lost):,} MW²")

    session.edit(session.state()["revision"], Undo())
    assert session.state()["outcome"] is None
    session.edit(session.state()["revision"], Redo())
    assert session.state()["outcome"] == outcome


def test_an_optimisation_begins_with_the_valid_plan(open_session, valley, plan, monkeypatch):
    monkeypatch.setattr(solves, "optimise", lambda *arguments: arguments[-1].stop.wait())
    session = open_session(valley, plan)
    session.solve(session.state()["revision"], "optimise")
    objective = int(evaluate(valley, plan).objective)
    assert session.state()["progress"]["sentence"] == f"Best so far: {objective:,} MW²."


@pytest.mark.parametrize(("cedar", "kind"), [(None, "deferred"), ((9, 1), "shortened")])
def test_lost_work_is_in_the_headline(open_session, valley, plan, monkeypatch, cedar, kind):
    answer_with(monkeypatch, valley, schedule_of(valley, Ash=2, Birch=7, Cedar=cedar, Dam=12))
    outcome = solved(open_session(valley, plan), "repair", Move(BIRCH, 7, 2), Pin([BIRCH], True))
    assert outcome["title"] == f"Repaired, with 1 outage {kind}"
    assert outcome["sentences"][0].startswith(f"1 outage moved and 1 {kind}.")
