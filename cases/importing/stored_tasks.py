"""Merging a log's outages into the tasks table of a stored case, which the planner also writes in.

It is a three-way merge, cell by cell, against the record of what the last import wrote. What only
the log has changed is updated, and what only the planner has changed stays.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from fractions import Fraction
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ...models import Case, InputError
from ..layouts import LOGGED, TASKS
from ..loading import table_files
from ..notes import Problems
from ..reading.log_outages import LogReport
from ..reading.outage_log import LogOptions, OutageLog, is_plain
from ..reading.timeline import Timeline
from ..tables.dates import date_readings
from ..tables.files import open_workbook, read_grid, render_delimited
from ..tables.grid import CellError, Grid, Hints, Stored, Unreadable, read_bytes
from ..tables.header import Binding, Kind, Layout, key, misspelling_of
from ..tables.numbers import parse_number
from ..tables.table import Table, TableRow
from ..writing.amendment import Cell, NewSheet, amended_text, amended_workbook

Record = dict[str, str]  # a row's cells that are filled, by their columns

# These only make sense together, so a revision of one replaces them all.
FACTS = ("fixed_start", "fixed_end", "requested_start", "duration", "outage_mw", "available_mw")
TYPED_EARLIER = "typed earlier"  # the column that keeps what a revision has replaced
_LONGEST_EVENT_IN_NAME = 16  # characters


class Entry(NamedTuple):
    """An outage as a log gave it."""

    event: str
    cells: Record


@dataclass
class Merge:
    """The outcome of a merge. Each list has the names of tasks.

    Attributes:
        rows: The new cells of each task that changes. One with none is removed.
        logged: What the next merge will compare with.
        added: New to the table.
        revised: Changed by the log.
        unchanged: As the log had them before.
        withdrawn: No longer in force, as the log says.
        absent: No longer in force, as the log no longer has them.
        kept: No longer in the log, but kept on request.
        deleted: Unchanged in the log, and left out as the planner has deleted them.
        overruled: Revised where the planner had typed something else.
        idle: No longer in force, but left with a duration of 0 for what was typed there.
    """

    rows: dict[str, Record] = field(default_factory=dict)
    logged: list[Entry] = field(default_factory=list)
    added: list[str] = field(default_factory=list)
    revised: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    withdrawn: list[str] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)
    deleted: list[str] = field(default_factory=list)
    overruled: list[str] = field(default_factory=list)
    idle: list[str] = field(default_factory=list)


class Merger:
    """Merges one log into a table.

    Args:
        current: The table's rows, by their tasks' names.
        earlier: What the last import wrote.
        taken: The names that a new task cannot have.
    """

    def __init__(
        self, current: Mapping[str, Record], earlier: Sequence[Entry], taken: Collection[str]
    ) -> None:
        self._current = current
        # A table that was emptied starts afresh.
        self._earlier = earlier if current else []
        self._logged_names = {each.cells["task"] for each in self._earlier}
        self._taken = {*taken, *current, *self._logged_names}
        self._numbers: dict[str, Iterator[int]] = defaultdict(lambda: count(1))
        self._merge = Merge()

    def merge(self, new: Sequence[Entry], events: Collection[str], *, keep_earlier: bool) -> Merge:
        """Take in a log's outages.

        Args:
            new: The outages, which have no names yet unless the log gave them.
            events: Every event that the log speaks of, even to cancel it.
            keep_earlier: Whether the outages of earlier logs stay if this one is silent on them.
        """
        matches = _matches(self._earlier, new, by_unit=not keep_earlier)
        for index, entry in enumerate(new):
            before = self._earlier[matches[index]].cells if index in matches else None
            name = before["task"] if before else self._name_for(entry)
            cells = entry.cells | {"task": name}
            self._merge.logged.append(Entry(entry.event, cells))
            self._update(name, before, cells)
        matched = set(matches.values())
        for index, entry in enumerate(self._earlier):
            if index not in matched:
                self._retire(entry, is_named=entry.event in events, keep=keep_earlier)
        return self._merge

    def _name_for(self, entry: Entry) -> str:
        unit = entry.cells["unit"]
        name = entry.cells.get("task", "")
        if not name and 0 < len(entry.event) <= _LONGEST_EVENT_IN_NAME:
            name = f"{unit} {entry.event}"
        # A row of that name and unit is this outage, in a case that was saved anew.
        is_same = self._current.get(name, {}).get("unit") == unit and name not in self._logged_names
        stem = f"{name} part" if name else f"{unit} outage"
        while not is_same and (not name or name in self._taken):
            name = f"{stem} {next(self._numbers[stem]) + stem.endswith('part')}"
        self._taken.add(name)
        self._logged_names.add(name)
        return name

    def _update(self, name: str, before: Record | None, new: Record) -> None:
        merge, row = self._merge, self._current.get(name)
        changed = _differences(before or {}, new)
        if row is None and before and changed.isdisjoint(FACTS):
            merge.deleted.append(name)
        elif row is None:
            merge.rows[name] = new
            merge.added.append(name)
        elif not changed:
            merge.unchanged.append(name)
        else:
            merge.rows[name] = self._revised(row, before or {}, new, changed)
            merge.revised.append(name)

    def _revised(self, row: Record, before: Record, new: Record, changed: set[str]) -> Record:
        if not changed.isdisjoint(FACTS):
            changed = changed | set(FACTS)
        typed = _differences(before, row) & _differences(new, row) & changed
        replaced = [f"{column} {row[column]}" for column in row if column in typed]
        cells = {column: text for column, text in row.items() if column not in changed}
        cells |= {column: text for column, text in new.items() if column in changed}
        if replaced:
            cells[TYPED_EARLIER] = "; ".join(filter(None, [row.get(TYPED_EARLIER), *replaced]))
            self._merge.overruled.append(row["task"])
        return cells

    def _retire(self, entry: Entry, *, is_named: bool, keep: bool) -> None:
        """Deal with an outage of an earlier log that this one does not have in force."""
        merge, name = self._merge, entry.cells["task"]
        row = self._current.get(name)
        if row is None:
            return
        if entry.cells.get("duration") == "0" or (keep and not is_named):
            merge.logged.append(entry)
            if entry.cells.get("duration") != "0":
                merge.kept.append(name)
            return
        (merge.withdrawn if is_named else merge.absent).append(name)
        merge.rows[name] = {}
        if not _differences(entry.cells, row).isdisjoint(row):
            idle = {column: text for column, text in entry.cells.items() if column not in FACTS}
            idle["duration"] = "0"
            merge.rows[name] = self._revised(row, entry.cells, idle, set(FACTS))
            merge.logged.append(Entry(entry.event, idle))
            merge.idle.append(name)


def _matches(earlier: Sequence[Entry], new: Sequence[Entry], *, by_unit: bool) -> dict[int, int]:
    """For each new outage that is an earlier one, the index of that.

    The parts of an event, or a unit's outages without one, are paired by their dates. If `by_unit`,
    the one outage of a unit that is gone and the one that is new are the same, moved.
    """
    sides: dict[tuple[str, str], tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, entries in enumerate((earlier, new)):
        for index, entry in enumerate(entries):
            sides[entry.cells["unit"], entry.event][side].append(index)
    matches: dict[int, int] = {}
    for (_, event), (olds, news) in sides.items():
        if len(olds) * len(news) > 1 or not event:
            pairs = dict(_overlapping(earlier, olds, new, news))
            matches |= pairs
            paired = set(pairs.values())
            olds = [index for index in olds if index not in paired]
            news = [index for index in news if index not in pairs]
        if event or (by_unit and len(olds) == len(news) == 1):
            matches.update(zip(news, olds, strict=False))
    return matches


def _overlapping(
    earlier: Sequence[Entry], olds: Iterable[int], new: Sequence[Entry], news: Iterable[int]
) -> Iterator[tuple[int, int]]:
    """Pair outages that are alike, then those with the same dates, then any that share a day."""
    free, waiting = dict.fromkeys(olds), dict.fromkeys(news)
    for columns in (None, FACTS):
        by_cells = defaultdict(list)
        for old in reversed(free):
            by_cells[_identity(earlier[old].cells, columns)].append(old)
        for index in list(waiting):
            alike = by_cells[_identity(new[index].cells, columns)]
            if alike:
                del free[alike[-1]], waiting[index]
                yield index, alike.pop()
    spans = {old: _span(earlier[old].cells) for old in free}
    for index in waiting:
        first, last = _span(new[index].cells)
        shared = {old: min(last, span[1]) - max(first, span[0]) for old, span in spans.items()}
        best = max(shared, key=shared.__getitem__, default=None)
        if best is not None and shared[best] >= timedelta(0):
            del spans[best]
            yield index, best


def _identity(cells: Record, columns: Collection[str] | None) -> frozenset[tuple[str, str]]:
    wanted = set(columns or cells) - {"task"}
    return frozenset(each for each in cells.items() if each[0] in wanted)


def _span(cells: Record) -> tuple[datetime, datetime]:
    start = _moment(cells.get("fixed_start") or cells.get("requested_start") or "")
    return start, _moment(cells["fixed_end"]) if "fixed_end" in cells else start


def _moment(text: str) -> datetime:
    """The time in a cell that an import wrote. A period's number is put in order as a day."""
    try:
        return (
            datetime.min + timedelta(int(text))
            if text.isdecimal()
            else datetime.fromisoformat(text)
        )
    except (ValueError, OverflowError):
        return datetime.min


def _differences(one: Record, other: Record) -> set[str]:
    """The columns in which two rows differ by more than a spreadsheet's way of saving them."""
    columns = one.keys() | other.keys()
    return {name for name in columns if not _is_same(one.get(name, ""), other.get(name, ""))}


def _is_same(one: str, other: str) -> bool:
    if one.casefold() == other.casefold() or not (one and other):
        return one.casefold() == other.casefold()
    moments = [
        {each.replace(second=0) for each in date_readings(text).values()} for text in (one, other)
    ]
    if any(moments):
        return not moments[0].isdisjoint(moments[1])
    try:
        return parse_number(one.replace(",", "."), ".") == parse_number(
            other.replace(",", "."), "."
        )
    except CellError:
        return False


# The table in its file or sheet, and the record beside it.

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
    for at, text in sorted(remarks.items()):
        title = " ".join(text.split())
        match = layout.match(title)
        is_lesser = match and match.rank and match.column.name in ("task", "unit")
        if (match and not is_lesser) or misspelling_of(title, layout.guarded) or title in columns:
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
