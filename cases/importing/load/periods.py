"""From readings at any times to the same number in each day, ready to be mapped to periods."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ....models import InputError
from ....models.text import counted, listing, runs
from ...notes import note
from ...reading.periods import Load, PeriodMap, Steps
from ...reading.timeline import Timeline
from ...tables.numbers import DECIMALS, FLOAT_DIGITS, SCALE
from ..options import MINUTES_A_DAY, MINUTES_A_WEEK
from .sheet import Floats, Ints, Sheet
from .time_axis import TimeAxis, reading_lengths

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


class SlotFiller:
    """Lays readings out in periods. What it leaves out or fills in is told in notes.

    Args:
        sheet: The file.
        axis: Its time axis.
        times: The times of its readings, in order.
        net_load: The readings, with NaN for a blank one.
        timeline: The calendar that the user has given.
    """

    def __init__(
        self, sheet: Sheet, axis: TimeAxis, times: Ints, net_load: Floats, timeline: Timeline
    ) -> None:
        self._sheet = sheet
        self._axis = axis
        self._times = times
        self._net_load = net_load
        self._given = np.flatnonzero(~np.isnan(net_load))
        self._step = self._slot_minutes(axis.step_among(times[self._given]))
        self._timeline = self._with_period(timeline)

    def fill(self) -> Slots:
        """Give each interval of the horizon its highest reading."""
        step, timeline = self._step, self._timeline
        block = max(step, MINUTES_A_DAY)  # a day, or a week where that is all there is
        self._note_blank_ends()
        times, given = self._spread()
        first_day, last_day = self._within_options(*self._full_days(times))
        if self._axis.is_dated:
            timeline = replace(timeline, start_date=date.fromordinal(first_day))
        start = first_day * MINUTES_A_DAY
        steps = self._steps(timeline, block)
        blocks = steps.in_whole_periods((last_day * MINUTES_A_DAY - start) // block + 1)

        by_block = self._highest((times - start) // step, given, blocks, block // step)
        self._fill_within_days(by_block, steps.name)
        self._fill_gaps(by_block, steps)
        return Slots(timeline, step, by_block.reshape(blocks // steps.per_period, -1))

    def by_day(self) -> DayTable:
        """As `fill`, for all of the file's days. One at a gap with few readings counts as none."""
        step = self._step
        times, given = self._spread()
        if step == MINUTES_A_WEEK:
            times = (times[:, None] + MINUTES_A_DAY * np.arange(7)).ravel()
            given = np.repeat(given, 7)
        days, day_of = np.unique(times // MINUTES_A_DAY, return_inverse=True)
        each = max(1, MINUTES_A_DAY // step)
        slot = day_of * each + times % MINUTES_A_DAY // step
        reading = self._highest(slot, given, len(days), each)
        is_inner = np.isin(days - 1, days) & np.isin(days + 1, days)
        is_kept = is_inner | ((reading >= 0).mean(axis=1) >= 0.5)
        days, reading = days[is_kept], reading[is_kept]
        if not days.size:
            raise self._sheet.error("no day has as much as half of its readings")
        self._fill_within_days(reading, lambda row: self._axis.name(days[row] * MINUTES_A_DAY))
        return DayTable(self._timeline, step, days, reading)

    def _highest(self, slot: Ints, readings: Ints, rows: int, each: int) -> Ints:
        """For so many rows of intervals, the highest of the readings in each, or else -1."""
        highest = np.full(rows * each, -1)
        inside = (slot >= 0) & (slot < rows * each)
        lowest_first = np.lexsort((self._net_load[readings][inside], slot[inside]))
        slot, readings = slot[inside][lowest_first], readings[inside][lowest_first]
        is_highest = np.diff(slot, append=-1) != 0
        highest[slot[is_highest]] = readings[is_highest]
        return highest.reshape(rows, each)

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
        return Steps(self._sheet.place, timeline, per_period, noun, f"{remedy}.")

    def _slot_minutes(self, step: int) -> int:
        """The interval that readings this far apart are kept at."""
        if step > 10 * MINUTES_A_DAY:
            fault = f"the readings are {step // MINUTES_A_DAY} days apart"
            raise self._sheet.error(f"{fault}, but the load is needed for every week")
        if step > 4 * MINUTES_A_DAY:
            return MINUTES_A_WEEK
        if step < _HALF_HOUR and (len(self._given) > _MOST_FINE_READINGS or _HALF_HOUR % step):
            self._sheet.note(f"each half-hour takes the highest of its {step}-minute readings")
            return _HALF_HOUR
        return MINUTES_A_DAY if MINUTES_A_DAY % step else step

    def _note_blank_ends(self) -> None:
        """Name the days before the first reading, and after the last, that have only blanks."""
        days = self._times // MINUTES_A_DAY
        first, last = days[self._given[[0, -1]]]
        for blank in (self._times[days < first], self._times[days > last]):
            if blank.size:
                ends = dict.fromkeys(map(self._axis.name, blank[[0, -1]]))
                self._sheet.note(f"the load is blank on {' to '.join(ends)}")

    def _spread(self) -> tuple[Ints, Ints]:
        """The times and the readings, with one that lasts several intervals repeated in each."""
        times, readings, step = self._times[self._given], self._given, self._step
        lengths = reading_lengths(times, step)
        parts = np.maximum(1, lengths // step)
        is_long = parts > 1
        if not is_long.any():
            return times, readings
        self._sheet.note(
            f"on some days the readings are {lengths.max()} minutes apart, and "
            f"each then stands for all of its {step}-minute intervals"
        )
        starts = np.where(is_long, times // lengths * lengths, times)
        part_numbers = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
        return np.repeat(starts, parts) + part_numbers * step, np.repeat(readings, parts)

    def _with_period(self, timeline: Timeline) -> Timeline:
        """The calendar with a length of period, which weekly or numbered daily load implies."""
        noun, step = self._axis.noun, self._step
        if step == MINUTES_A_WEEK and timeline.period == "day":
            raise self._sheet.error("the load is by the week, so it needs --period week")
        if timeline.period or (noun == "period" and self._axis.step):
            return timeline
        if step == MINUTES_A_WEEK or noun == "week":
            return replace(timeline, period="week")
        if noun == "day":
            return replace(timeline, period="day")
        raise self._sheet.error(
            "the load is by the day or hour, so the case needs a period: "
            "give --period week or --period day"
        )

    def _full_days(self, times: Ints) -> tuple[int, int]:
        """The first and last day. One at either end with few readings is left out."""
        step = self._step
        if step == MINUTES_A_WEEK:
            return int(times[0] // MINUTES_A_DAY), int(times[-1] // MINUTES_A_DAY)
        days, counts = np.unique(times // MINUTES_A_DAY, return_counts=True)
        full = days[counts >= np.median(counts) / 2]
        first, last = int(full[0]) if self._axis.is_dated else 0, int(full[-1])
        for day in days[(days < first) | (days > last)] if step < MINUTES_A_DAY else ():
            name = self._axis.name(day * MINUTES_A_DAY)
            self._sheet.note(f"left out {name}, which has less than half of its readings")
        return first, last

    def _within_options(self, first: int, last: int) -> tuple[int, int]:
        """The first and last day to use, by any --start-date and --end-date."""
        sheet = self._sheet
        start, end = self._timeline.start_date, sheet.options.last_day
        if not self._axis.is_dated:
            if end and not start:
                raise InputError(f"{sheet.place} has no dates, so --end-date needs --start-date")
            if end and start and end < start:
                raise InputError(f"--end-date: {end} is before the plan's first day, {start}")
            return 0, min(last, (end - start).days) if end and start else last
        covered = f"the load runs from {date.fromordinal(first)} to {date.fromordinal(last)}"
        if start and start.toordinal() > first:
            sheet.note(f"the rows before the start_date, {start}, are left out")
        if end and end.toordinal() >= last + max(1, self._step // MINUTES_A_DAY):
            sheet.note(f"{covered}, so the case ends before the --end-date")
        first = start.toordinal() if start else first
        last = min(last, end.toordinal()) if end else last
        if last < first:
            raise sheet.error(f"{covered}; change --start-date or --end-date to fit")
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
        warning = "; a peak may be too low" if blanks.mean(axis=1).max() > 1 / 12 else ""
        self._sheet.note(
            f"filled {counted(int(blanks.sum()), 'blank or missing reading')} from the nearest of "
            f"the same day, on {listing(names, most=4)}{warning}"
        )

    def _fill_gaps(self, by_block: Ints, steps: Steps) -> None:
        """Refuse days without any load, or give each that of the nearest like weekday."""
        missing = np.flatnonzero(by_block[:, 0] < 0)
        present = np.flatnonzero(by_block[:, 0] >= 0)
        fault = steps.gaps(present.tolist(), len(by_block))
        if not fault:
            return
        if not present.size:
            raise InputError(f"{fault}; change --start-date or --end-date")
        if not self._sheet.options.fill_gaps:
            remedy = "Add --fill-gaps to take it from the nearest week"
            if self._axis.is_dated:
                first, last = max(runs(present.tolist()), key=lambda run: run[1] - run[0])
                closing = date.fromisoformat(steps.name(last + 1)) - timedelta(days=1)
                stretch = f"--start-date {steps.name(first)} --end-date {closing}"
                remedy += f", or {stretch} to keep clear of it"
            raise InputError(f"{fault}. {remedy}.")

        a_week = 7 // steps.days
        for index in missing:
            is_other_weekday = (present - index) % a_week != 0
            distances = np.abs(present - index) + len(by_block) * is_other_weekday
            by_block[index] = by_block[present[distances.argmin()]]
        note(f"{fault}, so it is taken from the nearest week")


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
