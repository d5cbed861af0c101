"""From readings at any times to the same number in each day, ready to be mapped to periods."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...models import InputError
from ...models.text import counted, listing, runs
from ..notes import note, option, quoted
from ..reading.periods import Load, PeriodMap, Steps
from ..reading.timeline import Timeline
from ..tables.numbers import DECIMALS, FLOAT_DIGITS, SCALE
from . import titles
from .options import MINUTES_A_DAY, MINUTES_A_WEEK, LoadOptions
from .sheet import Content, Floats, Ints, RawColumn, Sheet
from .time_axis import TimeAxis, reading_lengths

# The readings of a load file by time, and the column that tells apart those of one time.


_MOST_ZONES = 1_000


@dataclass(frozen=True)
class Observations:
    """The readings of a file, before it is known which series and zones make the load.

    Attributes:
        rows: The index of each reading's row.
        times: The distinct times, in order.
        time_of: The index of each reading's time.
        step: The minutes between times.
        spare: How many of them are in columns for the hour that comes twice.
    """

    rows: Ints
    times: Ints
    time_of: Ints
    step: int
    spare: int = 0

    def repeats(self, *keys: RawColumn) -> int:
        """How many readings have the same time as an earlier one, and the same cells in `keys`."""
        combined = self.time_of
        for key in keys:
            combined = combined * len(key.codes.labels) + key.codes.of_row[self.rows]
        return len(combined) - len(np.unique(combined)) - self.spare

    @property
    def tolerated_repeats(self) -> float:
        """An hour comes twice when summer time ends. Days and weeks never do."""
        if self.step >= MINUTES_A_DAY:
            return 0
        return max(0.02, 60 / (self.step * len(self.times))) * len(self.rows)

    def by_time(self, values: Floats, key: RawColumn | None = None) -> Floats:
        """The values with a row for each label of the key, and the higher where a time repeats."""
        labels = np.zeros_like(self.rows)
        if key:
            labels = key.codes.of_row[self.rows]
        table = np.full((labels.max() + 1, len(self.times)), np.nan)
        np.fmax.at(table, (labels, self.time_of), values)
        return table


def find_key(sheet: Sheet, readings: Observations, taken: list[RawColumn]) -> RawColumn | None:
    """The column that tells apart the rows of one time, if times repeat and one does.

    Raises:
        InputError: If it takes two columns to tell them apart.
    """
    if readings.repeats() <= readings.tolerated_repeats:
        return None
    most_labels = min(_MOST_ZONES, 2 * int(np.bincount(readings.time_of).max()))
    candidates = [
        column
        for column in sheet.holding(Content.TEXT, Content.NUMBER)
        if column not in taken and _may_be_key(column, most_labels)
    ]

    def merits(column: RawColumn) -> tuple[bool, bool, int]:
        """The user's own choice is best, then a zone, then the one that is spelt out most."""
        length = sum(map(len, column.codes.labels))
        return column.title in sheet.selected_by, titles.says_place(column.title), length

    candidates.sort(key=merits, reverse=True)
    for column in candidates:
        if readings.repeats(column) <= readings.tolerated_repeats:
            return column
    for pair in combinations(candidates[:8], 2):
        if readings.repeats(*pair) <= readings.tolerated_repeats:
            raise _two_keys(
                sheet, *sorted(pair, key=lambda column: titles.says_place(column.title))
            )
    return None


def _may_be_key(column: RawColumn, most_labels: int) -> bool:
    """Whether a column has a few labels: names, or whole numbers that are not called load."""
    if len(set(column.sample)) > most_labels or not 1 < len(column.codes.labels) <= most_labels:
        return False
    if column.content is Content.TEXT:
        return True
    is_measured = titles.says_load(column.title) or titles.measure_of(column.title) is not None
    return column.counts is not None and (titles.says_place(column.title) or not is_measured)


def _two_keys(sheet: Sheet, first: RawColumn, second: RawColumn) -> InputError:
    choices = [option("--only", first.title, label) for label in first.codes.labels[:8]]
    return InputError(
        f"{sheet.place}: each time has rows for {counted(len(first.codes.labels), 'value')} of "
        f"{quoted(first.title)} and {len(second.codes.labels):,} of {quoted(second.title)}. "
        f"Choose one of the first: {', or '.join(choices)}."
    )


_HALF_HOUR = 30
_MOST_FINE_READINGS = 150_000  # past this, each half-hour keeps only its highest reading


class Slots(NamedTuple):
    """The case's horizon as equal intervals, and the reading that stands for each.

    Attributes:
        timeline: The case's calendar.
        minutes: The length of an interval.
        reading: The index of each interval's reading, with a row for each period.
    """

    timeline: Timeline
    minutes: int
    reading: Ints


class DayTable(NamedTuple):
    """The days that have load, each as equal intervals.

    Attributes:
        timeline: The calendar that the user has given, with a length of period.
        minutes: The length of an interval. A week's one reading stands in each of its days.
        days: The days in order, as the time axis counts them.
        reading: The index of each interval's reading, with a row for each day.
    """

    timeline: Timeline
    minutes: int
    days: Ints
    reading: Ints

    @property
    def is_weekly(self) -> bool:
        """Whether a reading stands for a week."""
        return self.minutes == MINUTES_A_WEEK


class SlotFiller:
    """Lays readings out in periods. What it leaves out or fills in is told in notes.

    Args:
        place: The file, as messages name it.
        axis: The file's time axis.
        options: The user's options.
    """

    def __init__(self, place: str, axis: TimeAxis, options: LoadOptions) -> None:
        self._place = place
        self._axis = axis
        self._options = options

    def fill(self, times: Ints, net_load: Floats, timeline: Timeline) -> Slots:
        """Give each interval its highest reading. `times` are in order; blank readings are NaN."""
        given = np.flatnonzero(~np.isnan(net_load))
        step = self._slot_minutes(self._axis.step_among(times[given]), len(given))
        timeline = self._with_period(timeline, step)
        block = max(step, MINUTES_A_DAY)  # a day, or a week where that is all there is
        self._note_blank_ends(times, times[given])
        times, given = self._spread(times[given], given, step)
        first_day, last_day = self._days(times, step, timeline)
        if self._axis.is_dated:
            timeline = replace(timeline, start_date=date.fromordinal(first_day))
        start = first_day * MINUTES_A_DAY
        steps = self._steps(timeline, block)
        blocks = steps.in_whole_periods((last_day * MINUTES_A_DAY - start) // block + 1)

        reading = _highest((times - start) // step, given, net_load, blocks * (block // step))
        by_block = reading.reshape(-1, block // step)
        self._fill_within_days(by_block, steps.name)
        self._fill_gaps(by_block, steps)
        return Slots(timeline, step, by_block.reshape(blocks // steps.per_period, -1))

    def by_day(self, times: Ints, net_load: Floats, timeline: Timeline) -> DayTable:
        """As `fill`, for all of the file's days. One at a gap with few readings counts as none."""
        given = np.flatnonzero(~np.isnan(net_load))
        step = self._slot_minutes(self._axis.step_among(times[given]), len(given))
        timeline = self._with_period(timeline, step)
        times, given = self._spread(times[given], given, step)
        if step == MINUTES_A_WEEK:
            times = (times[:, None] + MINUTES_A_DAY * np.arange(7)).ravel()
            given = np.repeat(given, 7)
        days, day_of = np.unique(times // MINUTES_A_DAY, return_inverse=True)
        each = max(1, MINUTES_A_DAY // step)
        slot = day_of * each + times % MINUTES_A_DAY // step
        reading = _highest(slot, given, net_load, len(days) * each).reshape(-1, each)
        is_inner = np.isin(days - 1, days) & np.isin(days + 1, days)
        is_kept = is_inner | ((reading >= 0).mean(axis=1) >= 0.5)
        days, reading = days[is_kept], reading[is_kept]
        if not days.size:
            raise InputError(f"{self._place}: no day has as much as half of its readings")
        self._fill_within_days(reading, lambda row: self._axis.name(int(days[row]) * MINUTES_A_DAY))
        return DayTable(timeline, step, days, reading)

    def _steps(self, timeline: Timeline, minutes: int) -> Steps:
        """The steps of this length, named as the file counts them."""
        noun = self._axis.noun
        if noun and not (noun == "period" and self._axis.step):
            noun = "week" if minutes == MINUTES_A_WEEK else "day"
        remedy = "Give a shorter horizon with --start-date and --end-date"
        if timeline.days == 1:
            remedy += ", or --period week"
        if self._axis.is_dated:
            remedy += "; a history is laid onto the plan by --weather-years all"
        per_period = timeline.days * MINUTES_A_DAY // minutes
        return Steps(self._place, timeline, per_period, noun, f"{remedy}.")

    def _slot_minutes(self, step: int, readings: int) -> int:
        """The interval that readings this far apart are kept at."""
        if step > 10 * MINUTES_A_DAY:
            raise InputError(
                f"{self._place}: the readings are {step // MINUTES_A_DAY} days apart, but the "
                "load is needed for every week"
            )
        if step > 4 * MINUTES_A_DAY:
            return MINUTES_A_WEEK
        if step < _HALF_HOUR and (readings > _MOST_FINE_READINGS or _HALF_HOUR % step):
            note(f"{self._place}: each half-hour takes the highest of its {step}-minute readings")
            return _HALF_HOUR
        if MINUTES_A_DAY % step:
            return MINUTES_A_DAY
        return step

    def _note_blank_ends(self, times: Ints, filled: Ints) -> None:
        """Name the days before the first reading, and after the last, that have only blanks."""
        before = times[times // MINUTES_A_DAY < filled[0] // MINUTES_A_DAY]
        after = times[times // MINUTES_A_DAY > filled[-1] // MINUTES_A_DAY]
        for blank in (before, after):
            if blank.size:
                ends = dict.fromkeys(self._axis.name(int(end)) for end in blank[[0, -1]])
                note(f"{self._place}: the load is blank on {' to '.join(ends)}")

    def _spread(self, times: Ints, readings: Ints, step: int) -> tuple[Ints, Ints]:
        """The times and the readings, with one that lasts several intervals repeated in each."""
        lengths = reading_lengths(times, step)
        parts = np.maximum(1, lengths // step)
        is_long = parts > 1
        if not is_long.any():
            return times, readings
        note(
            f"{self._place}: on some days the readings are {lengths.max()} minutes apart, and "
            f"each then stands for all of its {step}-minute intervals"
        )
        starts = np.where(is_long, times // lengths * lengths, times)
        part_numbers = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
        return np.repeat(starts, parts) + part_numbers * step, np.repeat(readings, parts)

    def _with_period(self, timeline: Timeline, step: int) -> Timeline:
        """The calendar with a length of period, which weekly or numbered daily load implies."""
        noun = self._axis.noun
        if step == MINUTES_A_WEEK and timeline.period == "day":
            raise InputError(f"{self._place}: the load is by the week, so it needs --period week")
        if timeline.period or (noun == "period" and self._axis.step):
            return timeline
        if step == MINUTES_A_WEEK or noun == "week":
            return replace(timeline, period="week")
        if noun == "day":
            return replace(timeline, period="day")
        raise InputError(
            f"{self._place}: the load is by the day or hour, so the case needs a period: "
            "give --period week or --period day"
        )

    def _days(self, times: Ints, step: int, timeline: Timeline) -> tuple[int, int]:
        """The first and last day to use. A day at either end with few readings is left out."""
        days, counts = np.unique(times // step * step // MINUTES_A_DAY, return_counts=True)
        full = days[counts >= np.median(counts) / 2]
        first, last = int(full[0]), int(full[-1])
        if step == MINUTES_A_WEEK:
            first, last = int(times[0] // MINUTES_A_DAY), int(times[-1] // MINUTES_A_DAY)
        elif not self._axis.is_dated:
            first = 0
        for day in days[(days < first) | (days > last)]:
            if step < MINUTES_A_DAY:
                name = self._axis.name(int(day) * MINUTES_A_DAY)
                note(f"{self._place}: left out {name}, which has less than half of its readings")

        start, end = timeline.start_date, self._options.end_date
        if not self._axis.is_dated:
            if end and start:
                return 0, min(last, (end - start).days)
            if end:
                raise InputError(f"{self._place} has no dates, so --end-date needs --start-date")
            return 0, last
        covered = f"the load runs from {date.fromordinal(first)} to {date.fromordinal(last)}"
        if start:
            if start.toordinal() > first:
                note(f"{self._place}: the rows before the start_date, {start}, are left out")
            first = start.toordinal()
        if end and end.toordinal() >= last + max(1, step // MINUTES_A_DAY):
            note(f"{self._place}: {covered}, so the case ends before the --end-date")
        if end:
            last = min(last, end.toordinal())
        if last < first:
            raise InputError(f"{self._place}: {covered}; change --start-date or --end-date to fit")
        return first, last

    def _fill_within_days(self, by_day: Ints, name_of: Callable[[int], str]) -> None:
        """A blank interval takes the reading before it on the same day, or else the one after."""
        blanks = (by_day < 0) & (by_day >= 0).any(axis=1, keepdims=True)
        if not blanks.any():
            return
        for order in (by_day, by_day[:, ::-1]):
            positions = np.where(order >= 0, np.arange(order.shape[1]), 0)
            order[:] = np.take_along_axis(order, np.maximum.accumulate(positions, axis=1), axis=1)
        days = np.flatnonzero(blanks.any(axis=1))
        names = list(dict.fromkeys(map(name_of, days.tolist())))
        message = (
            f"{self._place}: filled {counted(int(blanks.sum()), 'blank or missing reading')} "
            f"from the nearest of the same day, on {listing(names, most=4)}"
        )
        if blanks.mean(axis=1).max() > 1 / 12:
            message += "; a peak may be too low"
        note(message)

    def _fill_gaps(self, by_block: Ints, steps: Steps) -> None:
        """Refuse days without any load, or give each that of the nearest like weekday."""
        missing = np.flatnonzero(by_block[:, 0] < 0)
        present = np.flatnonzero(by_block[:, 0] >= 0)
        fault = steps.gaps(present.tolist(), len(by_block))
        if not fault:
            return
        if not present.size:
            raise InputError(f"{fault}; change --start-date or --end-date")
        if not self._options.fill_gaps:
            remedy = "Add --fill-gaps to take it from the nearest week"
            if self._axis.is_dated:
                remedy += f", or {_longest_stretch(present, steps)} to keep clear of it"
            raise InputError(f"{fault}. {remedy}.")

        a_week = 7 // steps.days
        for index in missing:
            is_other_weekday = (present - index) % a_week != 0
            distances = np.abs(present - index) + len(by_block) * is_other_weekday
            by_block[index] = by_block[present[distances.argmin()]]
        note(f"{fault}, so it is taken from the nearest week")


def _highest(slot: Ints, readings: Ints, net_load: Floats, count: int) -> Ints:
    """For each of so many intervals, the highest of the readings that lie in it, or else -1."""
    highest = np.full(count, -1)
    inside = (slot >= 0) & (slot < count)
    lowest_first = np.lexsort((net_load[readings][inside], slot[inside]))
    slot, readings = slot[inside][lowest_first], readings[inside][lowest_first]
    is_highest = np.diff(slot, append=-1) != 0
    highest[slot[is_highest]] = readings[is_highest]
    return highest


def _longest_stretch(present: Ints, steps: Steps) -> str:
    """The options that choose the longest stretch of days that have load."""
    first, last = max(runs(present.tolist()), key=lambda run: run[1] - run[0])
    closing = date.fromisoformat(steps.name(last + 1)) - timedelta(days=1)
    return f"--start-date {steps.name(first)} --end-date {closing}"


class AreaSeries(NamedTuple):
    """The readings of each area's load, and of the renewable output of those that have any."""

    load_mw: Mapping[str, Floats]
    renewable_mw: Mapping[str, Floats]


def to_load(
    slots: Slots,
    series: Mapping[str, Floats],
    resources: Mapping[str, Fraction],
    areas: AreaSeries | None = None,
    *,
    keep_readings: bool = False,
) -> Load:
    """The case's load.

    Args:
        slots: The reading that stands for each interval.
        series: The readings of load_mw, and of any of renewable_mw, price, min_reserve_mw and
            the resources.
        resources: Each resource's limit where the file gives none.
        areas: In a case with links, the readings that make up the system's.
        keep_readings: Give a chronology even if it has only the peaks, as a weather year needs.
    """
    columns = {
        name: _scaled(np.nan_to_num(values[slots.reading], nan=float(resources.get(name, 0))))
        for name, values in series.items()
    }
    limits = {name: columns.pop(name) for name in resources if name in columns}
    count, each = slots.reading.shape
    periods = PeriodMap(Steps("", slots.timeline), range(count * each), [each] * count)
    loads, renewables = (
        {area: _scaled(values[slots.reading]) for area, values in by_area.items()}
        for by_area in areas or ({}, {})
    )
    return periods.load(
        columns, limits, loads, renewables, linked=bool(areas), keep_readings=keep_readings
    )


def _scaled(table: Floats) -> list[int]:
    """The values times SCALE, row after row, to the decimals that a float can hold."""
    largest = np.abs(table).max(initial=0)
    if not largest < 10**FLOAT_DIGITS:
        raise InputError(f"a reading of {largest:g} is past the limit of 1e{FLOAT_DIGITS}")
    scale = 10 ** max(0, min(DECIMALS, FLOAT_DIGITS - 1 - len(str(int(largest)))))
    rounded = np.rint(table * scale).astype(np.int64).ravel().tolist()
    return [value * (SCALE // scale) for value in rounded]
