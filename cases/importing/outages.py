"""Taking an operator's outage log into a case, new or existing.

The outages become rows of the tasks table. A copy of those rows is kept beside it, with the user's
answers to what was not understood, so that the next log needs neither told again.
"""

import shutil
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import Context
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from ...models import Case, InputError
from ...models.text import Hints as NameHints
from ...models.text import listing, near_match
from ..layouts import LOGGED, TASKS
from ..loading import read_tables
from ..notes import InputNote, Problems, merging_notes, option, quoted
from ..output import OutputFolder, new_files
from ..reading.log_columns import ROLES, Standing
from ..reading.log_outages import LogReport
from ..reading.outage_log import LogOptions, OutageLog, is_plain
from ..reading.source import table_files
from ..reading.timeline import Timeline
from ..tables.files import open_workbook, read_grid, render_delimited
from ..tables.grid import Grid, Hints, Stored, Unreadable, read_bytes
from ..tables.header import Layout, key, misspelling_of, position_of
from ..tables.row import TableRow
from ..tables.table import Table
from ..writing.amendment import Cell, NewSheet, amended_text, amended_workbook
from .log_merge import FACTS, Entry, Merge, Merger, Record
from .options import ImportOptions, Pair
from .selection import labels_matching

_OWN = ("task", "unit", *FACTS)
_ALWAYS = ("task", "unit", "fixed_start", "fixed_end", "outage_mw")  # they mark a table as plain
# The record's own columns. Each of its rows is an outage or an answer.
_EVENT, _OPTION, _SUBJECT, _ANSWER = "log event", "log option", "log subject", "log answer"
_SYNONYMS = {"fixed_start": "start", "fixed_end": "end", "version": "revision", "id": "event"}

Answers = dict[tuple[str, str], str]  # by the option and what it is about


@dataclass(frozen=True, kw_only=True)
class OutageOptions:
    """What the user says about a log. None and nothing leave what was said last time.

    Attributes:
        outage_columns: A role, and the header that has it.
        statuses: A status, and "known", "request" or "skip".
        names: A name in the log, and the fleet's.
        requests: Whether rows that are not yet approved become requests.
        overlaps: "worst" or "add", for a unit's partial outages at the same time.
        open_days: How long an outage without an end lasts.
        keep_earlier: Whether earlier outages stay if this log does not speak of them.
        outages_sheet: The sheet of the log's workbook.
    """

    outage_columns: Sequence[Pair] = ()
    statuses: Sequence[Pair] = ()
    names: Sequence[Pair] = ()
    requests: bool | None = None
    overlaps: str | None = None
    open_days: float | None = None
    keep_earlier: bool = False
    outages_sheet: str | None = None


class LogImport(NamedTuple):
    """The case with the log in it, what was made of the log, and how the tasks changed."""

    case: Case
    report: LogReport
    merge: Merge
    has_changed: bool


class LogFile:
    """An outage log, opened, without the rows that --skip and --only leave out.

    Attributes:
        titles: Its headers.
        selections: For each of those options whose header it has, the column and the cells meant.
    """

    def __init__(self, path: Path, given: OutageOptions, options: ImportOptions) -> None:
        self.given = given
        self._hints = Hints(
            encoding=options.encoding,
            decimal=options.decimal,
            day_first=options.day_first,
            sheet=given.outages_sheet,
            # They have no place in the layout, but help to find the header.
            headers={title: "" for _, title in given.outage_columns if title},
            foreign=True,
        )
        self._layout = replace(TASKS.with_optional("unit"), name="outages")
        self._grid = read_grid(path, self._layout, self._hints)
        self._options = options
        with _quietly():
            header = Table(self._grid, self._layout, self._hints, Problems()).header
        self.titles = header.titles
        self.selections: dict[Pair, tuple[int, set[str]]] = {}
        for pair in (*options.skip, *options.only):
            at = position_of(pair.name, self.titles)
            if at is not None:
                cells = [cells[at] if at < len(cells) else "" for _, cells in header.body]
                self.selections[pair] = at, labels_matching(cells, pair.value)

    def check_selections(self) -> None:
        """Refuse a --skip or an --only that has no other file to be about."""
        for pair in (*self._options.skip, *self._options.only):
            if pair not in self.selections:
                fault = f"there is no column {quoted(pair.name)}"
                hint = near_match(pair.name, filter(None, self.titles))
                raise InputError(f"{self._grid.place}: {fault}. {hint}")
        for pair in self._options.only:
            if not self.selections[pair][1]:
                fault = f"no row has {quoted(pair.value)}"
                raise InputError(f"{self._grid.place}, column {pair.name}: {fault}")

    def read(self, case: Case, options: LogOptions) -> tuple[list[Entry], LogReport]:
        """The log's outages in this case, and what was made of its rows."""
        problems = Problems()
        layout = self._layout.with_amounts(each.name for each in case.resources)
        table = Table(self._grid, layout, self._hints, problems)
        log = OutageLog(table, _capacities(case), options)
        if not log.is_log:
            raise InputError(_no_dates(table))
        _release_lookalikes(table)
        log.claim_columns()
        if "unit" not in table:
            fault = 'no column names the units. Add --outage-column "unit=HEADER"'
            raise InputError(f"{table.header.place}: {fault}, with one of {_titles(table)}.")
        skipped = self._select(table)
        log.settle(Timeline(case.period, case.start_date), case.periods)
        report = log.report
        report.rows += len(skipped)
        if skipped:
            report.dropped["left out by --skip or --only"] = skipped
        if report.unknown and report.unknown.total() == report.rows - len(skipped):
            problems.add(_no_unit_known(table, report, case))
        problems.raise_any()
        columns = _columns_of(table, layout)
        return [Entry(each.event, _record(each.row, columns)) for each in report.outages], report

    def _select(self, table: Table) -> list[int]:
        """Apply --skip and --only, and give the rows that they leave out."""
        skip = [self.selections[pair] for pair in self._options.skip if pair in self.selections]
        only: dict[int, set[str]] = {}
        for pair in self._options.only:
            at, labels = self.selections.get(pair, (0, set()))
            if labels:
                only.setdefault(at, set()).update(labels)
        if not skip and not only:
            return []
        unwanted = {
            row
            for row in table
            if any(row.at(at) in labels for at, labels in skip)
            or not all(row.at(at) in labels for at, labels in only.items())
        }
        table.keep([row for row in table if row not in unwanted])
        return [row.line for row in unwanted]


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
        stored = _StoredTasks(path, case)
    earlier, answers = stored.record()
    answers |= _answers(log.given, case)
    with merging_notes():
        entries, report = log.read(case, _log_options(answers, log, case))
    earlier = [*earlier, *stored.logged_as_it_is(entries, report)]
    taken = {*case.task_by_name, *case.asset_by_name}
    merger = Merger(stored.current, earlier, taken)
    merge = merger.merge(entries, report.events, keep_earlier=log.given.keep_earlier)

    files = stored.amended(merge, answers)
    with _quietly():
        updated = _read_with(path, files) if files else case
    if out is not None:
        _write_copy(path, files, out)
    elif files:
        with OutputFolder(path if path.is_dir() else path.parent) as folder:
            folder.write_all(files)
    return LogImport(updated, report, merge, bool(merge.rows))


@contextmanager
def _quietly() -> Iterator[None]:
    """Hold back the notes on a case's own files, which are not what the user has asked about."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputNote)
        yield


def _capacities(case: Case) -> dict[str, Fraction | None]:
    most = {name: asset.capacity_mw for name, asset in case.asset_by_name.items()}
    for rating in case.ratings:
        most[rating.unit] = max(most[rating.unit], rating.capacity_mw)
    return dict(most)


def _release_lookalikes(table: Table) -> None:
    """Leave as remarks a log's columns that only resemble ours, such as "Deadline" or "Cost"."""
    header = table.header
    for name, binding in list(header.bindings.items()):
        is_ours = name in _OWN or binding.column.is_resource or header.title(name) == name
        if not is_ours or name == "requested_start":
            header.release(name)


def _columns_of(table: Table, layout: Layout) -> dict[str, int]:
    """The position of each column of a settled log, by its header in the tasks table."""
    header = table.header
    columns = {
        name: each.position for name, each in header.bindings.items() if name in layout.by_name
    }
    remarks = dict(header.spare)
    if "task" in columns and "task" not in key(header.title("task")):
        remarks[columns["task"]] = header.title("task")  # a work order's number is a ticket
        del columns["task"]
    guarded = [each.name for each in layout.columns if each.near_miss_is_error]
    for at, text in sorted(remarks.items()):
        title = " ".join(text.split())
        match = layout.match(title)
        is_lesser = match and match.rank and match.column.name in ("task", "unit")
        if (match and not is_lesser) or misspelling_of(title, guarded) or title in columns:
            title = f"remark on {title}"
        columns[title] = at
    return columns


def _record(row: TableRow, columns: Mapping[str, int]) -> Record:
    cells = {name: row.at(at) for name, at in columns.items()}
    return {name: cell for name, cell in cells.items() if cell and not isinstance(cell, Unreadable)}


def _titles(table: Table) -> str:
    return listing([quoted(title) for title in table.header.titles if title], most=30)


def _no_dates(table: Table) -> str:
    return (
        f"{table.header.place}: no columns give the outages' start and end. Add --outage-column "
        f'"start=HEADER" --outage-column "end=HEADER", with two of {_titles(table)}.'
    )


def _no_unit_known(table: Table, report: LogReport, case: Case) -> str:
    names = [name for name, _ in report.unknown.most_common()]
    return (
        f"{table.place_of('unit')}: none of its names is the fleet's. It has "
        f"{listing(list(map(quoted, names)), most=5)}, and the fleet has "
        f"{listing(list(map(quoted, case.asset_by_name)), most=5)}. Match them as in "
        f"{option('--name', names[0], 'UNIT')}, or give another column with "
        '--outage-column "unit=HEADER".'
    )


# The user's answers.


def _answers(given: OutageOptions, case: Case) -> Answers:
    """The options that were given, checked."""
    answers: Answers = {}
    faults = []
    for role, title in given.outage_columns:
        answers["--outage-column", _SYNONYMS.get(role, role)] = title
        if _SYNONYMS.get(role, role) not in ROLES:
            hint = f"Known: {listing(ROLES)}."
            faults.append(f"--outage-column: unknown column {quoted(role)}. {hint}")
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
        if not title or position_of(title, log.titles) is not None
    }
    given = {_SYNONYMS.get(role, role): title for role, title in log.given.outage_columns}
    if {"outage_mw", "available_mw"} & set(given):
        for role in {"outage_mw", "available_mw"} - set(given):
            columns.pop(role, None)
            answers.pop(("--outage-column", role), None)
    # That a log has no MW, or no statuses, is never assumed of the next.
    for role in [role for role, title in about("--outage-column").items() if not title]:
        del answers["--outage-column", role]
    known = {each.value: each for each in Standing}
    open_days = about("--open-days").get("", "")
    return LogOptions(
        columns=columns | given,
        statuses={text: known[word] for text, word in about("--status").items() if word in known},
        names={
            name: unit
            for name, unit in about("--name").items()
            if not unit or unit in case.asset_by_name
        },
        requests=about("--requests").get("", str(case.objective == "requests")).lower() == "true",
        add_overlaps=about("--overlaps").get("") == "add",
        open_days=float(open_days) if open_days.replace(".", "", 1).isdecimal() else None,
    )


# The case's files.


@dataclass
class _Sheet:
    """The tasks table as it stands in its file or sheet."""

    grid: Grid
    header_line: int = 1
    width: int = 0
    columns: dict[str, int] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)  # of each task
    decimal_mark: str | None = None


class _StoredTasks:
    """A case's tasks table and the record beside it, read and amended.

    Attributes:
        current: The table's rows, by their tasks' names.
    """

    def __init__(self, path: Path, case: Case) -> None:
        self._path = path
        self._layout = TASKS.with_optional("unit").with_amounts(r.name for r in case.resources)
        self._file = path / table_files(path).get("tasks", "tasks.csv") if path.is_dir() else path
        self._sheet_name = "tasks"
        self._record = Grid("", [])
        hints = Hints(names=set(case.asset_by_name))
        grid = Grid(str(self._file), [], ",")
        if path.is_dir():
            if self._file.exists():
                grid = read_grid(self._file, self._layout, hints)
                self._sheet_name = grid.place.rpartition(", sheet ")[2]
            if (path / f"{LOGGED}.csv").exists():
                self._record = read_grid(path / f"{LOGGED}.csv", self._layout, Hints())
        else:
            book = open_workbook(read_bytes(path), path)
            for name in reversed(book.sheet_names):
                if key(name) in ("tasks", "taskscsv"):
                    self._sheet_name, grid = name, book.grid(name)
                elif name == LOGGED:
                    self._record = book.grid(name)
        self._sheet = _Sheet(grid)
        self.current: dict[str, Record] = {}
        self._as_it_is: list[Entry] | None = None
        if grid.rows:
            copy = replace(grid, rows=[(line, list(cells)) for line, cells in grid.rows])
            self._read(Table(copy, self._layout, hints, Problems()), case)

    def _read(self, table: Table, case: Case) -> None:
        sheet, header = self._sheet, table.header
        sheet.header_line = next(
            line for line, cells in table.grid.rows if cells[: len(header.titles)] == header.titles
        )
        sheet.width = max(len(cells) for _, cells in table.grid.rows)
        log = OutageLog(table, _capacities(case), LogOptions(requests=case.objective == "requests"))
        # A log in the table's place is written anew as the plain rows that it is read as.
        is_log = log.is_log and not is_plain(table)
        is_log = is_log and not {"task", "fixed_start"} <= set(header.bindings)
        if is_log:
            log.claim_columns()
            log.settle(Timeline(case.period, case.start_date), case.periods)
            columns = _columns_of(table, self._layout) | {"task": header.bindings["task"].position}
            self._as_it_is = [Entry(e.event, _record(e.row, columns)) for e in log.report.outages]
        else:
            columns = {name: each.position for name, each in header.bindings.items()}
            columns |= {" ".join(title.split()): at for at, title in header.spare.items()}
            sheet.columns = columns
        sheet.decimal_mark = table.decimal_mark
        for row in table:
            self.current[row.raw("task")] = _record(row, columns)
            sheet.lines[row.raw("task")] = row.line

    def record(self) -> tuple[list[Entry], Answers]:
        """What the last import wrote, and the answers that it was given."""
        if not self._record.rows:
            return [], {}
        (_, titles), *body = self._record.rows
        if _EVENT not in titles:
            raise InputError(
                f"{self._record.place}: an import keeps its record of a log under this name, "
                "so give yours another"
            )
        entries, answers = [], {}
        for _, cells in body:
            row = {title: cell for title, cell in zip(titles, cells, strict=False) if cell}
            if _OPTION in row:
                answers[row[_OPTION], row.get(_SUBJECT, "")] = row.get(_ANSWER, "")
            elif "task" in row and "unit" in row:
                entries.append(Entry(row.pop(_EVENT, ""), row))
        return entries, answers

    def logged_as_it_is(self, new: Iterable[Entry], report: LogReport) -> list[Entry]:
        """The outages of a log in the table's place that the new log speaks of too.

        Only their dates and MW count as a log's, as the rest may have been typed.
        """

        def facts(entry: Entry) -> tuple[str, ...]:
            return tuple(entry.cells.get(name, "") for name in ("unit", *FACTS))

        again = set(map(facts, new))
        titles = {title for entry in new for title in entry.cells} | set(_OWN)
        return [
            Entry(each.event, {name: text for name, text in each.cells.items() if name in titles})
            for each in self._as_it_is or ()
            if each.event in report.events or facts(each) in again
        ]

    def amended(self, merge: Merge, answers: Answers) -> dict[str, bytes]:
        """The content of each file that changes, by its name."""
        changes = self._changes(merge) if merge.rows or (merge.logged and self._as_it_is) else {}
        record = _record_rows(merge.logged, answers)
        before = [cells for _, cells in self._record.rows]
        is_same = [_trimmed(row) for row in record] == [_trimmed(row) for row in before]
        if not changes and (is_same or len(record) == 1):
            return {}
        files = {}
        other = None if self._path.is_dir() else NewSheet(LOGGED, record)
        if other or (changes and not self._sheet.grid.separator):
            content = read_bytes(self._file)
            if not content.startswith(b"PK"):
                raise InputError(f"{self._file} cannot be updated; save it as .xlsx")
            files[self._file.name] = amended_workbook(
                self._file, content, self._sheet_name, changes, other
            )
        elif changes:
            files[self._file.name] = amended_text(
                self._sheet.grid, changes, self._sheet.decimal_mark
            )
        if not other:
            files[f"{LOGGED}.csv"] = render_delimited(record)
        return files

    def _changes(self, merge: Merge) -> dict[tuple[int, int], Cell]:
        sheet = self._sheet
        changes: dict[tuple[int, int], Cell] = {}
        rows, current, lines, width = merge.rows, self.current, sheet.lines, sheet.width
        last = max([sheet.header_line, *(line for line, _ in sheet.grid.rows)])
        if self._as_it_is is not None:
            for line, cells in sheet.grid.rows:
                if line >= sheet.header_line:
                    changes |= {(line, at): None for at in range(len(cells))}
            rows, current, lines, width, last = current | rows, {}, {}, 0, sheet.header_line
        columns = dict(sheet.columns)
        needed = dict.fromkeys(name for cells in rows.values() for name in cells)
        for name in [*_ALWAYS, *(name for name in _OWN if name in needed), *needed]:
            if name not in columns:
                columns[name] = width
                changes[sheet.header_line, width] = name
                width += 1
        # In a workbook no row moves, lest a formula be broken, so new ones take the emptied rows.
        used = {line for line, _ in sheet.grid.rows}
        free = [line for line in range(last, sheet.header_line, -1) if line not in used]
        if sheet.grid.separator or self._as_it_is is not None:
            free = []
        for name, cells in rows.items():
            line = lines.get(name) or (free.pop() if free and cells else last + 1)
            last = max(last, line) if cells else last
            before = current.get(name, {})
            for column in before.keys() | cells.keys():
                if before.get(column) != cells.get(column):
                    changes[line, columns[column]] = _value(column, cells.get(column))
        return changes


def _value(column: str, text: str | None) -> Cell:
    """A cell as a spreadsheet should hold it: the log's dates as dates, and its MW as numbers."""
    if text is None:
        return None
    if (
        isinstance(text, Stored)
        and not text.endswith("%")
        and (text == "0" or text[0] != "0" or "." in text)
    ):
        return Fraction(text)
    if column in FACTS and text[4:5] == "-" and text.replace(" ", "T", 1)[10:11] in ("", "T"):
        try:
            return datetime.fromisoformat(text) if text[10:] else date.fromisoformat(text)
        except ValueError:
            return text
    return text


def _record_rows(entries: Sequence[Entry], answers: Answers) -> list[list[str]]:
    rows = [
        {_EVENT: each.event, **each.cells}
        for each in sorted(entries, key=lambda e: e.cells["task"])
    ]
    rows += [
        {_OPTION: flag, _SUBJECT: subject, _ANSWER: answer}
        for (flag, subject), answer in sorted(answers.items())
    ]
    others = sorted({title for row in rows for title in row} - {_EVENT, *_OWN})
    titles = [*_OWN, _EVENT, *others]
    return [titles, *([row.get(title, "") for title in titles] for row in rows)]


def _trimmed(cells: Sequence[str]) -> str:
    return "\0".join(cells).rstrip("\0")


def _files_of(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return [
        each for each in path.iterdir() if each.is_file() and not each.name.startswith((".", "~"))
    ]


def _read_with(path: Path, files: Mapping[str, bytes]) -> Case:
    """The case as it would be with these files. Only the reader knows all that it would refuse."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / (path.resolve().name if path.is_dir() else "")
        folder.mkdir(exist_ok=True)
        for each in _files_of(path):
            if each.name not in files:
                shutil.copyfile(each, folder / each.name)
        for name, content in files.items():
            (folder / name).write_bytes(content)
        trial = folder if path.is_dir() else folder / path.name
        try:
            return Context().run(read_tables, trial)
        except InputError as error:
            faults = [each.replace(str(trial), str(path)) for each in error.problems]
            reason = "with this log the case could not be opened, so nothing is changed"
            raise InputError(*(f"{reason}: {fault}" for fault in faults)) from None


def _write_copy(path: Path, files: Mapping[str, bytes], out: Path) -> None:
    contents = {each.name: each for each in _files_of(path) if each.name not in files}
    everything = {name: each.read_bytes() for name, each in contents.items()} | dict(files)
    if path.is_dir():
        # The settings come last, so that a folder left unfinished is never read as a case.
        names = sorted(everything, key=lambda name: name.lower() == "case.toml")
        targets = {out / name: everything[name] for name in names}
    else:
        targets = {out: everything[path.name]}
    with new_files(targets):
        pass
