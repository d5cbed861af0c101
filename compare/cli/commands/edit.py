"""`compare edit`."""

import math
import re
import threading
import warnings
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import click

from ....cases import InputNote, read_schedule
from ....cases.replanning import renumbered
from ....cases.writing import check_dated
from ....models import Case, InputError, Schedule
from ...api import SOLVE_SECONDS, open_case
from ..console import note
from ..options import PATH, Destination, case_argument, objective_option, out_option, seed_option


@click.command("edit")
@case_argument
@click.argument("path", metavar="[SCHEDULE]", required=False, type=PATH)
@out_option(
    "Where Save writes: a folder, or one .csv, .xlsx, .txt, .json, .ics, .xml or .html "
    "file.  [default: the folder NAME-edited, after the case]"
)
@click.option(
    "--reference",
    type=PATH,
    metavar="SCHEDULE",
    help="An approved plan to compare with.  [default: the plan that you start from]",
)
@objective_option
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="The port on 127.0.0.1.  [default: any that is free]",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@click.option("--fresh", is_flag=True, help="Start again, and set the earlier edits aside.")
@click.option(
    "--time-limit",
    type=float,
    metavar="S",
    help=f"Seconds for each solve.  [default: {SOLVE_SECONDS:g}]",
)
@click.option(
    "--threads", type=click.IntRange(1), metavar="N", help="Cores for a solve.  [default: all]"
)
@seed_option
def command(
    source: str,
    path: Path | None,
    out: Path | None,
    reference: Path | None,
    objective: str | None,
    port: int,
    no_browser: bool,
    fresh: bool,
    time_limit: float | None,
    threads: int | None,
    seed: int,
) -> None:
    """Move outages on a Gantt chart in your browser, and see the consequences at once.

    With no SCHEDULE, the case is solved first. Every edit is kept as it is made, and the same
    command, without --fresh, takes up where you left off.
    """
    # Imported here, so that `compare --help` need not load a web server.
    from ...editor.journal import (
        DATED_FILE_NAMES,
        FILE_NAMES,
        KINDS,
        Journal,
        Saver,
        opening_record,
    )
    from ...editor.scoring import ApprovedPlan
    from ...editor.server import Guard, listen, serve
    from ...editor.session import Session
    from ...editor.solves import SolveSettings

    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"--time-limit must be a number of seconds above 0, not {time_limit}")
    notes: list[str] = []
    with _also_collecting(notes):
        case = open_case(source, objective)
        given = _read_plan(case, path) if path else None
        approved = ApprovedPlan(case, _read_plan(case, reference)) if reference else None
    inputs = [each for each in (path, reference) if each]
    destination = Destination(out or _default_folder(case), source, inputs)
    names = [*FILE_NAMES, *(DATED_FILE_NAMES if case.first_day(1) else ())]
    destination.check(list(KINDS), names)
    check_dated(case, destination.suffix)
    files = [destination.path]
    if not destination.suffix:
        files = [destination.path / name for name in names]
    saver = Saver(files, destination.check_file, destination.schedules)
    subject = "\n".join([case.name, path.name if path else "", files[0].name])
    resuming = "the same command without --fresh" if fresh else "the same command"

    with listen(port) as listener, Journal(files[0].parent, subject) as journal:
        if fresh:
            journal.set_aside()
        with _also_collecting(notes):
            record = opening_record(case, given, journal.read())
        settings = SolveSettings(time_limit, threads, seed)
        session = Session(case, record, journal, saver, settings, notes, resuming, approved)
        with closing(session):
            guard = Guard(listener.getsockname()[1])
            print(guard.address, flush=True)
            note(f"Save writes to {destination.path}. Every edit is kept there as it is made.")
            note("Press Ctrl-C to stop.")
            session.begin()
            if not no_browser:
                _open_browser(guard.address)
            serve(session, guard, listener)
    note(f"Stopped. To take up where you left off, run {resuming}.")


def _read_plan(case: Case, path: Path) -> Schedule:
    """A schedule, which may be older than the case's `last_done`."""
    return renumbered(case, read_schedule(case, path))


def _default_folder(case: Case) -> Path:
    """Such as 22unit-edited, in the working folder, whatever the case is called."""
    name = re.sub(r"[^\w-]+", "-", case.name).strip("-")[:60]
    return Path(f"{name or 'plan'}-edited")


@contextmanager
def _also_collecting(notes: list[str]) -> Iterator[None]:
    """Add the notes of a block to a list, for the page. They still reach the terminal."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputNote)
            yield
    finally:
        for warning in caught:
            notes.append(str(warning.message))
            note(f"note: {warning.message}")


def _open_browser(address: str) -> None:
    """Open the page on a thread of its own, as some browsers do not return until they close."""

    def open_page() -> None:
        with suppress(webbrowser.Error):
            if webbrowser.open(address):
                return
        note("No browser could be opened. Copy the address into one.")

    threading.Thread(target=open_page, daemon=True).start()
