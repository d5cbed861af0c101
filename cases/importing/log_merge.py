"""Merging a log's outages into a tasks table that the planner also writes in.

It is a three-way merge, cell by cell, against what the last import wrote. What only the log has
changed is updated, and what only the planner has changed stays.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import count
from typing import NamedTuple

from ..tables.dates import date_readings
from ..tables.grid import CellError
from ..tables.numbers import parse_number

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
