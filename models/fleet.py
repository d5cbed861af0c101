"""The units, the links between areas, and the work that is due on them. Periods count from 1."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Any

from .lattice import exact, freeze_numbers, freeze_sequences

FIRM_HOURS = 4  # for which a store must keep up the MW that it counts for in the reserve


@dataclass(frozen=True)
class Unit:
    """A generating unit, or a store.

    Args:
        name: A name that no other unit or link has.
        capacity_mw: What it can produce when it is in service, unless a `Rating` says otherwise.
        forced_outage_rate: The chance that it has failed. Without one it never fails.
        area: The name of the area that it is in.
        marginal_cost: Money for each MWh that it produces.
        first_in_service: The period in which it enters service. Before that it has 0 MW, is in no
            group and has no work.
        last_in_service: Its last period in service, likewise. None is the end of the horizon.
        energy_mwh: Makes it a store of this size, which charges and discharges at up to its rating.
        efficiency: The share that a store keeps of what it takes in.
        period_energy_mwh: The most that it produces in a period, as for hydro.
        firm_mw: The most that it counts for in the reserve. By default that is its rating, and for
            a store at most what it can keep up for four hours.
        repair_hours: The mean time to repair a failure, for the chronological risk.
    """

    name: str
    capacity_mw: Fraction
    forced_outage_rate: Fraction | None = None
    area: str | None = None
    _: KW_ONLY
    marginal_cost: Fraction | None = None
    first_in_service: int = 1
    last_in_service: int | None = None
    energy_mwh: Fraction | None = None
    efficiency: Fraction = Fraction(1)
    period_energy_mwh: Fraction | None = None
    firm_mw: Fraction | None = None
    repair_hours: Fraction = Fraction(50)

    def __post_init__(self) -> None:
        freeze_numbers(self, "capacity_mw", "forced_outage_rate", "marginal_cost", "repair_hours")
        freeze_numbers(self, "energy_mwh", "efficiency", "period_energy_mwh", "firm_mw")

    @property
    def is_store(self) -> bool:
        """Whether it gives back only what it has taken in."""
        return self.energy_mwh is not None

    @property
    def most_firm_mw(self) -> Fraction | None:
        """The most that it counts for in the reserve, if that is not simply its MW in service."""
        if self.firm_mw is None and self.energy_mwh is not None:
            return self.energy_mwh / FIRM_HOURS
        return self.firm_mw

    def firm(self, in_service_mw: Fraction) -> Fraction:
        """What it counts for in the reserve with this much in service."""
        most = self.most_firm_mw
        return in_service_mw if most is None else min(in_service_mw, most)


@dataclass(frozen=True)
class Link:
    """A lossless transfer limit between two areas. It has ratings and tasks, as a unit does.

    Args:
        name: A name that no unit or other link has.
        from_area: The name of the area at one end.
        to_area: That of the other.
        capacity_mw: The most that it carries from the first area to the second.
        reverse_mw: The most that it carries back. None is the same.
        forced_outage_rate: The chance that it has failed. Without one it never fails.
        first_in_service: The period in which it enters service.
        last_in_service: Its last period in service. None is the end of the horizon.
        repair_hours: The mean time to repair a failure, for the chronological risk.
    """

    name: str
    from_area: str
    to_area: str
    capacity_mw: Fraction
    reverse_mw: Fraction | None = None
    forced_outage_rate: Fraction | None = None
    _: KW_ONLY
    first_in_service: int = 1
    last_in_service: int | None = None
    repair_hours: Fraction = Fraction(50)

    def __post_init__(self) -> None:
        freeze_numbers(self, "capacity_mw", "reverse_mw", "forced_outage_rate", "repair_hours")

    def limits(self, in_service_mw: Fraction) -> tuple[Fraction, Fraction]:
        """What it carries forwards and back with this much of its capacity in service.

        A rating or a partial outage takes the same MW off each direction.
        """
        if self.reverse_mw is None or (self.capacity_mw and not in_service_mw):
            return in_service_mw, in_service_mw
        return in_service_mw, max(self.reverse_mw + in_service_mw - self.capacity_mw, Fraction(0))


@dataclass(frozen=True)
class Rating:
    """The capacity of a unit or a link in some periods. Of two that overlap, the later one counts.

    Args:
        unit: The name of the unit or link.
        first: The first of the periods.
        last: The last of them.
        capacity_mw: Its capacity then.
    """

    unit: str
    first: int
    last: int
    capacity_mw: Fraction

    def __post_init__(self) -> None:
        freeze_numbers(self, "capacity_mw")


@dataclass(frozen=True)
class Mode:
    """One way to carry out a task: a duration, and what it needs in each of its periods.

    Args:
        duration: The length of the outage, in periods.
        usage: For each resource's name, the amount needed in each period. It may be given as a
            mapping, and a single amount stands for every period.
    """

    duration: int
    usage: tuple[tuple[str, tuple[Fraction, ...]], ...] = ()

    def __post_init__(self) -> None:
        given: Any = self.usage
        if isinstance(given, Mapping):
            given = given.items()
        profiles = []
        for resource, amounts in given:
            if not isinstance(amounts, list | tuple):
                amounts = [amounts]
            profile = tuple(map(exact, amounts))
            if len(profile) == 1 and any(profile):
                profile *= self.duration
            if any(profile):
                profiles.append((resource, profile))
        object.__setattr__(self, "usage", tuple(sorted(profiles)))

    def spilled(self) -> "Mode":
        """The same work begun in mid-period, so that it touches one period more.

        Each period then holds parts of two periods of work, and needs the greater of their amounts.
        """
        usage = []
        for resource, profile in self.usage:
            inner = map(max, profile, profile[1:])
            usage.append((resource, (profile[0], *inner, profile[-1])))
        return Mode(self.duration + 1, tuple(usage))


@dataclass(frozen=True)
class Task:
    """Maintenance that is due on one unit or link.

    Args:
        name: A name that no other task has. A unit's main task usually has the unit's name.
        unit: The name of the unit or link.
        modes: The normal duration first, and then any shortened ones.
        earliest: The first period that the outage may occupy.
        latest: The last period that it may occupy. None is the end of the horizon.
        can_defer: Whether the task may be left out of the schedule.
        outage_mw: The MW that a partial outage takes, at most the period's rating. None takes the
            whole unit.
        available_mw: In place of that, the MW that a partial outage leaves.
        fixed_start: Makes this a known outage, which starts here and takes its normal duration.
        requested_start: The start that its owner asked for.
        requested_date: The day that was asked for, if that is not the first of its period. It is
            only shown.
        request_weight: The cost of each period between its start and the requested one.
        by_start: For a task whose duration or needs depend on when it starts, each start that it
            may take and its mode there. It may be given as a mapping. `modes` then holds one mode,
            whose duration is the work that is lost if the task is deferred.
        cost: Money for the work, which is not spent if the task is deferred.
        start_costs: Each start at which the work costs something else, and that cost. It may be
            given as a mapping.
        overrun_chance: The chance that the work runs late, for the chronological risk.
        overrun: By how many periods it then does.
        remarks: The title and text of each column that travels with the task and means nothing to
            a solver, such as a ticket number. It may be given as a mapping.
        on_link: Whether `unit` names a link, which only messages heed. Its case sets this.
    """

    name: str
    unit: str
    modes: tuple[Mode, ...]
    earliest: int = 1
    latest: int | None = None
    can_defer: bool = False
    _: KW_ONLY
    outage_mw: Fraction | None = None
    fixed_start: int | None = None
    requested_start: int | None = None
    request_weight: Fraction = Fraction(1)
    by_start: tuple[tuple[int, Mode], ...] = ()
    requested_date: date | None = field(default=None, compare=False)
    available_mw: Fraction | None = None
    cost: Fraction = Fraction(0)
    start_costs: tuple[tuple[int, Fraction], ...] = ()
    overrun_chance: Fraction = Fraction(0)
    overrun: Fraction = Fraction(0)
    remarks: tuple[tuple[str, str], ...] = ()
    on_link: bool = field(default=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        freeze_numbers(self, "outage_mw", "available_mw", "request_weight", "cost")
        freeze_numbers(self, "overrun_chance", "overrun")
        freeze_sequences(self, "modes")
        starts = dict(self.by_start)
        object.__setattr__(self, "by_start", tuple(sorted(starts.items())))
        costs = [(start, exact(cost)) for start, cost in dict(self.start_costs).items()]
        object.__setattr__(self, "start_costs", tuple(sorted(costs)))
        object.__setattr__(self, "remarks", tuple(dict(self.remarks).items()))

    @property
    def duration(self) -> int:
        """The normal duration."""
        return self.modes[0].duration

    @property
    def label(self) -> str:
        """How a message names the task, such as "unit A" or "task mill (unit A)"."""
        asset = f"{'link' if self.on_link else 'unit'} {self.unit}"
        return asset if self.name == self.unit else f"task {self.name} ({asset})"

    @property
    def durations(self) -> list[int]:
        """Every duration that the task can take at some start, the longest first."""
        modes = [mode for _, mode in self.by_start] or self.modes
        return sorted({mode.duration for mode in modes}, reverse=True)

    def mode(self, duration: int) -> Mode | None:
        """The one of `modes` that has this duration, if any has."""
        return next((mode for mode in self.modes if mode.duration == duration), None)

    def modes_at(self, start: int) -> tuple[Mode, ...]:
        """The modes that the task can take from this start, the normal one first."""
        if not self.by_start:
            return self.modes
        if start in self._mode_by_start:
            return (self._mode_by_start[start],)
        return ()

    def mode_at(self, start: int, duration: int) -> Mode | None:
        """The mode of an outage with this start and duration, if the task can take it."""
        return next((mode for mode in self.modes_at(start) if mode.duration == duration), None)

    def normal_duration(self, start: int) -> int:
        """The duration from this start when the task is not shortened."""
        return (self.modes_at(start) or self.modes)[0].duration

    def cut(self, duration: int) -> int:
        """The periods of work lost at this duration. One that follows from the start loses none."""
        if self.by_start and duration:
            return 0
        return self.duration - duration

    def takes(self, rating_mw: Fraction) -> Fraction:
        """The MW that it takes of its unit in a period of this rating."""
        if self.available_mw is not None:
            return max(rating_mw - self.available_mw, Fraction(0))
        if self.outage_mw is not None:
            return min(self.outage_mw, rating_mw)
        return rating_mw

    def cost_at(self, start: int) -> Fraction:
        """What the work costs from this start."""
        return self._cost_by_start.get(start, self.cost)

    @cached_property
    def _cost_by_start(self) -> Mapping[int, Fraction]:
        return dict(self.start_costs)

    @cached_property
    def _mode_by_start(self) -> Mapping[int, Mode]:
        return dict(self.by_start)
