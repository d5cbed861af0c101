"""Turning an operator's outage log into plain rows of the tasks table.

A log has revisions, cancelled rows and a row for each day. What is left once those are settled is
read like any other known outage or request.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import pairwise

from ...models.errors import MAX_TASKS
from ...models.text import counted, listing
from ..layouts import TASKS
from ..notes import note, option, quoted
from ..tables.grid import Stored, Unreadable, is_filled
from ..tables.header import Column, Kind, named, spaced
from ..tables.numbers import decimal_text
from ..tables.table import Table, TableRow
from .log_columns import (
    ColumnFinder,
    FleetNames,
    Standing,
    standing_of,
)
from .log_outages import (
    BACKWARDS,
    CANCELLED,
    DAY,
    EMPTY,
    HARMLESS,
    LONGEST_BREAK,
    NEVER,
    NO_DATA,
    OUTSIDE,
    REPEATED,
    SUPERSEDED,
    UNKNOWN,
    UNWANTED,
    WAITING,
    Joiner,
    Logged,
    LogReport,
    LogTimes,
    grouped,
    handle,
    rows_text,
)
from .timeline import BESIDE_DURATION, NO_LIMIT, Timeline

_MOST_REMARKS = 5  # that an outage keeps of each column, from the rows that were joined
_NUMBERED_MESSAGE = re.compile(r"(.+)_(\d{3})")  # as REMIT numbers the revisions of a message


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """What the user says about a log.

    Attributes:
        columns: The header for any of the roles of `log_columns`.
        statuses: What a status means.
        names: The fleet's name for one of the log's, or nothing to leave its rows out.
        requests: Whether rows that are not yet approved become requests, or are left out.
        add_overlaps: Whether a unit's partial outages add up, or the worst counts.
        open_days: How long an outage without an end lasts. None is to the end of the horizon.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    statuses: Mapping[str, Standing] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)
    requests: bool = False
    add_overlaps: bool = False
    open_days: float | None = None


def is_plain(table: Table) -> bool:
    """Whether a table of tasks has all of our own headers, so that nothing is left to settle."""
    has_mw = "outage_mw" in table or "available_mw" in table
    return has_mw and "task" in table and "fixed_start" in table


def remark_on_cancelled(table: Table) -> None:
    """Name the rows of a plain table whose status suggests that they should not be there."""
    for at in ColumnFinder(table, {}).statuses():
        title = table.header.titles[at]
        off = {cell for cell in {row.at(at) for row in table} if _is_off(cell, title)}
        lines = [row.line for row in table if row.at(at) in off and row.raw("duration") != "0"]
        if lines:
            note(
                f"{table.grid.place}, column {title}: {listing(sorted(map(quoted, off)))} is only "
                f"a remark, and the task still counts ({rows_text(lines)}). If it should not, "
                "delete its row."
            )


def _is_off(status: str, title: str) -> bool:
    return standing_of(status, title) is Standing.SKIP


class OutageLog:
    """A table with starts and ends, which `settle` makes a plain table of tasks.

    An import asks for what it needs by its options, and passes over what a log may well hold, such
    as other owners' units. In a case's own table, those are errors.

    Args:
        table: The log, with the layout of the tasks. Its rows have not been made yet.
        capacities: The most MW of each unit and link. None is for a name of several.
        options: What the user says about it.
    """

    def __init__(
        self, table: Table, capacities: Mapping[str, Fraction | None], options: LogOptions
    ) -> None:
        self.table = table
        self.report = LogReport(adds_overlaps=options.add_overlaps)
        self._capacities = capacities
        self._options = options
        self._is_import = table.hints.foreign
        self._fleet = FleetNames(capacities, options.names)
        self._finder = ColumnFinder(table, options.columns)
        self._columns = self._finder.times()
        self._titles = list(table.header.titles)
        self._bound = {name: each.position for name, each in table.header.bindings.items()}
        self._has_lengths = "duration" in table
        self._statuses = {spaced(text): meaning for text, meaning in options.statuses.items()}
        self._amounts: dict[tuple[int, str], Fraction | None] = {}  # by position and cell
        self._period = DAY
        self._horizon = 0

    @property
    def is_log(self) -> bool:
        """Whether the table has the dates of a log."""
        has_end = self._columns.ends or (self._is_import and self._has_lengths)
        return bool(self._columns.starts and has_end)

    @property
    def _is_own(self) -> bool:
        """Whether the starts are under our own header."""
        return self._columns.starts[0].position == self._bound.get("fixed_start")

    def claim_columns(self) -> None:
        """Bind the unit, the times and the MW, in place of what only looked like them."""
        header, columns = self.table.header, self._columns
        self._finder.complete(columns, self._fleet)
        if columns.names and self._bound.get("unit") != columns.names[0][-1]:
            if "unit" in self.table:
                header.release("unit")
            header.claim(columns.names[0][-1], TASKS.by_name["unit"])
        for stamp in (*columns.starts, *columns.ends):
            header.claim(stamp.position, Column(handle(stamp.position), Kind.MOMENT))
            if stamp.clock is not None:
                header.accounted.add(stamp.clock)
        for at in (columns.lost, columns.remaining):
            if at is not None:
                is_share = re.search(r"%|\b(?:percent|pct)\b", spaced(self._titles[at]))
                header.claim(at, Column(handle(at), Kind.SHARE if is_share else Kind.POWER))
        if columns.event is None:
            columns.event = self._bound.get("task")
        for what, positions in columns.by_meaning().items():
            if what != "revision" or columns.event is not None:  # only an event has revisions
                header.accounted.update(positions)
            title = " / ".join(" ".join(self._titles[at].split()) for at in positions)
            if title:
                self.report.columns[what] = title

    def settle(self, timeline: Timeline, horizon: int) -> None:
        """Leave the table with one row for each outage. Faults go to its problems."""
        self._period = timeline.days * DAY
        self._horizon = horizon
        times = LogTimes(self.table, self._columns, timeline)
        rows, others = self._logged_rows(times)
        self.report.rows = len(rows)
        outages = self._dated(self._identified(self._last_revisions(rows)), times)
        outages = self._without_repeats(outages, times)
        inside, outside = self._within_horizon(outages)
        inside = self._sized(self._standing(inside))
        joiner = Joiner(self.report, self._capacities, self._period, horizon, self._is_import)
        inside = joiner.condensed(joiner.joined(inside, self._needs()))
        inside += joiner.overlaps(inside)
        self.report.outages = sorted([*inside, *outside], key=lambda each: each.row.line)
        self._rewrite(others, times, joiner)

    def note_what_was_done(self) -> None:
        """Say in notes what an import says in its summary."""
        place, report = self.table.grid.place, self.report
        for reason, lines in report.dropped.items():
            remedy = ". The objective requests takes them as requests" if reason == WAITING else ""
            note(f"{place}: left out, as {reason}: {rows_text(lines)}{remedy}")
        for what, lines in report.remarks.items():
            note(f"{place}: {what}: {rows_text(lines)}")
        for what in ("MW lost", "MW remaining"):
            if report.columns.get(what, "outage_mw") not in ("outage_mw", "available_mw"):
                note(f"{place}, column {report.columns[what]}: read as the {what}")
        if report.overlaps and not self._is_own:
            note(f"{place}: where a unit's partial outages overlap, the worst counts")
        if report.joined:
            note(f"{place}: joined {counted(report.joined, 'row')} to the outage of an earlier one")
        if report.renamed:
            pairs = [f"{quoted(name)} as {unit}" for name, unit in report.renamed.items()]
            note(f"{place}: read {listing(pairs)}")

    def _drop(self, row: TableRow, reason: str) -> None:
        self.report.dropped[reason].append(row.line)

    def _logged_rows(self, times: LogTimes) -> tuple[list[TableRow], list[TableRow]]:
        """The log's rows, and those of a case's table that are tasks of the usual kind."""
        if self._is_import:
            return self.table.rows, []
        is_own = self._is_own
        dated = {row for row in self.table if times.has_start(row)}
        if is_own:
            dated = {row for row in dated if times.end_cell(row)}
        else:
            dated = {row for row in dated if not is_filled(row.raw("fixed_start"))}
        # Beside a duration, a start and an end are a window unless they are just that far apart.
        with_length = {row for row in dated if is_filled(row.raw("duration"))}
        agreeing = {row for row in with_length if times.span_is_duration(row, exactly=is_own)}
        is_window = not is_own and 2 * len(agreeing) <= len(with_length)
        dated -= with_length if is_window else with_length - agreeing
        others = [row for row in self.table if row not in dated and not self._is_cancelled(row)]
        dated = set(self.table).difference(others)
        start = self._columns.starts[0]
        for row in others:
            if row in with_length and not is_own:
                row.remark(handle(start.position), BESIDE_DURATION, quoted(start.text(row.cells)))
        return [row for row in self.table if row in dated], others

    def _is_cancelled(self, row: TableRow) -> bool:
        return any(_is_off(row.at(at), self._titles[at]) for at in self._columns.statuses)

    def _events_and_revisions(self, rows: Sequence[TableRow]) -> list[tuple[str, tuple[int, ...]]]:
        columns = self._columns
        events = _cells(rows, columns.event)
        revisions = _cells(rows, columns.revision)
        if columns.revision is None and columns.event is not None:
            parts = [_NUMBERED_MESSAGE.fullmatch(event) for event in events]
            if all(parts) and re.search("message|umm", spaced(self._titles[columns.event])):
                events, revisions = ([each[half] for each in parts if each] for half in (1, 2))
        numbers = {text: tuple(map(int, re.findall(r"\d{1,18}", text))) for text in set(revisions)}
        return [(event, numbers[text]) for event, text in zip(events, revisions, strict=True)]

    def _last_revisions(self, rows: Sequence[TableRow]) -> list[tuple[TableRow, str]]:
        """The rows of each event's highest revision, each with its event."""
        marks = self._events_and_revisions(rows)
        self.report.events = {event for event, _ in marks if event}
        units = [row.raw("unit") for row in rows]
        # Some owners count each unit's events from 1.
        is_by_unit = all(len(event) <= 3 and event.isdecimal() for event in self.report.events)
        is_by_unit &= len(set(zip(marks, units, strict=True))) > len(set(marks))
        owners = units if is_by_unit else [""] * len(rows)
        last: dict[tuple[str, str], tuple[int, ...]] = {}
        for (event, revision), owner in zip(marks, owners, strict=True):
            last[event, owner] = max(revision, last.get((event, owner), ()))
        kept = []
        for row, (event, revision), owner in zip(rows, marks, owners, strict=True):
            if event and revision < last[event, owner]:
                self._drop(row, SUPERSEDED)
            else:
                kept.append((row, event))
        return kept

    def _identified(self, rows: Iterable[tuple[TableRow, str]]) -> list[Logged]:
        """Give each row its unit and its standing."""
        columns = self._columns
        positions = columns.by_meaning()["unit"]
        unit_of = cache(self._unit_named)
        standing = cache(self._standing_of)
        outages = []
        for row, event in rows:
            name, unit = unit_of(*map(row.at, positions))
            is_heading = row.cells[: len(self._titles)] == self._titles
            if is_heading or (self._is_import and sum(map(bool, row.cells)) == 1):
                self._drop(row, NO_DATA)
            elif unit is None and self._is_import:
                self.report.unknown[name] += 1
                self._drop(row, UNKNOWN)
            elif unit == "":
                self._drop(row, UNWANTED)
            else:
                meaning = standing(*map(row.at, columns.statuses))
                outages.append(Logged(row, unit or name, event, meaning))
        self.report.matched = len(outages)
        return outages

    def _unit_named(self, *cells: str) -> tuple[str, str | None]:
        """The name in these cells, and the unit that it means."""
        names = [" ".join(cells).strip()] if len(self._columns.names[0]) > 1 else cells
        for name in names:
            unit = self._fleet.match(name)
            if unit and unit != name:
                self.report.renamed[name] = unit
            if unit is not None:
                return name, unit
        return next(filter(None, names), ""), None

    def _meaning(self, status: str, at: int) -> Standing | None:
        return self._statuses.get(spaced(status)) or standing_of(status, self._titles[at])

    def _standing_of(self, *statuses: str) -> Standing | None:
        meanings = set(map(self._meaning, statuses, self._columns.statuses))
        for meaning in (Standing.SKIP, None, Standing.REQUEST):
            if meaning in meanings:
                return meaning
        return Standing.KNOWN

    def _dated(self, outages: Iterable[Logged], times: LogTimes) -> list[Logged]:
        """Read the start and end. A row that will be left out need not have any."""
        kept = []
        for each in outages:
            row, is_off = each.row, each.standing is Standing.SKIP
            begins = times.start(row, quietly=is_off)
            each.is_open = not times.end_cell(row)
            ends = None if each.is_open else times.end(row, quietly=is_off)
            if ends is not None and ends == begins and not times.has_clock(times.end_cell(row)):
                ends -= 1  # on the day before its start
            if each.is_open and begins is not None:
                length = times.length(row) if self._has_lengths else None
                each.is_open = length is None
                ends = begins + (length or 0)
            if begins is not None and ends is not None:
                each.begins, each.ends = begins, ends
                kept.append(each)
            elif is_off and each.event:
                each.begins = each.ends = NEVER
                kept.append(each)
            elif is_off:
                self._drop(row, CANCELLED)
        return kept

    def _without_repeats(self, outages: Iterable[Logged], times: LogTimes) -> list[Logged]:
        """Keep what was last said of each event, where no number of a revision has shown it."""
        kept = []
        for (_, event), group in grouped(outages, lambda each: (each.unit, each.event)).items():
            if len(group) > 1:
                group = self._last_said(group, times) if event else self._distinct(group)
            group.sort(key=lambda each: each.begins)
            for each, following in zip(group, [*group[1:], None], strict=True):
                if each.is_open and event and following:
                    each.ends, each.is_open = following.begins, False
                elif each.is_open and each.standing is not Standing.SKIP:
                    self._close(each)
            kept += group
        return kept

    def _last_said(self, group: list[Logged], times: LogTimes) -> list[Logged]:
        written = {each: times.published(each.row) for each in group}
        group.sort(key=lambda each: each.begins)
        goes_on = all(0 <= b.begins - a.ends <= LONGEST_BREAK for a, b in pairwise(group))
        # Under one revision's number, or end to end, the rows are parts of the same outage.
        are_parts = goes_on or self._columns.revision is not None
        latest = max(written.values())
        by_start: dict[int, Logged] = {}
        for each in sorted(group, key=lambda e: (written[e], not e.is_open, e.row.line)):
            if not are_parts and written[each] < latest:
                self._drop(each.row, SUPERSEDED)
                continue
            earlier = by_start.get(each.begins)
            if earlier and earlier.row.cells == each.row.cells:
                self._drop(each.row, REPEATED)
                continue
            if earlier:
                self._drop(earlier.row, SUPERSEDED)
            by_start[each.begins] = each
        kept = list(by_start.values())
        last = max(kept, key=lambda each: (written[each], each.row.line))
        if last.begins == NEVER:  # it cancels the event, and gives no dates
            for each in kept:
                each.standing = Standing.SKIP
        return kept

    def _distinct(self, group: list[Logged]) -> list[Logged]:
        kept: dict[tuple[str, ...], Logged] = {}
        for each in group:
            if kept.setdefault(tuple(each.row.cells), each) is not each:
                self._drop(each.row, REPEATED)
        return list(kept.values())

    def _close(self, outage: Logged) -> None:
        """Give an end to an outage that has none yet."""
        days = self._options.open_days
        outage.ends = NO_LIMIT * self._period
        if not self._is_import:
            fault = "the value is missing. If no end is known yet, write 9999-12-31"
            outage.row.fail(handle(self._columns.ends[0].position), fault)
        elif days is not None:
            outage.ends = outage.begins + math.ceil(days * DAY)

    def _within_horizon(self, outages: Iterable[Logged]) -> tuple[list[Logged], list[Logged]]:
        """The outages to plan around, and those outside that a case's rules may yet name."""
        inside, outside = [], []
        for each in outages:
            if each.standing is Standing.SKIP:
                self._drop(each.row, CANCELLED)
            elif each.ends == each.begins:
                self._drop(each.row, EMPTY)
            elif each.ends < each.begins and self._is_import:
                self._drop(each.row, BACKWARDS)
            elif each.ends < each.begins:
                end = handle(self._columns.ends[0].position)
                each.row.fail(end, "the outage ends before it starts")
            elif each.ends > 0 and each.begins < self._horizon * self._period:
                inside.append(each)
            elif self._is_import or self.report.rows > MAX_TASKS:
                self._drop(each.row, OUTSIDE)
            else:
                each.standing = Standing.KNOWN
                outside.append(each)
        return inside, outside

    def _standing(self, outages: Sequence[Logged]) -> list[Logged]:
        """Leave out what is not yet approved, and ask about each status that is not understood."""
        doubtful = [each for each in outages if each.standing is None]
        for at in self._columns.statuses if doubtful else ():
            counts = Counter(each.row.at(at) for each in doubtful)
            unknown = {text: n for text, n in counts.items() if not self._meaning(text, at)}
            if unknown:
                self._ask(_status_question(self.table, self._titles[at], unknown))
        kept = []
        for each in outages:
            if each.standing is Standing.REQUEST and not self._options.requests:
                self._drop(each.row, WAITING)
            else:
                each.standing = each.standing or Standing.KNOWN
                kept.append(each)
        return kept

    def _ask(self, question: str) -> None:
        """An error, except in a table of named and fixed tasks, which is the planner's own."""
        if not self._is_import and self._is_own and "task" in self._bound:
            note(f"{question} Until then, the rows count as they stand.")
        else:
            self.table.problems.add(question)

    def _sized(self, outages: Iterable[Logged]) -> list[Logged]:
        """Read the MW. A row that gives none takes its whole unit, unless it may give some."""
        columns, remarks = self._columns, self.report.remarks
        # Under our own headers, the MW of a case's table stand as they are.
        own = {None, self._bound.get("outage_mw"), self._bound.get("available_mw")}
        is_own = not self._is_import and {columns.lost, columns.remaining} <= own
        unread: set[int] = set()
        kept = []
        for each in outages:
            row, capacity = each.row, self._capacities.get(each.unit)
            each.lost = self._mw(row, columns.lost, capacity)
            each.remaining = self._mw(row, columns.remaining, capacity)
            if each.lost is None and each.remaining is None and not row.failed:
                filled = [at for at in columns.unread if is_filled(row.at(at))]
                unread.update(at for at in filled if row.peek_number(at) != capacity)
                if not is_own and (columns.lost, columns.remaining) != (None, None):
                    remarks["taken as a whole outage, as no MW are given"].append(row.line)
            if is_own or self._fit_to_unit(each, capacity):
                kept.append(each)
            else:
                self._drop(row, HARMLESS)
        if unread:
            self.table.header.accounted |= unread
            self._ask(_power_question(self.table, [self._titles[at] for at in sorted(unread)]))
        return kept

    def _mw(self, row: TableRow, at: int | None, capacity: Fraction | None) -> Fraction | None:
        """The MW in a column of them, or of shares of the unit's capacity, if the row gives any."""
        if at is None or not is_filled(row.at(at)):
            return None
        amount = self._amounts.get((at, row.at(at)))
        if amount is None:
            amount = self._amounts[at, row.at(at)] = row.number(handle(at), needed=True)
        if amount is not None and self.table.header.bindings[handle(at)].column.kind is Kind.SHARE:
            return round(amount * capacity, 6) if capacity else None
        return amount

    def _fit_to_unit(self, outage: Logged, capacity: Fraction | None) -> bool:
        """Leave an outage one figure of MW, or none if it is whole. False if it takes none."""
        if outage.remaining == 0 and outage.lost != 0:
            outage.lost = outage.remaining = None
        elif outage.lost is not None:
            outage.remaining = None
            if capacity and outage.lost >= capacity:
                if outage.lost > capacity:
                    what = "taken as a whole outage, as more MW are lost than the unit has"
                    self.report.remarks[what].append(outage.row.line)
                outage.lost = None
        elif outage.remaining is not None and capacity:
            return outage.remaining < capacity
        return outage.lost != 0

    def _needs(self) -> list[int]:
        """The positions of the columns, such as the crew, that the tasks table has too."""
        read = ("unit", "duration", "fixed_start", "fixed_end", "outage_mw", "available_mw")
        needs = [at for name, at in self._bound.items() if name in self.table and name not in read]
        if self._is_import and "task" in self._bound:
            needs.remove(self._bound["task"])
        return needs

    def _rewrite(self, others: list[TableRow], times: LogTimes, joiner: Joiner) -> None:
        """Put the outages into our own columns, which the rest of a case's rows already use."""
        table, header = self.table, self.table.header
        cells = {each.row: self._own_cells(each, times, joiner) for each in self.report.outages}
        sizes = {"available_mw": self._columns.remaining, "outage_mw": self._columns.lost}
        for name, at in sizes.items():
            for row in others if at != self._bound.get(name) else ():
                mw = self._mw(row, at, self._capacities.get(row.raw("unit")))
                if mw is not None:
                    cells[row] = {name: Stored(decimal_text(mw))}
        if not self._is_import:
            self._name_tasks(cells)
        rows = [*(each.row for each in self.report.outages), *others]
        if not self._is_import:
            rows.sort(key=lambda row: row.line)
        for each in self.report.outages:
            _gather_remarks(each, header.spare)
        names = list(dict.fromkeys(name for row in rows for name in cells.get(row, ())))
        titles = {
            "fixed_start": self.report.columns["start"],
            "fixed_end": self.report.columns.get("end", "fixed_end"),
            "outage_mw": self.report.columns.get("MW lost", "outage_mw"),
        }
        table.keep(rows)
        for name in names:
            measure = header.bindings[name].measure if name in table else None
            column = [
                cells[row][name] if name in cells.get(row, ()) else row.raw(name) for row in rows
            ]
            title = titles.get(name, header.title(name))
            table.derive(TASKS.by_name[name], title, column, measure)

    def _name_tasks(self, cells: dict[TableRow, dict[str, str]]) -> None:
        """Add a name of its own to the new cells of each row of a case's table that lacks one."""
        counts: Counter[str] = Counter()
        if "task" not in self.table:
            # A row keeps its number whatever becomes of the others, as schedules go by these names.
            for row in self.table:
                unit = cells.setdefault(row, {}).get("unit", row.raw("unit"))
                counts[unit] += 1
                cells[row]["task"] = f"{unit} outage {counts[unit]}"
        elif not self._is_own:
            for each in self.report.outages:
                task = each.row.raw("task")
                counts[task] += 1
                if task and counts[task] > 1:
                    cells[each.row]["task"] = f"{task} part {counts[task]}"

    def _own_cells(self, outage: Logged, times: LogTimes, joiner: Joiner) -> dict[str, str]:
        cells = dict.fromkeys(("fixed_start", "fixed_end", "duration"), "")
        cells["unit"] = outage.unit
        if outage.standing is Standing.REQUEST:
            cells["requested_start"] = times.start_text(max(0, outage.begins)).partition(" ")[0]
            cells["duration"] = times.length_text(len(joiner.periods(outage)))
        else:
            cells["fixed_start"] = times.start_text(outage.begins)
            cells["fixed_end"] = times.end_text(outage.ends)
        for name, mw in (("outage_mw", outage.lost), ("available_mw", outage.remaining)):
            measure = self.table.header.bindings[name].measure if name in self.table else None
            if mw is not None and measure and not self._is_import:
                mw /= measure.size
            cells[name] = "" if mw is None else Stored(decimal_text(mw))
        if outage.is_open and self._is_import and self._options.open_days is None:
            what = "taken to last to the end of the horizon, with no end given (see --open-days)"
            self.report.remarks[what].append(outage.row.line)
        return cells


def _cells(rows: Sequence[TableRow], position: int | None) -> list[str]:
    cells = ("" if position is None else row.at(position) for row in rows)
    return [cell if is_filled(cell) else "" for cell in cells]


def _gather_remarks(outage: Logged, positions: Iterable[int]) -> None:
    """Give an outage's first row the ticket numbers and remarks of those that were joined to it."""
    cells = outage.row.cells
    for at in positions if outage.joined else ():
        texts = [each.row.at(at) for each in (outage, *outage.joined)]
        texts = [text for text in dict.fromkeys(texts) if text and not isinstance(text, Unreadable)]
        if len(texts) > _MOST_REMARKS:
            texts[_MOST_REMARKS - 1 : -1] = ["..."]
        cells += [""] * (at + 1 - len(cells))
        cells[at] = "; ".join(texts)


def _status_question(table: Table, title: str, rows_with: Mapping[str, int]) -> str:
    found = [f"{quoted(text)} ({counted(rows, 'row')})" for text, rows in rows_with.items()]
    fault = (
        f"{table.grid.place}, column {title}: it is not clear what is meant by {listing(found)}."
    )
    if not table.hints.foreign:
        return (
            f"{fault} Write approved, requested or cancelled, or take the log in with "
            "`compare import CASE --outages LOG`, whose --status says what each means."
        )
    options = " ".join(option("--status", text, "known") for text in list(rows_with)[:20])
    return (
        f"{fault} If such outages take place, add {options}. In place of known, skip leaves the "
        "rows out, and request marks them as not yet approved."
    )


def _power_question(table: Table, titles: Sequence[str]) -> str:
    fault = (
        f"{table.grid.place}, {named('column', titles)}: it is not clear whether these are the MW "
        "lost or the MW that remain."
    )
    if not table.hints.foreign:
        return (
            f"{fault} Name the column outage_mw or available_mw; or, if each outage takes its "
            "whole unit, name it 'unit capacity'."
        )
    choices = [
        f"  {option('--outage-column', role, title)}  ({meaning})"
        for title in titles
        for role, meaning in (("outage_mw", "lost"), ("available_mw", "remaining"))
    ]
    whole = '  --outage-column "outage_mw="  (each outage takes its whole unit)'
    return "\n".join([f"{fault} Add one of these:", *choices, whole])
