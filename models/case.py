"""The immutable statement of one scheduling problem."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from datetime import date, timedelta
from fractions import Fraction
from functools import cached_property

from .fleet import Task, Unit, freeze
from .rules import Area, Blackout, Group, Precedence, Replan, Resource
from .schedule import Outage, Schedule
from .text import listing, runs

OBJECTIVES = ("ssr", "lvl", "min_reserve", "lole")
CUT_POLICIES = ("product", "least")
PERIOD_DAYS = {"day": 1, "week": 7}


@dataclass(frozen=True, repr=False)
class Case:
    """A fleet, its tasks, its load and its rules. Change one with `dataclasses.replace`.

    `objective` is one of OBJECTIVES, or a function of a schedule to minimise.
    """

    name: str
    units: tuple[Unit, ...]
    tasks: tuple[Task, ...]
    load_mw: tuple[Fraction, ...]
    objective: str | Callable[[Schedule], float] = "ssr"
    _: KW_ONLY
    title: str = ""
    cut_policy: str = "product"
    reserve_margin: Fraction = Fraction(0)
    min_reserve_mw: tuple[Fraction, ...] = ()  # empty: none in any period
    resources: tuple[Resource, ...] = ()
    precedences: tuple[Precedence, ...] = ()
    groups: tuple[Group, ...] = ()
    blackouts: tuple[Blackout, ...] = ()
    areas: tuple[Area, ...] = ()
    period: str | None = None  # a key of PERIOD_DAYS, if the length is known
    start_date: date | None = None  # the first day of period 1
    replan: Replan | None = None

    def __post_init__(self) -> None:
        freeze(self, numbers="reserve_margin", series="load_mw min_reserve_mw")
        freeze(self, sequences="units tasks resources precedences groups blackouts areas")
        if not any(self.min_reserve_mw):
            object.__setattr__(self, "min_reserve_mw", ())

    def __repr__(self) -> str:
        return f"<Case {self.name}: {len(self.units)} units, {self.periods} periods, {self.objective_name}>"

    @property
    def periods(self) -> int:
        return len(self.load_mw)

    @cached_property
    def unit_by_name(self) -> Mapping[str, Unit]:
        return {unit.name: unit for unit in self.units}

    @cached_property
    def task_by_name(self) -> Mapping[str, Task]:
        return {task.name: task for task in self.tasks}

    @cached_property
    def capacity_mw(self) -> Fraction:
        return sum((unit.capacity_mw for unit in self.units), Fraction(0))

    @cached_property
    def required_reserve_mw(self) -> tuple[Fraction, ...]:
        floors = self.min_reserve_mw or (Fraction(0),) * self.periods
        return tuple(
            max(self.reserve_margin * load, floor)
            for load, floor in zip(self.load_mw, floors, strict=True)
        )

    def area_capacity_mw(self, area: Area) -> Fraction:
        return sum((unit.capacity_mw for unit in self.units if unit.area == area.name), Fraction(0))

    def outage_mw(self, task: Task) -> Fraction:
        return (
            self.unit_by_name[task.unit].capacity_mw if task.outage_mw is None else task.outage_mw
        )

    def window(self, task: Task) -> range:
        """The periods that the task may occupy."""
        return range(
            task.earliest,
            (self.periods if task.latest is None else min(task.latest, self.periods)) + 1,
        )

    def blackouts_of(self, unit: str) -> list[Blackout]:
        return [*self._blackouts_by_unit.get(None, []), *self._blackouts_by_unit.get(unit, [])]

    @cached_property
    def _blackouts_by_unit(self) -> Mapping[str | None, list[Blackout]]:
        found: dict[str | None, list[Blackout]] = {}
        for blackout in self.blackouts:
            found.setdefault(blackout.unit, []).append(blackout)
        return found

    def planned(self, task: Task) -> Outage | None:
        """What leaving the task alone means in a replan: its old start, and its old duration if it still has it."""
        old = self.replan.previous.by_task.get(task.name) if self.replan else None
        if old is None or old.start is None or task.mode(old.duration):
            return old
        return Outage(task.unit, old.start, task.duration, task.name)

    def started(self, task: Task) -> Outage | None:
        """The outage that a replan must keep because it has begun."""
        old = self.planned(task)
        return (
            old
            if self.replan and old and old.start is not None and old.start < self.replan.now
            else None
        )

    @property
    def objective_name(self) -> str:
        return self.objective if isinstance(self.objective, str) else "custom"

    @property
    def maximise(self) -> bool:
        return self.objective == "min_reserve"

    @property
    def cut_first(self) -> bool:
        """Whether the least cut is sought first, rather than multiplied into the objective."""
        return self.cut_policy == "least" or self.maximise

    @property
    def period_noun(self) -> str:
        return self.period or "period"

    def first_day(self, period: int) -> date | None:
        if self.start_date is None or self.period is None:
            return None
        return self.start_date + timedelta(days=(period - 1) * PERIOD_DAYS[self.period])

    def last_day(self, period: int) -> date | None:
        following = self.first_day(period + 1)
        return following and following - timedelta(days=1)

    def name_periods(self, periods: Iterable[int]) -> str:
        """Periods in a planner's words, such as "weeks 3-5 and 9", with their dates if the case has them."""
        stretches = runs(periods)
        several = len(stretches) > 1 or any(first < last for first, last in stretches)
        names = []
        for first, last in stretches:
            begin, end = self.first_day(first), self.last_day(last)
            dates = (
                "" if begin is None else f" ({begin})" if begin == end else f" ({begin} to {end})"
            )
            names.append((f"{first}-{last}" if first < last else f"{first}") + dates)
        return f"{self.period_noun}{'s' * several} {listing(names)}"
