"""A small fleet, a session on it, and the real command as a process."""

import shutil
import subprocess
import sys
from contextlib import ExitStack, closing
from datetime import date

import pytest

from ppmso.cases import write_case, write_schedule
from ppmso.cases.output import check_output
from ppmso.compare.editor.journal import FILE_NAMES, Journal, Saver, opening_record
from ppmso.compare.editor.session import Session
from ppmso.compare.editor.solves import SolveSettings
from ppmso.models import Resource, Unit
from tests.support.builders import schedule_of, small_case, task

# A test run in the background ignores Ctrl-C, and the command would inherit that.
COMMAND = """
import signal
from ppmso.compare.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""
PROGRAMS = {
    "chromium": ["chromium", "chromium-browser", "google-chrome"],
    "firefox": ["firefox-esr", "firefox"],
}
# These cases end with a proof long before the limit, if a prover runs beside the colony.
PATIENT = SolveSettings(time_limit=600, threads=2)


@pytest.fixture(scope="session")
def valley():
    """Twelve weeks with one crew, so that no two outages but the fixed one may overlap."""
    sizes = {"Ash": 300, "Birch": 200, "Cedar": 100, "Dam": 50, "Elm": 400}
    return small_case(
        {name: Unit(name, size, 0.05) for name, size in sizes.items()},
        [
            task("Ash", 3, crew=1),
            task("Birch", 2, 3, 10, crew=1),
            task("Cedar", 2, crew=1, shorter=[1], can_defer=True),
            task("Dam", 1, fixed_start=12),
        ],
        [400, 400, 400, 450, 500, 500, 600, 600, 650, 650, 700, 700],
        resources=[Resource("crew", [1] * 12)],
        period="week",
        start_date=date(2027, 1, 4),
    )


@pytest.fixture(scope="session")
def plan(valley):
    """A valid schedule of the valley."""
    return schedule_of(valley, Ash=1, Birch=5, Cedar=8, Dam=12)


@pytest.fixture
def open_session(tmp_path):
    """Opens a session that saves to the folder `out`, and closes the one before it."""
    with ExitStack() as stack:

        def open_one(case, schedule, approved=None):
            stack.close()
            journal = stack.enter_context(Journal(tmp_path / "out", "test"))
            saver = Saver([tmp_path / "out" / name for name in FILE_NAMES], check_output)
            record = opening_record(case, schedule, journal.read())
            session = Session(case, record, journal, saver, PATIENT, approved=approved)
            return stack.enter_context(closing(session))

        yield open_one


@pytest.fixture
def folder(tmp_path, monkeypatch, valley, plan):
    """The working folder, which holds the case `valley` and its `plan.csv`."""
    monkeypatch.chdir(tmp_path)
    write_case(valley, "valley")
    write_schedule(valley, plan, "plan.csv")
    return tmp_path


@pytest.fixture
def launch(folder):
    """Runs `compare edit` there, and gives its process and the first line that it prints."""
    processes = []

    def launch_one(*arguments):
        command = [sys.executable, "-c", COMMAND, "edit", *arguments, "--no-browser"]
        process = subprocess.Popen([*command, "--threads", "2"], stdout=subprocess.PIPE, text=True)
        processes.append(process)
        return process, process.stdout.readline().removesuffix("\n")

    yield launch_one
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture(scope="module", params=list(PROGRAMS))
def browser(request):
    """Each browser that is installed. Firefox is the system's own, driven over WebDriver BiDi."""
    sync_api = pytest.importorskip("playwright.sync_api", reason="the page's tests need playwright")
    name = request.param
    program = next(filter(None, map(shutil.which, PROGRAMS[name])), None)
    if program is None:
        pytest.skip(f"these tests need {name} on PATH")
    channel = "moz-firefox" if name == "firefox" else None
    with sync_api.sync_playwright() as playwright:
        try:
            opened = playwright[name].launch(executable_path=program, channel=channel)
            opened.new_context().close()
        except sync_api.Error as error:
            if name == "chromium":
                raise
            pytest.skip(f"this playwright cannot drive this firefox: {error.message}")
        yield opened
        opened.close()
