"""The tasks table of a stored case, and the record of the last log beside it."""

import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextvars import Context
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from fractions import Fraction
from pathlib import Path

from ...models import Case, InputError
from ..layouts import LOGGED, TASKS
from ..loading import read_tables, table_files
from ..notes import Problems
from ..output import new_files
from ..reading.log_outages import LogReport
from ..reading.outage_log import LogOptions, OutageLog, is_plain
from ..reading.timeline import Timeline
from ..tables.files import open_workbook, read_grid, render_delimited
from ..tables.grid import Grid, Hints, Stored, Unreadable, read_bytes
from ..tables.header import Binding, Kind, Layout, key, misspelling_of
from ..tables.table import Table, TableRow
from ..writing.amendment import Cell, NewSheet, amended_text, amended_workbook
from .log_merge import FACTS, Entry, Merge, Record

OWN = ("task", "unit", *FACTS)
_ALWAYS = ("task", "unit", "fixed_start", "fixed_end", "outage_mw")  # they mark a table as plain
# The record's own columns. Each of its rows is an outage or an answer.
_EVENT, _OPTION, _SUBJECT, _ANSWER = "log event", "log option", "log subject", "log answer"

Answers = dict[tuple[str, str], str]  # by the option and what it is about


def capacities_of(case: Case) -> dict[str, Fraction | None]:
    """The most MW that each unit and link ever has."""
    most = {name: asset.capacity_mw for name, asset in case.asset_by_name.items()}
    for rating in case.ratings:
        most[rating.unit] = max(most[rating.unit], rating.capacity_mw)
    return dict(most)


def columns_of(table: Table, layout: Layout) -> dict[str, int]:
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


def record_of(row: TableRow, columns: Mapping[str, int]) -> Record:
    """A row's cells in these columns."""
    cells = {name: row.at(at) for name, at in columns.items()}
    return {name: cell for name, cell in cells.items() if cell and not isinstance(cell, Unreadable)}


@dataclass
class _Sheet:
    """The tasks table as it stands in its file or sheet."""

    grid: Grid
    header_line: int = 1
    width: int = 0
    columns: dict[str, int] = field(default_factory=dict)
    measured: set[str] = field(default_factory=set)  # the columns whose headers scale them
    lines: dict[str, int] = field(default_factory=dict)  # of each task
    decimal_mark: str | None = None


class StoredTasks:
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
        log = OutageLog(
            table, capacities_of(case), LogOptions(requests=case.objective == "requests")
        )
        # A log in the table's place is written anew as the plain rows that it is read as.
        is_log = log.is_log and not is_plain(table)
        is_log = is_log and not {"task", "fixed_start"} <= set(header.bindings)
        sheet.decimal_mark = table.decimal_mark
        if is_log:
            self._read_log(log, case)
            return
        sheet.columns = {name: each.position for name, each in header.bindings.items()}
        sheet.columns |= {" ".join(title.split()): at for at, title in header.spare.items()}
        sheet.measured = {name for name, each in header.bindings.items() if _is_scaled(each)}
        for row in table:
            self.current[row.raw("task")] = record_of(row, sheet.columns)
            sheet.lines[row.raw("task")] = row.line

    def _read_log(self, log: OutageLog, case: Case) -> None:
        table, header = log.table, log.table.header
        log.claim_columns()
        log.settle(Timeline(case.period, case.start_date), case.periods)
        columns = columns_of(table, self._layout)
        if "task" in table:
            columns["task"] = header.bindings["task"].position
        unused = {
            f"remark on {header.title(name)}": each.position
            for name, each in header.bindings.items()
            if name not in self._layout.by_name
        }
        events = {each.row: each.event for each in log.report.outages}
        self._as_it_is = []
        for row in table:
            cells = record_of(row, columns if row in events else columns | unused)
            for name, each in header.bindings.items():
                if each.measure and _is_scaled(each) and cells.get(name, "")[-1:].isdigit():
                    cells[name] += f" {each.measure.name}"  # the new header will not say so
            self.current[row.raw("task")] = cells
            if row in events:
                self._as_it_is.append(Entry(events[row], cells))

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
        titles = {title for entry in new for title in entry.cells} | set(OWN)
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
            for line, old in sheet.grid.rows:
                if line >= sheet.header_line:
                    changes |= {(line, at): None for at in range(len(old))}
            rows, current, lines, width, last = current | rows, {}, {}, 0, sheet.header_line
        columns = dict(sheet.columns)
        needed = dict.fromkeys(name for cells in rows.values() for name in cells)
        for name in [*_ALWAYS, *(name for name in OWN if name in needed), *needed]:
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
                    value = _value(column, cells.get(column))
                    if isinstance(value, Fraction) and column in sheet.measured & set(FACTS):
                        value = f"{cells[column]} MW"
                    changes[line, columns[column]] = value
        return changes


def _is_scaled(binding: Binding) -> bool:
    """Whether a header gives a measure, such as kW or days, other than MW."""
    is_amount = binding.column.kind is not Kind.MOMENT
    return is_amount and binding.measure is not None and binding.measure.name != "MW"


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
    others = sorted({title for row in rows for title in row} - {_EVENT, *OWN})
    titles = [*OWN, _EVENT, *others]
    return [titles, *([row.get(title, "") for title in titles] for row in rows)]


def _trimmed(cells: Sequence[str]) -> str:
    return "\0".join(cells).rstrip("\0")


def _files_of(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return [
        each for each in path.iterdir() if each.is_file() and not each.name.startswith((".", "~"))
    ]


def read_with(path: Path, files: Mapping[str, bytes]) -> Case:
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


def write_copy(path: Path, files: Mapping[str, bytes], out: Path) -> None:
    """Copy a case, with these files in place of its own."""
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
