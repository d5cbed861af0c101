"""Outages that are added in the editor, and an approved plan as its reference."""

import shutil
from dataclasses import replace

import pytest

from ppmso.cases import InputNote, load_case, read_schedule, write_case
from ppmso.compare import margin
from ppmso.compare.editor.edits import Add, Addition, Move, Pin, Redo, Revert, Undo
from ppmso.compare.editor.scoring import ApprovedPlan
from ppmso.models import InputError, Outage, Schedule, evaluate
from tests.compare.editor.test_session import do, starts
from tests.compare.editor.test_solves import settled, solved
from tests.support.builders import schedule_of, task
from tests.support.extended_cases import ranked_schedules

FLUE = Add(Addition("flue", "Elm", 1, 120.5, {"crew": 1}))
NEW = 4
resuming = pytest.mark.filterwarnings("ignore::ppmso.cases.InputNote")


@pytest.fixture
def session(open_session, valley, plan):
    return open_session(valley, plan)


@pytest.fixture(scope="module")
def larger(valley):
    flue = task("flue", 1, unit="Elm", crew=1, outage_mw=120.5)
    return replace(valley, tasks=[*valley.tasks, flue])


def test_a_new_outage_goes_to_its_best_start_and_can_be_undone(session, larger, plan):
    scores = [
        evaluate(larger, Schedule([*plan, Outage("Elm", start, 1, "flue")]))
        for start in range(1, 13)
    ]
    shown = do(session, FLUE)
    assert session.snapshot.score == min(scores, key=lambda each: (not each.feasible, each.rank))
    assert [(each["task"], each["summary"]) for each in shown["changes"]] == [(NEW, "added")]
    assert session.snapshot.record.reference.best == float(session.snapshot.score.objective)
    assert session.layout()["version"] == session.state()["layoutVersion"] == 1
    do(session, Undo())
    assert session.snapshot.draft.schedule == plan and len(session.layout()["tasks"]) == 4
    assert do(session, Redo(), Pin([NEW], True), Revert([NEW]))["pins"] == []
    assert session.case.tasks == larger.tasks[:4]
    assert do(session, Undo())["pins"] == [NEW]


def test_names_stay_apart_and_a_refused_outage_changes_nothing(session):
    do(session, FLUE, *[Add(Addition(" ", "Elm", 1))] * 2)
    names = [each.name for each in session.case.tasks[NEW:]]
    assert names == ["flue", "new outage", "new outage (2)"]
    for refused in (FLUE, Add(Addition("", "Oak", 1)), Add(Addition("", "Elm", 1, 401))):
        with pytest.raises(InputError):
            do(session, refused)
    assert len(session.case.tasks) == 7


def test_saving_gives_the_rows_that_the_case_needs(session, valley, tmp_path):
    do(session, FLUE)
    assert "schedule-new-tasks.csv" in session.save(session.state()["revision"], [0, 1, 2])[-1]
    write_case(replace(valley, tasks=valley.tasks[:2]), tmp_path / "case")
    shutil.copy(tmp_path / "out/schedule-new-tasks.csv", tmp_path / "case/tasks.csv")
    assert load_case(tmp_path / "case").task_by_name["flue"] == session.case.tasks[NEW]
    saved = read_schedule(session.case, tmp_path / "out/schedule.xlsx")
    assert saved == session.snapshot.draft.schedule


@resuming
def test_the_journal_keeps_it_whatever_becomes_of_the_case(open_session, valley, larger, plan):
    do(open_session(valley, plan), FLUE, Move(NEW, 10, 1))
    assert starts(open_session(valley, plan)) == [1, 5, 8, 12, 10]
    changed = schedule_of(valley, Ash=2, Birch=5, Cedar=8, Dam=12)
    assert starts(open_session(valley, changed)) == [2, 5, 8, 12, 10]
    taken_in = open_session(larger, changed)
    assert starts(taken_in) == [2, 5, 8, 12, 10] and not taken_in.snapshot.draft.additions


@resuming
def test_it_goes_when_its_unit_does(open_session, valley, plan):
    do(open_session(valley, plan), FLUE, Move(NEW, 10, 1), Pin([NEW], True))
    session = open_session(replace(valley, units=valley.units[:4]), plan)
    assert session.snapshot.draft == (plan, frozenset(), ())


@pytest.mark.slow
def test_a_solve_keeps_it_and_the_bound_is_that_of_the_larger_case(open_session, valley, plan):
    case = replace(valley, tasks=valley.tasks[:2])
    session = open_session(case, Schedule(plan.outages[:2]))
    session.begin()
    do(session, FLUE)
    best, _ = ranked_schedules(session.case)[0]
    settled(session)
    assert session.snapshot.record.reference.bound == float(best.objective)
    solved(session, "repair", Move(2, 1, 1))
    assert session.snapshot.score.feasible
    solved(session, "optimise")
    assert session.snapshot.score.objective == best.objective


def test_an_approved_plan_is_what_changes_are_counted_from(open_session, valley, plan):
    old = Schedule(
        [Outage("Ash", 2, 3), Outage("Birch", 5, 2), Outage("Elm", 1, 1), plan.outages[3]]
    )
    with pytest.warns(InputNote, match="Elm"):
        session = open_session(valley, plan, ApprovedPlan(valley, old))
    changes = session.state()["plan"]["changes"]
    assert [each["summary"] for each in changes] == ["1 week earlier", "added"]
    assert session.layout()["reference"] == "approved plan"
    panel = session.outlook(None)["panels"][-1]
    assert [each["label"] for each in panel["series"]] == ["Could still go out", "Approved plan"]
    assert panel["series"][0]["values"] == [each.mw for each in margin(valley, plan)]
    do(session, Revert([0, 2]))
    assert starts(session) == [2, 5, 8, 12]
