"""A full disk, Ctrl-C or a case that could not be read leaves nothing half written."""

import errno
import os
import signal
import tempfile
from dataclasses import replace
from fractions import Fraction
from itertools import count
from pathlib import Path

import pytest

from ppmso.cases import load_case, read_schedule, write_case, write_schedule
from ppmso.cases.output import OutputFolder
from ppmso.models import Case, InputError, Mode, Outage, Schedule, Task, Unit

FILES = {"a.csv": "new", "plots/b.svg": "new", "c.json": "new"}


def one_unit(name="A"):
    return Case("c", (Unit(name, 100),), (Task(name, name, (Mode(1),)),), (10, 10))


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and path.suffix != ".tmp"]
    return {path.name: path.read_text() for path in files if not path.name.startswith(".")}


def fail_at(monkeypatch, owner, name, call, action):
    """Run the action before this call of a function."""
    original, calls = getattr(owner, name), count(1)

    def failing(*arguments):
        if next(calls) == call:
            action()
        return original(*arguments)

    monkeypatch.setattr(owner, name, failing)


def fill_disk():
    raise OSError(errno.ENOSPC, "No space left on device")


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(("name", "call"), [("case", 1), ("case", 3), ("case.xlsx", 1)])
@pytest.mark.parametrize(
    ("action", "error"), [(fill_disk, InputError), (press_ctrl_c, KeyboardInterrupt)]
)
def test_a_case_is_written_whole_or_not_at_all(tmp_path, monkeypatch, name, call, action, error):
    fail_at(monkeypatch, os, "fsync", call, action)
    with pytest.raises(error):
        write_case(one_unit(), tmp_path / "new" / name)
    assert not list(tmp_path.iterdir())


def test_a_full_disk_leaves_a_folder_as_it_was(tmp_path, monkeypatch):
    with OutputFolder(tmp_path) as folder:
        folder.write("a.csv", "old")
    before = set(tmp_path.rglob("*"))
    fail_at(monkeypatch, os, "fsync", 3, fill_disk)
    with pytest.raises(InputError, match="No space left"), OutputFolder(tmp_path) as folder:
        folder.write_all(FILES)
    assert (set(tmp_path.rglob("*")), contents(tmp_path)) == (before, {"a.csv": "old"})


def test_ctrl_c_waits_until_a_folder_is_whole(tmp_path, monkeypatch):
    with OutputFolder(tmp_path) as folder:
        folder.write("stale.svg", "old")
    fail_at(monkeypatch, Path, "replace", 2, press_ctrl_c)
    with pytest.raises(KeyboardInterrupt), OutputFolder(tmp_path) as folder:
        folder.write_all(FILES, retiring=["*.svg"])
    assert contents(tmp_path) == {"a.csv": "new", "b.svg": "new", "c.json": "new"}
    assert OutputFolder(tmp_path).is_untouched(tmp_path / "c.json")


def test_a_workbook_needs_no_temporary_file(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    write_case(one_unit(), tmp_path / "c.xlsx")
    assert load_case(tmp_path / "c.xlsx").units == one_unit().units


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
@pytest.mark.parametrize(
    "change", [{"load_mw": (Fraction(10**15 + 4), Fraction(1))}, {"title": "caf\udce9"}]
)
def test_a_case_that_could_not_be_opened_is_not_written(tmp_path, name, change):
    with pytest.raises(InputError):
        write_case(replace(one_unit(), **change), tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name", ["A\ufffe", "A\uffffB", "A_x000D_B", "_x005F_", "x005F_", "_x000D\x01B", "A\r\nB"]
)
def test_any_name_survives_a_workbook(tmp_path, name):
    case = one_unit(name)
    schedule = Schedule([Outage(name, 1, 1, name)])
    write_case(case, tmp_path / "c.xlsx")
    write_schedule(case, schedule, tmp_path / "s.xlsx")
    assert load_case(tmp_path / "c.xlsx").units == case.units
    assert read_schedule(case, tmp_path / "s.xlsx") == schedule
