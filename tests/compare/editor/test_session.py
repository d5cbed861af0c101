"""Edits, their history, and what a session shows of them."""

from dataclasses import replace

import pytest

from ppmso.cases import read_schedule, write_schedule
from ppmso.cases.output import check_output
from ppmso.compare.editor.edits import Move, Pin, Redo, Revert, Undo
from ppmso.compare.editor.journal import Journal
from ppmso.compare.editor.saving import Saver
from ppmso.compare.editor.session import OutOfStepError
from ppmso.models import InputError, Schedule, evaluate
from tests.support.builders import schedule_of
from tests.support.report_samples import every_rule, hourly, scenario_case

ASH, BIRCH, CEDAR, DAM = range(4)


@pytest.fixture
def session(open_session, valley, plan):
    return open_session(valley, plan)


def do(session, *edits):
    """Make some edits, and give the page's `Plan`."""
    for edit in edits:
        session.edit(session.state()["revision"], edit)
    return session.state()["plan"]


def starts(session):
    return [outage.start for outage in session.snapshot.draft.schedule]


def test_a_move_is_scored_by_the_evaluator(session, valley, plan):
    shown = do(session, Move(CEDAR, 10, 2))
    moved = schedule_of(valley, Ash=1, Birch=5, Cedar=10, Dam=12)
    now, before = (int(evaluate(valley, each).objective) for each in (moved, plan))
    score = shown["assessment"]["score"]
    assert (score["now"], score["starting"]) == (f"{now:,}", f"{before:,}")
    assert score["change"].startswith(f"{now - before:,} MW² (")
    assert score["trend"] == "worse"
    assert [change["summary"] for change in shown["changes"]] == ["2 weeks later"]


def test_a_limit_broken_in_consecutive_weeks_is_named_once_and_marked(session):
    shown = do(session, Move(ASH, 4, 3))["assessment"]
    (breach,) = shown["breaches"]
    assert "2 crew needed; the limit is 1 (out: Ash and Birch)" in breach["message"]
    assert "weeks 5-6" in breach["extent"]
    weeks = [{"kind": "broken", "start": 5, "duration": 2}]
    assert [bar["broken"] for bar in shown["bars"]] == [weeks, weeks, [], []]
    assert [panel["broken"] for panel in shown["panels"]] == [[], weeks]


def test_undo_and_redo_walk_through_moves_and_pins(session):
    do(session, Move(ASH, 2, 3), Pin([ASH, DAM], True), Move(CEDAR, None, 0))
    shown = do(session, Undo())
    assert (shown["pins"], starts(session)) == ([ASH], [2, 5, 8, 12])
    assert shown["redo"] == "deferring Cedar"
    shown = do(session, Undo(), Undo(), Undo())
    assert (shown["pins"], starts(session), shown["undo"]) == ([], [1, 5, 8, 12], None)
    shown = do(session, Redo(), Revert([ASH]))
    assert (shown["changes"], shown["undo"], shown["redo"]) == ([], "putting back Ash", None)


def test_a_run_of_key_presses_is_one_step(session):
    do(session, Move(ASH, 2, 3), Move(CEDAR, 9, 2, continues=True), Move(CEDAR, 10, 2, True))
    do(session, Undo())
    assert starts(session) == [2, 5, 8, 12]


@pytest.mark.parametrize(
    "edit", [Move(ASH, 11, 3), Move(ASH, 0, 3), Move(ASH, 1, 2), Move(4, 1, 1), Pin([9], True)]
)
def test_an_edit_that_cannot_be_scored_is_refused(session, edit):
    before = session.state()
    with pytest.raises(InputError):
        do(session, edit)
    assert session.state() == before


def test_a_tab_that_is_behind_is_refused(session):
    revision = session.state()["revision"]
    session.edit(revision, Move(ASH, 2, 3))
    with pytest.raises(OutOfStepError, match="another tab"):
        session.edit(revision, Undo())
    with pytest.raises(OutOfStepError):
        session.save(revision, [0])
    assert starts(session)[ASH] == 2


def test_an_edit_that_the_journal_cannot_take_is_not_made(session, monkeypatch):
    def fail(*_):
        raise InputError("cannot write: the disk is full")

    monkeypatch.setattr(Journal, "write", fail)
    with pytest.raises(InputError, match="disk is full"):
        do(session, Move(ASH, 2, 3))
    assert starts(session)[ASH] == 1


@pytest.mark.slow
def test_saving_keeps_a_file_that_was_edited_elsewhere(session, valley, tmp_path):
    out = tmp_path / "out"
    session.save(session.state()["revision"], [0, 1, 2])
    edited = (out / "schedule.csv").read_text() + "\n"
    (out / "schedule.csv").write_text(edited)
    assert not do(session, Move(ASH, 4, 3))["saved"]

    messages = session.save(session.state()["revision"], [0, 1, 2])
    assert (out / "previous-schedule.csv").read_text() == edited
    assert "previous-schedule.csv" in messages[-2]
    assert messages[-1] == "The saved plan does not keep every rule."
    for name in ("schedule.csv", "schedule.xlsx"):
        assert read_schedule(valley, out / name) == session.snapshot.draft.schedule
    assert "2 crew needed" in (out / "report.html").read_text()
    assert do(session)["saved"]


@pytest.mark.parametrize(
    ("sample", "titles"),
    [
        (every_rule, {"System reserve", "Area North", "cranes", "Expected MW short"}),
        (hourly, {"LOLE (hours)", "Production cost", "Lost profit"}),
        (scenario_case, {"crew", "Risk of the outages"}),
    ],
)
def test_every_kind_of_case_has_its_panels(open_session, sample, titles):
    case, schedule = sample()
    session = open_session(replace(case, replan=None), schedule)
    first = case.tasks[0]
    start = 3 - schedule.by_task[first.name].start
    shown = do(session, Move(0, start, first.duration))
    panels = shown["assessment"]["panels"] + session.snapshot.outlook(None)["panels"]
    assert titles <= {panel["title"] for panel in panels}
    assert any(each["label"] == "Starting plan" for panel in panels for each in panel["series"])
    assert shown["assessment"]["bars"][0]["duration"] == first.normal_duration(start)
    assert len(session.layout()["tasks"]) == len(case.tasks)


def test_the_schedule_that_was_read_is_kept_once(session, valley, plan, tmp_path):
    path = tmp_path / "plan.csv"
    write_schedule(valley, plan, path)
    saver = Saver([path], lambda file: check_output(file, [path]), inputs=[path])
    for start in (9, 10):
        do(session, Move(CEDAR, start, 2))
        saver.save(session.snapshot.view, [path])
    assert [each.name for each in tmp_path.glob("previous-*")] == ["previous-plan.csv"]
    assert read_schedule(valley, tmp_path / "previous-plan.csv") == plan
    assert read_schedule(valley, path).by_task["Cedar"].start == 10


def test_a_case_with_no_task_opens(open_session, valley):
    session = open_session(replace(valley, tasks=()), Schedule(()))
    assert do(session, Undo())["assessment"]["bars"] == session.layout()["tasks"] == []
