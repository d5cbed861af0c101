"""Taking an operator's outage log into a case, new or existing.

The outages become rows of the tasks table. A copy of those rows is kept beside it, with the user's
answers to what was not understood, so that the next log needs neither told again.
"""

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import Context
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from ...models import Case, InputError
from ...models.errors import size_faults
from ...models.text import Hints as NameHints
from ...models.text import listing
from ..layouts import TASKS
from ..loading import read_tables
from ..notes import InputNote, Problems, merging_notes, option, quoted
from ..output import OutputFolder, new_files
from ..reading.log_columns import ROLES, Standing
from ..reading.log_outages import LogReport
from ..reading.outage_log import LogOptions, OutageLog
from ..reading.timeline import Timeline
from ..tables.files import read_grid
from ..tables.grid import cell_at
from ..tables.header import position_of
from ..tables.table import Table
from ..writing import write_case
from .load.sheet import RawColumn
from .options import ImportOptions, listed
from .register import Selection, listed_titles, unmet
from .stored_tasks import (
    OWN,
    Answers,
    Entry,
    Merge,
    Merger,
    StoredTasks,
    capacities_of,
    columns_of,
    record_of,
)

_SYNONYMS = {"fixed_start": "start", "fixed_end": "end", "version": "revision", "id": "event"}


class LogImport(NamedTuple):
    """The case with the log in it, what was made of the log, and how the tasks changed."""

    case: Case
    report: LogReport
    merge: Merge


class LogFile:
    """An outage log, opened.

    Attributes:
        path: Its file.
        options: The user's options.
        selection: What --skip and --only find in it, and its headers.
    """

    def __init__(self, path: Path, options: ImportOptions) -> None:
        self.path = path
        self.options = options
        # The user's headers have no place in the layout, but help to find the header.
        headers = {title: "" for _, title in options.outage_columns if title}
        self._hints = options.hints(options.outages_sheet, headers)
        self._layout = replace(TASKS.with_optional("unit"), name="outages")
        self._grid = read_grid(path, self._layout, self._hints)
        with _quietly():
            header = Table(self._grid, self._layout, self._hints, Problems()).header
        self._lines = [line for line, _ in header.body]

        def find(title: str) -> RawColumn | None:
            at = position_of(title, header.titles)
            if at is None:
                return None
            return RawColumn(header.titles[at], [cell_at(cells, at) for _, cells in header.body])

        self.selection = Selection(self._grid.place, header.titles, find, options)

    def check_selection(self) -> None:
        """Refuse a --skip or an --only that has no other file to be about.

        What --skip leaves out of one log may well be absent from the next.
        """
        skip = [pair for pair in self.options.skip if pair not in self.selection.columns]
        if faults := list(unmet([*skip, *self.options.only], [self.selection])):
            raise InputError(*faults)

    def read(self, case: Case, options: LogOptions) -> tuple[list[Entry], LogReport]:
        """The log's outages in this case, and what was made of its rows."""
        problems = Problems()
        layout = self._layout.with_amounts(each.name for each in case.resources)
        table = Table(self._grid, layout, self._hints, problems)
        log = OutageLog(table, capacities_of(case), options)
        if not log.is_log:
            raise InputError(
                f"{table.header.place}: no columns give the outages' start and end. Add "
                '--outage-column "start=HEADER" --outage-column "end=HEADER", with two of '
                f"{listed_titles(table, most=30)}."
            )
        _release_lookalikes(table)
        log.claim_columns()
        if "unit" not in table:
            raise InputError(
                f"{table.header.place}: no column names the units. Add --outage-column "
                f'"unit=HEADER", with one of {listed_titles(table, most=30)}.'
            )
        kept = set(compress(self._lines, self.selection.matches(len(self._lines))))
        if skipped := [row.line for row in table if row.line not in kept]:
            table.keep([row for row in table if row.line in kept])
        log.settle(Timeline(case.period, case.start_date), case.periods)
        report = log.report
        report.rows += len(skipped)
        if skipped:
            report.dropped["left out by --skip or --only"] = skipped
        if report.unknown and not report.matched:
            problems.add(_no_unit_known(table, report, case))
        for fault in size_faults(0, len(report.outages), case.periods):
            problems.add(
                f"{self._grid.place}: even with its rows joined, {fault}. Leave some out with "
                "--skip or --only, such as the forced outages."
            )
        problems.raise_any()
        columns = columns_of(table, layout)
        return [Entry(each.event, record_of(each.row, columns)) for each in report.outages], report


def import_into_new(case: Case, log: LogFile, out: Path) -> LogImport:
    """Write a case with a log's outages in it. A failure leaves nothing behind."""
    with _scratch_for(out) as scratch:
        write_case(case, scratch)
        return import_outages(scratch, log, out)


def import_outages(path: Path, log: LogFile, out: Path | None = None) -> LogImport:
    """Put a log's outages into the case in a folder or a workbook.

    Args:
        path: The case.
        log: The log.
        out: Where a copy of the case takes them. Without it, the case itself is updated, and a file
            that someone has edited is also kept as it was, under another name.

    Raises:
        InputError: If the log is not understood, or would leave a case that cannot be opened.
            Nothing is then changed.
    """
    with _quietly():
        case = Context().run(read_tables, path)
        stored = StoredTasks(path, case)
    earlier, answers = stored.record()
    answers |= _answers(log.options, case)
    with merging_notes():
        entries, report = log.read(case, _log_options(answers, log, case))
    earlier = [*earlier, *stored.logged_as_it_is(entries, report)]
    taken = {*case.task_by_name, *case.asset_by_name}
    merger = Merger(stored.current, earlier, taken)
    merge = merger.merge(entries, report.events, keep_earlier=log.options.keep_earlier)

    files = stored.amended(merge, answers)
    if files:  # only the reader knows all that it would refuse
        reason = "with this log the case could not be opened, so nothing is changed: "
        with _quietly(), _scratch_for(path, reason) as trial:
            for file, content in _copy_with(path, files, trial).items():
                file.parent.mkdir(exist_ok=True)
                file.write_bytes(content)
            case = Context().run(read_tables, trial)
    if out is not None:
        with new_files(_copy_with(path, files, out)):
            pass
    elif files:
        with OutputFolder(path if path.is_dir() else path.parent) as folder:
            folder.write_all(files)
    return LogImport(case, report, merge)


@contextmanager
def _scratch_for(path: Path, reason: str = "") -> Iterator[Path]:
    """A path of the same name in a temporary folder. Errors name the real one, after `reason`."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder) / (path.resolve().name or "case")
        try:
            yield scratch
        except InputError as error:
            faults = [reason + each.replace(str(scratch), str(path)) for each in error.problems]
            raise InputError(*faults) from None


def _copy_with(path: Path, files: Mapping[str, bytes], out: Path) -> dict[Path, bytes]:
    """The files of a copy of a case, with these in place of its own."""
    if not path.is_dir():
        return {out: files.get(path.name) or path.read_bytes()}
    own = [f for f in path.iterdir() if f.is_file() and not f.name.startswith((".", "~"))]
    contents = {each.name: each.read_bytes() for each in own} | dict(files)
    # The settings come last, so that a folder left unfinished is never read as a case.
    names = sorted(contents, key=lambda name: name.lower() == "case.toml")
    return {out / name: contents[name] for name in names}


@contextmanager
def _quietly() -> Iterator[None]:
    """Hold back the notes on a case's own files, which are not what the user has asked about."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputNote)
        yield


def _release_lookalikes(table: Table) -> None:
    """Leave as remarks a log's columns that only resemble ours, such as "Deadline" or "Cost"."""
    header = table.header
    for name, binding in list(header.bindings.items()):
        is_ours = name in OWN or binding.column.is_resource or header.title(name) == name
        if not is_ours or name == "requested_start":
            header.release(name)


def _no_unit_known(table: Table, report: LogReport, case: Case) -> str:
    names = [name for name, _ in report.unknown.most_common()]
    return (
        f"{table.place_of('unit')}: none of its names is the fleet's. It has "
        f"{listed(names, most=5)}, and the fleet has "
        f"{listed(case.asset_by_name, most=5)}. Match them as in "
        f"{option('--name', names[0], 'UNIT')}, or give another column with "
        '--outage-column "unit=HEADER".'
    )


# The user's answers.


def _roles(options: ImportOptions) -> dict[str, str]:
    """The header that --outage-column gives for each role."""
    return {_SYNONYMS.get(role, role): title for role, title in options.outage_columns}


def _answers(given: ImportOptions, case: Case) -> Answers:
    """The options that were given, checked."""
    answers: Answers = {}
    faults, known = [], f"Known: {listing(ROLES)}."
    for role, title in _roles(given).items():
        answers["--outage-column", role] = title
        if role not in ROLES:
            faults.append(f"--outage-column: unknown column {quoted(role)}. {known}")
    for status, meaning in given.statuses:
        answers["--status", status] = meaning.lower()
        if meaning.lower() not in [each.value for each in Standing]:
            faults.append(f"--status: {quoted(meaning)} is not known, request or skip")
    hints = NameHints(case.asset_by_name)
    for name, unit in given.names:
        answers["--name", name] = unit
        if unit and unit not in case.asset_by_name:
            faults.append(f"--name: {hints.unknown('unit', unit)}")
    if faults:
        raise InputError(*faults)
    others = {
        "--requests": given.requests,
        "--overlaps": given.overlaps,
        "--open-days": given.open_days,
    }
    return answers | {(flag, ""): str(value) for flag, value in others.items() if value is not None}


def _log_options(answers: Answers, log: LogFile, case: Case) -> LogOptions:
    def about(flag: str) -> dict[str, str]:
        return {subject: answer for (each, subject), answer in answers.items() if each == flag}

    # What was said of an earlier log holds only where this one has the same header.
    columns = {
        role: title
        for role, title in about("--outage-column").items()
        if not title or position_of(title, log.selection.titles) is not None
    }
    given = _roles(log.options)
    if {"outage_mw", "available_mw"} & set(given):
        for role in {"outage_mw", "available_mw"} - set(given):
            columns.pop(role, None)
            answers.pop(("--outage-column", role), None)
    # That a log has no MW, or no statuses, is never assumed of the next.
    for role in [role for role, title in about("--outage-column").items() if not title]:
        del answers["--outage-column", role]
    known = {each.value: each for each in Standing}
    fleet, open_days = case.asset_by_name, about("--open-days").get("", "")
    return LogOptions(
        columns=columns | given,
        statuses={text: known[word] for text, word in about("--status").items() if word in known},
        names={n: unit for n, unit in about("--name").items() if not unit or unit in fleet},
        requests=about("--requests").get("", str(case.objective == "requests")).lower() == "true",
        add_overlaps=about("--overlaps").get("") == "add",
        open_days=float(open_days) if open_days.replace(".", "", 1).isdecimal() else None,
    )
