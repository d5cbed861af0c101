"""Output never destroys a file that it did not write, or one that has changed since."""

import warnings
from pathlib import Path

import pytest

from ppmso.cases import InputNote, load_case, write_case, write_schedule
from ppmso.cases.output import RECORD_NAME, OutputFolder, check_output, write_output
from ppmso.models import InputError, Outage, Schedule

pytestmark = pytest.mark.filterwarnings("error::ppmso.cases.InputNote")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents():
    """The text of every file but the record."""
    files = (path for path in Path().rglob("*") if path.is_file() and path.name != RECORD_NAME)
    return {path.as_posix(): path.read_text() for path in files}


def hold_open(monkeypatch, name):
    """Behave as Windows does while Excel has the file open."""
    replace = Path.replace

    def locked_replace(source, target):
        if name in (source.name, Path(target).name):
            raise PermissionError(13, "The process cannot access the file")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked_replace)


def test_an_untouched_file_is_replaced_without_a_copy():
    for text in ("first", "second", "third"):
        check_output(Path("plan.csv"))
        write_output(Path("plan.csv"), text)
    assert contents() == {"plan.csv": "third"}


def test_every_edit_is_kept_however_often_the_command_is_repeated():
    write_output(Path("plan.csv"), "ours")
    for edit, kept in [("one", "previous-plan.csv"), ("two", "previous-plan-2.csv")]:
        Path("plan.csv").write_text(edit)
        with pytest.warns(InputNote, match=f"kept as {kept}"):
            write_output(Path("plan.csv"), "ours")
    assert contents() == {
        "plan.csv": "ours",
        "previous-plan.csv": "one",
        "previous-plan-2.csv": "two",
    }


def test_a_copy_of_our_file_is_not_ours():
    write_output(Path("plan.csv"), "first")
    Path("copy.csv").write_text("first")
    with pytest.warns(InputNote):
        write_output(Path("copy.csv"), "second")
    assert contents()["previous-copy.csv"] == "first"


def test_an_input_is_kept_even_if_untouched_and_spelled_otherwise():
    write_output(Path("plan.csv"), "first")
    with pytest.warns(InputNote):
        write_output(Path("plan.csv"), "second", [Path("plan.csv").absolute()])
    assert contents() == {"plan.csv": "second", "previous-plan.csv": "first"}


@pytest.mark.parametrize("record", [b"", b"[1]", b"\xff{", b'{"plan.csv": 3, "\\u0000": ""}'])
def test_a_damaged_record_loses_nothing(record):
    write_output(Path("plan.csv"), "first")
    Path(RECORD_NAME).write_bytes(record)
    with pytest.warns(InputNote):
        write_output(Path("plan.csv"), "second")
    assert contents()["previous-plan.csv"] == "first"


def test_stale_files_go_if_untouched_and_are_kept_if_not():
    with OutputFolder(Path("out")) as folder:
        for name in "abc":
            folder.write(f"runs/{name}.csv", name)
    Path("out/runs/c.csv").write_text("edited")
    with warnings.catch_warnings(action="ignore"):
        for _ in range(2):
            with OutputFolder(Path("out")) as folder:
                folder.write("runs/a.csv", "new")
                folder.retire("runs/*.csv")
    assert contents() == {"out/runs/a.csv": "new", "out/runs/previous-c.csv": "edited"}


@pytest.mark.parametrize("edited", [False, True])
def test_a_file_that_is_open_in_excel_is_saved_under_another_name(monkeypatch, edited):
    write_output(Path("plan.xlsx"), "first")
    if edited:
        Path("plan.xlsx").write_text("edited")
    before = contents()
    hold_open(monkeypatch, "plan.xlsx")
    with pytest.warns(InputNote, match="open in another program.*saved as plan-"):
        spares = {write_output(Path("plan.xlsx"), text).name: text for text in ("2nd", "3rd")}
    assert len(spares) == 2
    assert contents() == before | spares


def test_a_read_only_folder_is_refused_after_one_attempt(monkeypatch):
    attempts = []

    def denied(path, *_):
        attempts.append(path)
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("os.open", denied)
    with pytest.raises(InputError, match="cannot write to new: Permission denied"):
        check_output(Path("new/plan.csv"))
    assert len(attempts) == 1


@pytest.mark.parametrize("name", ["case.xlsx", "case/load.csv", "case/units.csv", "case/case.toml"])
def test_a_file_of_a_case_is_refused(name):
    write_case(load_case("21unit"), name.split("/")[0])
    with pytest.raises(InputError, match="is not a schedule or a result"):
        check_output(Path(name))


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "plan.json"])
def test_a_schedule_without_a_record_is_accepted_and_kept(name):
    write_schedule(load_case("21unit"), Schedule([Outage("1", 1, 7)]), name)
    before = Path(name).read_bytes()
    check_output(Path(name))
    with pytest.warns(InputNote):
        write_output(Path(name), "new")
    assert Path(f"previous-{name}").read_bytes() == before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_schedule_saved_by_a_spreadsheet_is_still_a_schedule(encoding):
    Path("plan.csv").write_text("Unit;Start;Duration\r\nA;1;2\r\n", encoding)
    Path("load.csv").write_text("Week;Load\r\n1;200\r\n", encoding)
    check_output(Path("plan.csv"))
    with pytest.raises(InputError):
        check_output(Path("load.csv"))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("plan.ics", "BEGIN:VCALENDAR\nVERSION:2.0\nPRODID:-//ppmso//plan//EN\n"),
        ("plan.xml", '<?xml version="1.0"?><Project xmlns="http://schemas.microsoft.com/project">'),
        ("margin.csv", "period,area,mw,short_mw\n1,,20,0\n"),
    ],
)
def test_a_copied_calendar_plan_or_margin_is_kept_and_not_refused(name, text):
    Path(name).write_text(text)
    check_output(Path(name))
    with pytest.warns(InputNote):
        write_output(Path(name), "new")
    assert contents()[f"previous-{name}"] == text
