"""`--out` loses nothing. A replan in which nothing moves writes its output without any solver."""

import signal
from dataclasses import replace
from pathlib import Path

import pytest

from ppmso.cases import load_case, read_schedule, write_case, write_schedule
from ppmso.cases.output import OutputFolder
from tests.support.builders import schedule_of
from tests.support.station import PLAN, STATION

REPLAN = "replan station plan.csv --now 2"
OTHER_PLAN = schedule_of(STATION, A=1, B=4, C=8)


def visible_files():
    """The content of each file that is not hidden."""
    return {path.as_posix(): path.read_bytes() for path in Path().rglob("[!.]*") if path.is_file()}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve station --out other.xlsx", "is not a schedule or a result"),
        ("solve station --out myload.csv", "is not a schedule or a result"),
        ("export station --out myload.csv", "is not a schedule or a result"),
        ("check station plan.csv --out notes.html", "is not a schedule or a result"),
        ("solve other.xlsx --out other.xlsx", "would overwrite the case itself"),
        ("solve station --out station/units.csv", "would overwrite the case itself"),
        ("solve station/case.toml --out station/tasks.csv", "would overwrite the case itself"),
        ("export station --out station/load.csv", "would overwrite the case itself"),
        ("run out/schedule.xlsx --out out", "would overwrite the case itself"),
        ("run station --out out", "is not a schedule or a result"),
        ("new myload.csv", "cannot write"),
        ("new other.xlsx", "already exists"),
    ],
)
def test_what_is_no_output_is_refused_before_the_work(compare, line, message):
    write_case(STATION, "other.xlsx")
    write_case(STATION, "out/schedule.xlsx")
    Path("myload.csv").write_text("week,load_mw\n1,100\n")
    Path("notes.html").write_text("<!DOCTYPE html><title>Notes</title>")
    before = visible_files()
    outcome = compare(line)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr
    assert visible_files() == before


@pytest.mark.parametrize("out", ["out", "new.csv", "new.xlsx", "new.json", "new.html"])
def test_a_rerun_onto_untouched_output_leaves_no_copies(compare, out):
    compare(f"{REPLAN} --out {out}")
    before = visible_files()
    write_schedule(STATION, OTHER_PLAN, "plan.csv")
    outcome = compare(f"{REPLAN} --out {out}")
    after = visible_files()
    assert (outcome.exit_code, after.keys()) == (0, before.keys())
    assert any(after[name] != before[name] for name in after if name.startswith(out))


def test_each_hand_edit_is_kept_under_a_name_that_is_printed(compare):
    compare(f"{REPLAN} --out out")
    for kept in ("previous-schedule.xlsx", "previous-schedule-2.xlsx"):
        write_schedule(STATION, OTHER_PLAN, "out/schedule.xlsx")
        assert kept in compare(f"{REPLAN} --out out").stderr
        assert read_schedule(STATION, f"out/{kept}") == OTHER_PLAN
    assert read_schedule(STATION, "out/schedule.xlsx") == PLAN


def test_a_replan_keeps_its_own_input(compare):
    compare(f"{REPLAN} --out out")
    write_case(replace(STATION, tasks=STATION.tasks[:2]), "smaller")
    compare("replan smaller out/schedule.csv --now 2 --out out")
    assert read_schedule(STATION, "out/previous-schedule.csv") == PLAN
    assert len(read_schedule(load_case("smaller"), "out/schedule.csv")) == 2


def test_ctrl_c_does_not_leave_half_a_results_folder(compare, monkeypatch):
    write = OutputFolder.write_all

    def interrupted_write(*arguments, **keywords):
        signal.raise_signal(signal.SIGINT)
        return write(*arguments, **keywords)

    monkeypatch.setattr(OutputFolder, "write_all", interrupted_write)
    assert compare(f"{REPLAN} --out out").exit_code == 130
    written = {path.name for path in Path("out").iterdir()}
    assert written >= {"results.json", "results.csv", "schedule.xlsx", "report.html"}


def test_a_closed_pipe_does_not_cost_the_files(compare, monkeypatch):
    def closed_pipe(*_):
        raise BrokenPipeError(32, "Broken pipe")

    monkeypatch.setattr("ppmso.compare.cli.commands.solving.say_title", closed_pipe)
    compare(f"{REPLAN} --out new.csv")
    assert read_schedule(STATION, "new.csv") == PLAN


@pytest.mark.slow
@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
def test_an_edited_model_is_kept(compare, name):
    compare(f"export station --out {name}")
    edited = Path(name).read_text() + "\n"
    Path(name).write_text(edited)
    assert compare(f"export station --out {name}").exit_code == 0
    assert Path(f"previous-{name}").read_text() == edited
