"""A fleet with its work, its load and its rules: all of a case but what is to be optimised."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date, timedelta
from fractions import Fraction
from functools import cached_property
from itertools import chain, groupby
from typing import Any, Self, TypeVar

from .chronology import Chronology
from .fleet import Link, Rating, Task, Unit
from .lattice import common_step, freeze_numbers, freeze_sequences, freeze_series
from .rules import Area, Blackout, Group, Precedence, Replan, Resource
from .scenarios import Scenarios
from .schedule import Outage
from .text import listing, runs

PERIOD_DAYS = {"day": 1, "week": 7}
MOST_PERIODS_IN_A_YEAR = {"day": 366, "week": 53}

Derived = TypeVar("Derived")


@dataclass(frozen=True, repr=False)
class System:
    """What the rules and the objectives are stated on. `Case` adds the objective to it, and
    describes the fields.
    """

    name: str
    units: tuple[Unit, ...]
    tasks: tuple[Task, ...]
    load_mw: tuple[Fraction, ...]
    _: KW_ONLY
    title: str = ""
    reserve_margin: Fraction = Fraction(0)
    min_reserve_mw: tuple[Fraction, ...] = ()
    resources: tuple[Resource, ...] = ()
    precedences: tuple[Precedence, ...] = ()
    groups: tuple[Group, ...] = ()
    blackouts: tuple[Blackout, ...] = ()
    areas: tuple[Area, ...] = ()
    period: str | None = None
    start_date: date | None = None
    replan: Replan | None = None
    chronology: Chronology | None = None
    load_uncertainty: Fraction = Fraction(0)
    value_of_lost_load: Fraction = Fraction(10_000)
    scenarios: Scenarios | None = None
    ratings: tuple[Rating, ...] = ()
    links: tuple[Link, ...] = ()

    def __post_init__(self) -> None:
        freeze_numbers(self, "reserve_margin", "load_uncertainty", "value_of_lost_load")
        freeze_series(self, "load_mw", "min_reserve_mw")
        freeze_sequences(self, "units", "tasks", "resources", "precedences")
        freeze_sequences(self, "groups", "blackouts", "areas", "ratings", "links")
        if not any(self.min_reserve_mw):
            object.__setattr__(self, "min_reserve_mw", ())
        if self.links:
            links = {link.name for link in self.links}
            tasks = (
                replace(task, on_link=True) if task.unit in links and not task.on_link else task
                for task in self.tasks
            )
            object.__setattr__(self, "tasks", tuple(tasks))

    def label_of(self, asset: str) -> str:
        """How a message names a unit or a link, such as "unit A" or "link Tie"."""
        return f"{'link' if asset in self.link_by_name else 'unit'} {asset}"

    def derived(self, compute: Callable[[Self], Derived]) -> Derived:
        """What a module-level function makes of this case, computed once and then kept with it.

        The value travels with the case to a worker process, and `dataclasses.replace` drops it.
        """
        key = (compute.__module__, compute.__qualname__)
        if key not in self._derived:
            self._derived[key] = compute(self)
        value: Derived = self._derived[key]
        return value

    def rederived(self, compute: Callable[[Self], Derived], value: Derived) -> Self:
        """The same case, for which `derived` gives this in place of what the function makes."""
        twin = copy(self)
        key = (compute.__module__, compute.__qualname__)
        twin.__dict__["_derived"] = {**self._derived, key: value}
        return twin

    @cached_property
    def _derived(self) -> dict[tuple[str, str], Any]:
        return {}

    # The fleet and the load

    @property
    def periods(self) -> int:
        """The number of periods in the horizon."""
        return len(self.load_mw)

    @cached_property
    def unit_by_name(self) -> Mapping[str, Unit]:
        """Each unit by its name."""
        return {unit.name: unit for unit in self.units}

    @cached_property
    def link_by_name(self) -> Mapping[str, Link]:
        """Each link by its name."""
        return {link.name: link for link in self.links}

    @cached_property
    def asset_by_name(self) -> Mapping[str, Unit | Link]:
        """All that can have ratings and tasks, which is each unit and each link, by its name."""
        return {**self.link_by_name, **self.unit_by_name}

    @cached_property
    def task_by_name(self) -> Mapping[str, Task]:
        """Each task by its name."""
        return {task.name: task for task in self.tasks}

    @cached_property
    def capacity_mw(self) -> Fraction:
        """The capacity of the whole fleet, before any rating or date of service."""
        return sum((unit.capacity_mw for unit in self.units), Fraction(0))

    @property
    def has_load(self) -> bool:
        """Whether there is any load or capacity. Without either, the reserve means nothing."""
        return bool(self.capacity_mw) or any(self.load_mw)

    @cached_property
    def required_reserve_mw(self) -> tuple[Fraction, ...]:
        """Each period's least reserve: the greater of its margin and its own minimum."""
        margins = [self.reserve_margin * load for load in self.load_mw]
        if not self.min_reserve_mw:
            return tuple(margins)
        return tuple(map(max, margins, self.min_reserve_mw))

    @cached_property
    def readings(self) -> Chronology | None:
        """The load through time: the chronology, or else one reading for each day or week.

        It is None if the length of a period is unknown, or if `load_mw` was changed and no longer
        has the chronology's peaks.
        """
        if self.chronology is not None:
            return self.chronology if self.chronology.peaks_mw == self.load_mw else None
        if self.period not in PERIOD_DAYS:
            return None
        hours = Fraction(24 * PERIOD_DAYS[self.period])
        return Chronology(tuple((load,) for load in self.load_mw), hours)

    def in_weather(self, name: str) -> Self:
        """The case in one of its weather years."""
        assert self.chronology is not None
        chronology = self.chronology.in_weather(name)
        return replace(self, chronology=chronology, load_mw=chronology.peaks_mw)

    @property
    def weather(self) -> tuple[str, ...]:
        """The names of the weather years, if there are any."""
        return self.readings.weather if self.readings else ()

    @property
    def is_copper_plate(self) -> bool:
        """Whether any unit can serve any load at any hour: no link, store or limit on energy."""
        limited = (unit.is_store or unit.period_energy_mwh is not None for unit in self.units)
        return not self.links and not any(limited)

    def area_capacity_mw(self, area: Area) -> Fraction:
        """The capacity of an area's own units."""
        inside = [unit.capacity_mw for unit in self.units if unit.area == area.name]
        return sum(inside, Fraction(0))

    # Ratings

    def service(self, name: str) -> range:
        """The periods in which the unit or link of this name is in service."""
        asset = self.asset_by_name[name]
        last = self.periods if asset.last_in_service is None else asset.last_in_service
        return range(max(asset.first_in_service, 1), min(last, self.periods) + 1)

    def rating_mw(self, name: str, period: int) -> Fraction:
        """The capacity in one period of the unit or link of this name."""
        if name in self.varying_ratings:
            return self.varying_ratings[name][period - 1]
        return self.asset_by_name[name].capacity_mw

    @cached_property
    def varying_ratings(self) -> Mapping[str, Sequence[Fraction]]:
        """For each unit and link that has ratings or dates of service, its capacity by period."""
        horizon = range(1, self.periods + 1)
        dated = [name for name in self.asset_by_name if self.service(name) != horizon]
        varying = {
            name: [self.asset_by_name[name].capacity_mw] * self.periods
            for name in dict.fromkeys([*dated, *(rating.unit for rating in self.ratings)])
        }
        for rating in self.ratings:
            first, last = max(rating.first, 1), min(rating.last, self.periods)
            if first <= last:
                varying[rating.unit][first - 1 : last] = [rating.capacity_mw] * (last - first + 1)
        nothing = Fraction(0)
        for name in dated:
            service = self.service(name)
            pairs = enumerate(varying[name], 1)
            varying[name] = [mw if period in service else nothing for period, mw in pairs]
        return varying

    def rated_stretches(self, name: str) -> Iterator[tuple[range, Fraction]]:
        """Each stretch of periods in which a unit or link has one rating, and that rating."""
        if name not in self.varying_ratings:
            yield range(1, self.periods + 1), self.asset_by_name[name].capacity_mw
            return
        first = 1
        for rating, stretch in groupby(self.varying_ratings[name]):
            stop = first + len(list(stretch))
            yield range(first, stop), rating
            first = stop

    @cached_property
    def mw_step(self) -> Fraction:
        """The MW of which every amount of a unit's capacity in service is a whole multiple."""
        capacities = [unit.capacity_mw for unit in self.units]
        ratings = [rating.capacity_mw for rating in self.ratings]
        partial = [task.available_mw or task.outage_mw or 0 for task in self.tasks]
        return common_step(chain(capacities, ratings, partial))

    # Each task's own rules

    def outage_mw(self, task: Task) -> Fraction:
        """The MW that a task takes out of service, before any rating."""
        return task.takes(self.asset_by_name[task.unit].capacity_mw)

    def lost_mw(self, task: Task, period: int) -> Fraction:
        """The MW that a task takes out of service in one period."""
        return task.takes(self.rating_mw(task.unit, period))

    def window(self, task: Task) -> range:
        """The periods that a task may occupy, in all of which its unit is in service."""
        service = self.service(task.unit)
        stop = service.stop if task.latest is None else min(task.latest + 1, service.stop)
        return range(max(task.earliest, service.start), stop)

    def blackouts_of(self, unit: str) -> list[Blackout]:
        """The blackouts that apply to the unit of this name."""
        return [*self._blackouts_by_unit.get(None, []), *self._blackouts_by_unit.get(unit, [])]

    @cached_property
    def _blackouts_by_unit(self) -> Mapping[str | None, list[Blackout]]:
        by_unit: dict[str | None, list[Blackout]] = {}
        for blackout in self.blackouts:
            by_unit.setdefault(blackout.unit, []).append(blackout)
        return by_unit

    def planned(self, task: Task) -> Outage | None:
        """What leaving a task alone means in a replan: its old start, and its old duration if the
        task still has that. A new task has nothing planned.
        """
        if self.replan is None:
            return None
        old = self.replan.previous.by_task.get(task.name)
        if old is None or old.start is None:
            return old
        for duration in (old.work, task.normal_duration(old.start)):
            if task.mode_at(old.start, duration):
                return Outage(task.unit, old.start, duration, task.name)
        return old

    def started(self, task: Task) -> Outage | None:
        """The outage that a replan must keep because it has begun.

        A fixed start is what was logged, so it counts before what was once planned.
        """
        if self.replan is None:
            return None
        outage = self._fixed(task) or self.planned(task)
        if outage and outage.start is not None and outage.start < self.replan.now:
            return outage
        return None

    def known(self, task: Task) -> Outage | None:
        """The task's outage if no schedule can change it, as it is fixed or has started."""
        return self._fixed(task) or self.started(task)

    @cached_property
    def known_outages(self) -> Mapping[str, Outage]:
        """The outages that no schedule can change, by task. On one unit they may overlap."""
        outages = filter(None, map(self.known, self.tasks))
        return {outage.task: outage for outage in outages}

    def is_under_way(self, task: Task) -> bool:
        """Whether a replan takes the task's outage as fact, whatever rules it breaks.

        That is so once it has started, and for a fixed outage that starts now, such as a trip.
        """
        known = self.known_outages.get(task.name)
        return bool(self.replan and known and known.periods.start <= self.replan.now)

    def _fixed(self, task: Task) -> Outage | None:
        if task.fixed_start is None:
            return None
        duration = task.normal_duration(task.fixed_start)
        return Outage(task.unit, task.fixed_start, duration, task.name)

    # The calendar

    @property
    def period_noun(self) -> str:
        """What a period is called: "day", "week" or "period"."""
        return self.period or "period"

    def first_day(self, period: int) -> date | None:
        """The date on which a period begins, if the case has dates."""
        if self.start_date is None or self.period is None:
            return None
        return self.start_date + timedelta(days=(period - 1) * PERIOD_DAYS[self.period])

    def last_day(self, period: int) -> date | None:
        """The date on which a period ends, if the case has dates."""
        following = self.first_day(period + 1)
        if following is None:
            return None
        return following - timedelta(days=1)

    @cached_property
    def calendar_years(self) -> Mapping[int, range]:
        """For a dated case that is longer than a year, the periods of each calendar year.

        A week belongs to the year that has most of its days.
        """
        if self.start_date is None or self.period is None:
            return {}
        if self.periods <= MOST_PERIODS_IN_A_YEAR[self.period]:
            return {}
        days = PERIOD_DAYS[self.period]
        years: dict[int, range] = {}
        for period in range(1, self.periods + 1):
            year = (self.start_date + timedelta((period - 1) * days + days // 2)).year
            years[year] = range(years[year].start if year in years else period, period + 1)
        return years

    def name_periods(self, periods: Iterable[int]) -> str:
        """Periods in a planner's words, such as "weeks 3-5 and 9", with their dates if known."""
        stretches = runs(periods)
        noun = self.period_noun
        if len(stretches) > 1 or any(first < last for first, last in stretches):
            noun += "s"
        names = [self._name_stretch(first, last) for first, last in stretches]
        return f"{noun} {listing(names)}"

    def _name_stretch(self, first: int, last: int) -> str:
        numbers = f"{first}-{last}" if first < last else f"{first}"
        begin, end = self.first_day(first), self.last_day(last)
        if begin is None:
            return numbers
        if begin == end:
            return f"{numbers} ({begin})"
        return f"{numbers} ({begin} to {end})"
