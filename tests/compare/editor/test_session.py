"""Edits, their history, and what a session shows of them."""

from dataclasses import replace

import pytest

from ppmso.cases import read_schedule, write_schedule
from ppmso.cases.output import check_output, write_output
from ppmso.compare.editor.edits import Move, Pin, Redo, Revert, Undo
from ppmso.compare.editor.journal import Journal, Saver
from ppmso.compare.editor.server import Guard, create_app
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
    assert breach["extent"].startswith("That is the worst of 2, in weeks 5-6")
    assert shown["brokenRules"] == "2 broken rules"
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
    do(session, Move(ASH, 4, 3))

    messages = session.save(session.state()["revision"], [0, 1, 2])
    assert (out / "previous-schedule.csv").read_text() == edited
    assert "previous-schedule.csv" in messages[-2]
    assert messages[-1] == "The saved plan does not keep every rule."
    for name in ("schedule.csv", "schedule.xlsx"):
        assert read_schedule(valley, out / name) == session.snapshot.draft.schedule
    assert "2 crew needed" in (out / "report.html").read_text()
    assert session.file_statuses() == ["Holds this plan"] * 3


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


@pytest.mark.parametrize("run", [[10, 9, 8], [9, 8], [10, 9, 10, 9, 8, 7]])
def test_a_run_of_key_presses_never_takes_the_step_before_it(session, run):
    later = [Move(CEDAR, start, 2, continues=True) for start in run[1:]]
    do(session, Move(CEDAR, 9, 2), Move(CEDAR, run[0], 2), *later, Undo())
    assert starts(session)[CEDAR] == 9
    assert do(session, Undo())["undo"] is None


def test_a_deferred_task_remembers_where_it_was(session):
    shown = do(session, Move(CEDAR, 10, 1), Move(CEDAR, None, 0))
    assert shown["beforeDeferral"] == {CEDAR: {"start": 10, "work": 1}}


@pytest.mark.slow
def test_each_file_has_its_own_status(session, tmp_path):
    assert session.file_statuses() == ["Not saved"] * 3
    session.save(session.state()["revision"], [0, 1, 2])
    do(session, Move(ASH, 2, 3))
    session.save(session.state()["revision"], [2])
    assert session.file_statuses() == ["Holds another plan"] * 2 + ["Holds this plan"]
    do(session, Undo())
    (tmp_path / "out" / "schedule.xlsx").unlink()
    write_output(tmp_path / "out" / "report.html", "another command's")
    assert session.file_statuses() == ["Holds this plan", "Not saved", "Changed since it was saved"]


HUGE = "9" * 30
NESTED = "[" * 100_000 + "]" * 100_000


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("api/edit", '{"other": NESTED}'),
        ("api/edit", '{"revision": 1, "edit": {"other": NESTED, "action": "undo"}}'),
        ("api/outlook", '{"other": NESTED}'),
        ("api/solve", '{"revision": 1, "aim": "\\ud800"}'),
        ("api/solve", ""),
        ("api/save", '{"revision": 1, "files": [HUGE]}'),
        ("api/edit", '{"revision": 1, "edit": {"action": "revert", "tasks": [HUGE]}}'),
        ("api/assessment", '{"move": {"action": "move", "task": 0, "start": HUGE, "work": 3}}'),
        ("api/assessment", '{"move": {"action": "move", "task": 0, "start": -HUGE, "work": 3}}'),
        ("api/assessment", '{"move": {"action": "move", "task": 0, "start": 1, "work": HUGE}}'),
        ("api/assessment", '{"move": {"action": "move", "task": 0, "start": 1e999, "work": 3}}'),
        ("api/starts/4", None),
        pytest.param("api/starts/" + "9" * 5000, None, id="many digits"),
        pytest.param("static/" + "a" * 5000, None, id="long name"),
        ("static/%00.js", None),
    ],
)
def test_a_malformed_request_is_refused_and_changes_nothing(session, path, body):
    guard, before = Guard(port=8000), session.state()
    client = create_app(session, guard).test_client()
    if body is None:
        response = client.get(guard.address + path)
    else:
        body = body.replace("NESTED", NESTED).replace("HUGE", HUGE)
        response = client.post(guard.address + path, data=body)
    assert response.status_code in (400, 404)
    assert session.state() == before
