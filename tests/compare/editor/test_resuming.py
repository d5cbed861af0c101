"""What one run leaves to the next, and schedules that do not quite fit their case."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner

from ppmso.cases import InputNote
from ppmso.compare.cli import cli
from ppmso.compare.editor.edits import Move, Pin, Redo, Undo
from ppmso.compare.editor.journal import Journal
from ppmso.compare.editor.session import Session
from ppmso.models import InputError, Outage, Schedule
from tests.support.builders import schedule_of, task

STORED = Path(__file__).parents[2] / "stored" / "journal-format-1"

pytestmark = pytest.mark.filterwarnings("ignore:resumed the earlier session")


def do(session, *edits):
    """Make some edits, and give each task's start and duration."""
    for edit in edits:
        session.edit(session.state()["revision"], edit)
    return {each.task: (each.start, each.duration) for each in session.snapshot.draft.schedule}


@pytest.fixture
def earlier(open_session, valley, plan):
    """A session that has moved and pinned Ash, and has moved Birch and undone that."""
    session = open_session(valley, plan)
    do(session, Move(0, 2, 3), Pin([0], True), Move(1, 6, 2), Undo())
    return session


def test_edits_pins_and_history_are_resumed(earlier, open_session, valley, plan):
    with pytest.warns(InputNote, match="with its 2 edits"):
        session = open_session(valley, plan)
    assert session.state()["plan"] == earlier.state()["plan"]
    assert do(session, Redo())["Birch"] == (6, 2)


def test_edits_are_carried_over_to_a_changed_case(earlier, open_session, valley, plan):
    tasks = [task("Ash", 4, crew=1), *valley.tasks[2:], task("Elm", 2, 7)]
    with pytest.warns(InputNote) as notes:
        session = open_session(replace(valley, tasks=tasks), plan)
    said = " ".join(str(note.message) for note in notes)
    for news in ("the case has changed", "no task Birch", "lacks Elm", "weeks of Ash"):
        assert news in said
    assert do(session) == {"Ash": (2, 4), "Cedar": (8, 2), "Dam": (12, 1), "Elm": (7, 2)}
    assert session.snapshot.draft.pins == {"Ash"}
    assert do(session, Redo(), Undo(), Undo(), Undo())["Ash"] == (1, 4)


@pytest.mark.filterwarnings("ignore:unpinned")
def test_a_changed_schedule_is_the_new_start_and_undo_has_the_edits(earlier, open_session, valley):
    changed = schedule_of(valley, Ash=1, Birch=5, Cedar=10, Dam=12)
    with pytest.warns(InputNote, match="the schedule has changed"):
        session = open_session(valley, changed)
    assert session.snapshot.draft.schedule == changed
    assert session.state()["plan"]["changes"] == []
    assert do(session, Undo()) == do(earlier)
    assert session.snapshot.draft.pins == {"Ash"}


def test_a_schedule_that_the_editor_saved_is_no_change(earlier, open_session, valley):
    earlier.save(earlier.state()["revision"], [0])
    saved = earlier.snapshot.draft.schedule
    later = do(earlier, Redo())
    session = open_session(valley, saved)
    assert do(session) == later
    assert len(session.state()["plan"]["changes"]) == 2


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b'{"format": 1, "sta',
        b"\xff\xfe",
        b'{"format": 1}',
        b'{"format": 1, "case_hash": "", "starting": [], "history": {"first": [], "done": 1}}',
        pytest.param(b'{"other": ' + b"[" * 100_000, id="nested"),
    ],
)
def test_a_damaged_journal_is_kept_and_said_to_be(tmp_path, content):
    with Journal(tmp_path, "test") as journal:
        journal.path.write_bytes(content)
        with pytest.warns(InputNote) as notes:
            assert journal.read() is None
    assert "is damaged" in str(notes[0].message)
    assert (tmp_path / f"previous-{journal.path.name}").read_bytes() == content


def test_a_later_release_s_journal_is_left_alone(tmp_path):
    with Journal(tmp_path, "test") as journal:
        journal.path.write_text('{"format": 99}')
        with pytest.raises(InputError, match="newer ppmso"):
            journal.read()
    assert journal.path.exists()


def test_only_one_server_has_a_journal(tmp_path):
    with Journal(tmp_path, "test"), Journal(tmp_path, "another plan"):
        second = Journal(tmp_path, "test")
        with pytest.raises(InputError, match="already has this plan open"), second:
            pass


def test_an_outage_past_the_horizon_is_brought_inside_with_a_note(open_session, valley):
    with pytest.warns(InputNote, match="weeks of Ash"):
        session = open_session(valley, schedule_of(valley, Ash=12, Birch=5, Cedar=8, Dam=12))
    assert do(session)["Ash"] == (10, 3)


@pytest.mark.parametrize(
    ("outages", "message"),
    [
        ([Outage("Oak", 1, 1)], "none of the tasks"),
        ([Outage("Ash", 1, 3), Outage("Ash", 5, 3)], "lists Ash more than once"),
    ],
)
def test_another_case_s_schedule_or_an_ambiguous_one(open_session, valley, outages, message):
    with pytest.raises(InputError, match=message):
        open_session(valley, Schedule(outages))


def test_edits_of_another_case_of_the_same_name_are_not_resumed(earlier, open_session, valley):
    with pytest.raises(InputError, match="give --fresh"):
        open_session(replace(valley, tasks=[task("Elm", 2)]), None)


def test_a_changed_schedule_keeps_the_pins_that_it_agrees_with(earlier, open_session, valley):
    do(earlier, Pin([1], True))
    with pytest.warns(InputNote) as notes:
        session = open_session(valley, schedule_of(valley, Ash=1, Birch=5, Cedar=10, Dam=12))
    assert session.snapshot.draft.pins == {"Birch"}
    assert any("unpinned unit Ash," in str(note.message) for note in notes)


@pytest.mark.filterwarnings("ignore:the case has changed")
def test_a_file_that_was_saved_for_the_old_case_is_said_to_be(earlier, open_session, valley, plan):
    earlier.save(earlier.state()["revision"], [0])
    session = open_session(replace(valley, load_mw=[410] * 12), plan)
    assert session.file_statuses()[0] == "Saved before the case changed"


def test_a_journal_of_format_1_opens_whole(tmp_path, monkeypatch):
    """The sample was written by a release. Never update it to make this pass."""
    sessions = []

    def look(session, _guard, _listener):
        sessions.append(session)
        assert do(session) == {"Ash": (2, 3), "Birch": (5, 2), "Cedar": (9, 1), "Dam": (12, 1)}
        shown = session.state()["plan"]
        assert (shown["pins"], shown["undo"]) == ([0], "unpinning Birch")
        assert shown["assessment"]["score"]["bound"] == "1,710,000"
        assert session.file_statuses() == ["Holds this plan", *["Not saved"] * 4]
        assert do(session, Redo())["Cedar"] == (None, 0)
        assert do(session, *[Undo()] * 5)["Ash"] == (1, 3)

    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "work"))
    monkeypatch.setattr(Session, "begin", lambda _: None)
    monkeypatch.setattr("ppmso.compare.editor.server.serve", look)
    line = ["edit", "valley", "plan.csv", "--no-browser"]
    result = CliRunner().invoke(cli, line, catch_exceptions=False)
    assert (result.exit_code, len(sessions)) == (0, 1)
    assert "changed" not in result.stderr
