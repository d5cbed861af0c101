"""Made-up cases: seeded random fleets, disturbed copies of a case, and the one to start from.

Each random fleet is built around a hidden schedule, so it always has one.
"""

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

from ..models import Case, Chronology, Group, InputError, Mode, Outage, Rating, Resource, Task, Unit
from ..models.availability import reserves
from ..models.errors import size_faults
from ..models.recurrence import Recurrence
from ..models.system import PERIOD_DAYS
from ..models.text import counted
from .tables.grid import LOAD_SERIES_LIMITS, check_limit


class _Technology(NamedTuple):
    """A kind of plant: its share of the stations, and the ranges that its units come from."""

    name: str
    share: int
    megawatts: tuple[int, int]
    days: tuple[int, int]
    crew: tuple[int, int]
    forced_outage_rate: str
    marginal_cost: tuple[int, int]
    summer_share: float  # of its capacity


_TECHNOLOGIES = (
    _Technology("nuclear", 4, (800, 1300), (28, 49), (24, 40), "0.03", (8, 12), 1),
    _Technology("coal", 18, (200, 700), (21, 42), (14, 28), "0.08", (22, 38), 0.98),
    _Technology("ccgt", 24, (150, 500), (14, 28), (10, 20), "0.05", (35, 60), 0.92),
    _Technology("peaker", 32, (20, 150), (5, 14), (4, 10), "0.07", (75, 160), 0.88),
    _Technology("hydro", 22, (15, 250), (7, 21), (4, 12), "0.02", (2, 6), 0.8),
)
_UNITS_PER_CREW = 100  # larger fleets have regional crews
_MOST_CREWS = 10
_MARGIN = Fraction("0.1")
_DRAWS = 6  # the random starts among which an outage of a hidden schedule chooses
_PERIOD_NAMES = {52: "week", 53: "week", 364: "day", 365: "day", 366: "day"}

_WEEKS = 52
_SEASONS = ((1, 52), (1, 28), (24, 52), (10, 44))  # the windows of a weekly fleet
_SEASON_SHARES = (6, 1, 1, 1)


class _Draft(NamedTuple):
    """A unit whose outage has no window yet."""

    unit: Unit
    station: str
    crew: str
    profile: list[int]  # the people needed in each period of the outage


def generate_case(
    units: int = 100,
    periods: int = 365,
    tightness: float = 0.5,
    seed: int = 1,
    *,
    years: int | None = None,
    weather: int | None = None,
) -> Case:
    """Make a fleet of stations with crews, windows and a seasonal load over one year.

    Args:
        units: The number of units, each with one task.
        periods: The periods that make up the year.
        tightness: From 0 (wide windows, spare crews and reserve) to 1 (little more than the
            hidden schedule needs).
        seed: The same seed gives the same case.
        years: Plan this many years of weeks or days, for the least `total_cost`. The work then
            recurs and has a cost, units have summer ratings, a few retire, and the load is hourly.
            The fleet is the same whatever the number of years.
        weather: The number of weather years of such a plan, which by default is of one year.

    Returns:
        A case that has a feasible schedule.

    Raises:
        InputError: If an argument is out of range.
    """
    _check_shape(units, periods, tightness)
    rng = random.Random(seed)
    drafts = _draft_fleet(rng, units, periods)
    if years is not None or weather is not None:
        span = _Span(periods, 1 if years is None else years, 1 if weather is None else weather)
        return _over_years(rng, drafts, span, tightness, seed)
    shape = _load_shape(rng, periods)
    outages = _hide_schedule(rng, drafts, shape)

    tasks = []
    for draft, outage in zip(drafts, outages, strict=True):
        slack = round(periods * (1 - 0.85 * tightness) * rng.uniform(0.3, 1.2))
        early = rng.randint(0, slack)
        earliest = max(1, outage.start + 1 - early)
        latest = min(periods, outage.stop + slack - early)
        tasks.append(_task(draft, earliest, latest))

    spare = 1 - tightness
    peak = _highest_peak(drafts, outages, shape) * (0.999 - 0.1 * spare)
    details = f"{units} units, {periods} periods, tightness {tightness:g}, seed {seed}"
    return Case(
        f"fleet-{units}x{periods}-{seed}",
        tuple(draft.unit for draft in drafts),
        tuple(tasks),
        tuple(Fraction(math.floor(peak * share)) for share in shape),
        title=f"Generated fleet: {details}",
        reserve_margin=_MARGIN,
        resources=_crews(drafts, outages, periods, spare),
        groups=_station_groups(drafts, outages),
        period=_PERIOD_NAMES.get(periods),
    )


def generate_weekly_case(units: int = 40, objective: str = "ssr", seed: int = 1) -> Case:
    """Make a weekly year of stations of one to four units, with wide windows and one crew.

    Such fleets have little slack in the objective and much in the rules, like the classic test
    systems, but few units that are alike.

    Args:
        units: The number of units, each with one task.
        objective: The name of the objective.
        seed: The same seed gives the same fleet, whatever the objective.

    Returns:
        A case that has a feasible schedule.

    Raises:
        InputError: If the number of units is out of range.
    """
    _check_shape(units, _WEEKS)
    rng = random.Random(seed)
    drafts = _draft_weekly_fleet(rng, units)
    shape = _load_shape(rng, _WEEKS, swing=1.3)
    outages = _hide_schedule(rng, drafts, shape)

    tasks = []
    for draft, outage in zip(drafts, outages, strict=True):
        while True:
            earliest, latest = rng.choices(_SEASONS, _SEASON_SHARES)[0]
            if earliest <= outage.start + 1 and outage.stop <= latest:
                break
        tasks.append(_task(draft, earliest, latest))

    capacity = sum(draft.unit.capacity_mw for draft in drafts)
    peak = min(0.74 * float(capacity), 0.999 * _highest_peak(drafts, outages, shape))
    busy = _crew_use(drafts, outages, _WEEKS)["crew"]
    people = max(*busy, math.ceil(1.7 * sum(busy) / _WEEKS))
    return Case(
        f"weekly-{objective}{units}-{seed}",
        tuple(draft.unit for draft in drafts),
        tuple(tasks),
        tuple(Fraction(math.floor(peak * share)) for share in shape),
        objective,
        title=f"Generated weekly fleet: {units} units, seed {seed}",
        reserve_margin=_MARGIN,
        resources=(Resource("crew", (Fraction(people),) * _WEEKS),),
        groups=_station_groups(drafts, outages),
        period="week",
    )


def disturb_case(case: Case, share: float = 0.03, seed: int = 1) -> Case:
    """Copy a case with every capacity and load moved at random, so that few units are alike.

    Args:
        case: A case whose tasks take whole units out.
        share: The most by which a figure moves. It is then rounded to a whole MW.
        seed: The same seed gives the same copy.

    Returns:
        The copy. Unlike a generated fleet, it may have no feasible schedule.
    """
    rng = random.Random(seed)

    def disturbed(megawatts: Fraction) -> Fraction:
        return Fraction(round(megawatts * (1 + rng.uniform(-share, share))))

    return replace(
        case,
        name=f"{case.name}-disturbed-{seed}",
        title=f"{case.name} with capacities and loads moved by up to {share:.0%}, seed {seed}",
        units=tuple(replace(unit, capacity_mw=disturbed(unit.capacity_mw)) for unit in case.units),
        load_mw=tuple(map(disturbed, case.load_mw)),
    )


def _check_shape(units: int, periods: int, tightness: float = 0.0) -> None:
    faults = size_faults(units, units, periods)
    if units < 1 or periods < 1 or not 0 <= tightness <= 1:
        faults.append("units and periods must be at least 1, and tightness from 0 to 1")
    if faults:
        raise InputError(*faults)


def _draft_fleet(rng: random.Random, units: int, periods: int) -> list[_Draft]:
    """Stations of the usual technologies, served by regional crews."""
    drafts: list[_Draft] = []
    regions = min(_MOST_CREWS, math.ceil(units / _UNITS_PER_CREW))
    shares = [technology.share for technology in _TECHNOLOGIES]
    stations = 0
    while len(drafts) < units:
        stations += 1
        technology = rng.choices(_TECHNOLOGIES, shares)[0]
        station = f"{technology.name}{stations}"
        megawatts = Fraction(rng.randint(*technology.megawatts))
        crew = f"crew{stations % regions + 1}" if regions > 1 else "crew"
        for number in range(1, min(rng.randint(1, 4), units - len(drafts)) + 1):
            duration = max(1, round(rng.randint(*technology.days) * periods / 365))
            people = rng.randint(*technology.crew)
            # The full crew strips and repairs; a smaller one tests at the end.
            testing = duration // 4
            profile = [people] * (duration - testing) + [math.ceil(people / 2)] * testing
            unit = Unit(f"{station}-{number}", megawatts, Fraction(technology.forced_outage_rate))
            drafts.append(_Draft(unit, station, crew, profile))
    return drafts


def _draft_weekly_fleet(rng: random.Random, units: int) -> list[_Draft]:
    """Stations of log-normal sizes. Larger units take longer and need more people."""
    drafts: list[_Draft] = []
    stations = 0
    while len(drafts) < units:
        stations += 1
        megawatts = round(min(1100, max(40, rng.lognormvariate(math.log(190), 0.85))))
        people = 4 + megawatts // 90
        for _ in range(min(rng.randint(1, 4), units - len(drafts))):
            duration = max(2, min(7, 3 + megawatts // 220) + rng.randint(-1, 1))
            unit = Unit(f"G{len(drafts) + 1}", Fraction(megawatts))
            drafts.append(_Draft(unit, f"S{stations}", "crew", [people] * duration))
    return drafts


def _load_shape(rng: random.Random, periods: int, swing: float = 1.0) -> list[float]:
    """A winter peak, a lower summer one, weather, and quiet weekends if the periods are days."""
    shape = []
    weather = 0.0
    for period in range(periods):
        angle = 2 * math.pi * (period / periods - 0.04)
        weather = 0.7 * weather + rng.gauss(0, 0.008)
        share = 0.86 + swing * 0.03 * math.cos(angle) + swing * 0.06 * math.cos(2 * angle) + weather
        if _PERIOD_NAMES.get(periods) == "day" and period % 7 >= 5:
            share -= 0.04
        shape.append(share)
    return shape


def _hide_schedule(rng: random.Random, drafts: list[_Draft], shape: list[float]) -> list[range]:
    """A passable schedule: each outage takes the least crowded of a few random starts."""
    import numpy as np

    periods = len(shape)
    capacity = sum(float(draft.unit.capacity_mw) for draft in drafts)
    demand = np.array(shape) * 0.75
    mean_effort = dict.fromkeys((draft.crew for draft in drafts), 0.0)
    busy = {}
    for draft in drafts:
        mean_effort[draft.crew] += sum(draft.profile) / periods
        busy[draft.crew] = np.zeros(periods)
        busy[draft.station] = np.zeros(periods)

    outages = [range(0)] * len(drafts)
    for index, draft in sorted(enumerate(drafts), key=lambda pair: -pair[1].unit.capacity_mw):
        duration = len(draft.profile)
        crowding = demand + 0.05 * busy[draft.crew] + busy[draft.station]
        # Drawing past both ends keeps the first and last periods from being left empty.
        draws = [rng.randint(1 - duration, periods - 1) for _ in range(_DRAWS)]
        starts = [max(0, min(draw, periods - duration)) for draw in draws]
        start = _least_crowded(starts, duration, crowding)
        outages[index] = range(start, start + duration)
        taken = slice(start, start + duration)
        demand[taken] += float(draft.unit.capacity_mw) / capacity
        busy[draft.crew][taken] += np.array(draft.profile) / mean_effort[draft.crew]
        busy[draft.station][taken] += 1
    return outages


def _least_crowded(starts: list[int], duration: int, crowding: Any) -> int:
    """The start whose most crowded period is the least so."""
    return min(starts, key=lambda start: (crowding[start : start + duration].max(), start))


def _task(draft: _Draft, earliest: int, latest: int) -> Task:
    needs = (draft.crew, tuple(map(Fraction, draft.profile)))
    name = draft.unit.name
    return Task(name, name, (Mode(len(draft.profile), (needs,)),), earliest, latest)


def _highest_peak(drafts: list[_Draft], outages: list[range], shape: list[float]) -> float:
    """The greatest factor on the load's shape at which these outages keep the reserve margin."""
    available = [sum(int(draft.unit.capacity_mw) for draft in drafts)] * len(shape)
    for draft, outage in zip(drafts, outages, strict=True):
        for period in outage:
            available[period] -= int(draft.unit.capacity_mw)
    pairs = zip(available, shape, strict=True)
    return min(megawatts / float(1 + _MARGIN) / share for megawatts, share in pairs)


def _crew_use(drafts: list[_Draft], outages: list[range], periods: int) -> dict[str, list[int]]:
    """The people of each crew at work in each period."""
    use = {draft.crew: [0] * periods for draft in drafts}
    for draft, outage in zip(drafts, outages, strict=True):
        for period, people in zip(outage, draft.profile, strict=True):
            use[draft.crew][period] += people
    return use


def _crews(
    drafts: list[_Draft], outages: list[range], periods: int, spare: float
) -> tuple[Resource, ...]:
    """Crews that are large enough for these outages, and larger by up to 30% if `spare` is 1."""
    return tuple(
        Resource(crew, (Fraction(math.ceil(max(busy) * (1 + 0.3 * spare))),) * periods)
        for crew, busy in sorted(_crew_use(drafts, outages, periods).items())
    )


def _station_groups(drafts: list[_Draft], outages: list[range]) -> tuple[Group, ...]:
    """A group for each station of several units, with as few out at once as these outages allow."""
    stations: dict[str, list[tuple[str, range]]] = {}
    for draft, outage in zip(drafts, outages, strict=True):
        stations.setdefault(draft.station, []).append((draft.unit.name, outage))
    groups = []
    for station, members in stations.items():
        names, own = zip(*members, strict=True)
        if len(set(names)) > 1:
            at_once = max(sum(outage.start in other for other in own) for outage in own)
            groups.append(Group(station, tuple(dict.fromkeys(names)), at_once))
    return tuple(groups)


# A fleet over several years.


_FIRST_YEAR = 2027
_RETIRING_SHARE = 0.05  # of the units, in the first ten years
_COST_OF_A_WORKING_DAY = 900


class _Span(NamedTuple):
    """The size of a plan over years."""

    per_year: int  # periods
    years: int
    weather: int

    @property
    def periods(self) -> int:
        return self.per_year * self.years

    @property
    def days(self) -> int:
        """The days in a period."""
        return PERIOD_DAYS[_PERIOD_NAMES[self.per_year]]

    def check(self, units: int) -> None:
        """Refuse a plan that cannot be made, or that no file could hold."""
        if self.per_year not in _PERIOD_NAMES:
            raise InputError("a plan over years is by the week or the day: give 52 or 365 periods")
        if self.years < 1 or self.weather < 1:
            raise InputError("years and weather must be at least 1")
        faults = size_faults(units, units * self.years, self.periods)
        if faults:
            raise InputError(*faults)
        hours = 24 * self.days * self.periods * self.weather
        check_limit("the load", hours, LOAD_SERIES_LIMITS.rows, "hours")


def _over_years(
    rng: random.Random, drafts: list[_Draft], span: _Span, tightness: float, seed: int
) -> Case:
    """The fleet with recurring work. Its crews, groups and load are fitted to a hidden schedule."""
    span.check(len(drafts))
    drafts = [draft._replace(unit=_with_future(rng, draft, span)) for draft in drafts]
    recurrences = [_recurrence(rng, draft, span.per_year, tightness) for draft in drafts]
    shape = _load_shape(rng, span.per_year) * span.years
    details = f"{len(drafts)} units, {counted(span.years, 'year')} of {span.per_year} periods"
    fleet = Case(
        f"fleet-{len(drafts)}x{span.periods}-{seed}",
        tuple(draft.unit for draft in drafts),
        (),
        (Fraction(0),) * span.periods,
        "total_cost",
        title=f"Generated fleet: {details}, {counted(span.weather, 'weather year')}, "
        f"tightness {tightness:g}, seed {seed}",
        reserve_margin=_MARGIN,
        period=_PERIOD_NAMES[span.per_year],
        start_date=_first_monday(_FIRST_YEAR),
        ratings=tuple(rating for draft in drafts for rating in _summer_ratings(draft, span)),
    )

    series = []
    for draft, recurrence in zip(drafts, recurrences, strict=True):
        name, people = draft.unit.name, draft.profile[0]
        mode = Mode(recurrence.duration(1), ((draft.crew, (Fraction(people),)),))
        cost = Fraction(_COST_OF_A_WORKING_DAY * people * len(draft.profile) * span.days)
        model = Task(name, name, (mode,), cost=cost)
        series.append(recurrence.spell_out(model, fleet.service(name)))
    intervals = chain.from_iterable(map(Recurrence.precedences, recurrences, series))
    fleet = replace(fleet, tasks=tuple(chain(*series)), precedences=tuple(intervals))

    hidden = _hide_occurrences(rng, list(zip(drafts, recurrences, series, strict=True)), shape)
    jobs = [draft._replace(profile=draft.profile[:1] * outage.duration) for draft, outage in hidden]
    taken = [range(outage.periods.start - 1, outage.periods.stop - 1) for _, outage in hidden]
    spare = 1 - tightness
    share = (0.999 - 0.1 * spare) / float(1 + _MARGIN)
    most_mw = [share * float(mw) for mw in reserves(fleet, (outage for _, outage in hidden))]
    chronology = _hourly_load(seed, span, shape, most_mw)
    return replace(
        fleet,
        load_mw=chronology.peaks_mw,
        chronology=chronology,
        resources=_crews(jobs, taken, span.periods, spare),
        groups=_station_groups(jobs, taken),
    )


def _technology(draft: _Draft) -> _Technology:
    return next(each for each in _TECHNOLOGIES if draft.station.startswith(each.name))


def _with_future(rng: random.Random, draft: _Draft, span: _Span) -> Unit:
    """The unit with a marginal cost, and perhaps a date of retirement."""
    cost = Fraction(rng.randint(*_technology(draft).marginal_cost))
    last = rng.randint(span.per_year, 10 * span.per_year)
    retires = rng.random() < _RETIRING_SHARE and last < span.periods
    return replace(draft.unit, marginal_cost=cost, last_in_service=last if retires else None)


def _recurrence(rng: random.Random, draft: _Draft, per_year: int, tightness: float) -> Recurrence:
    """Work every year or 18 months, of which every third is a major overhaul."""
    minor = len(draft.profile)
    major_first = rng.randrange(3)
    durations = tuple(minor * (2 if turn == major_first else 1) for turn in range(3))
    longest = round(per_year * rng.choice((1.1, 1.1, 1.5)))
    shortest = round(longest * (0.5 + 0.35 * tightness))
    last_done = -rng.randint(2 * minor, longest - per_year // 6)
    return Recurrence(draft.unit.name, durations, longest, shortest, last_done)


def _summer_ratings(draft: _Draft, span: _Span) -> Iterator[Rating]:
    megawatts = Fraction(round(draft.unit.capacity_mw * _technology(draft).summer_share))
    if megawatts == draft.unit.capacity_mw:
        return
    first, last = round(0.42 * span.per_year), round(0.71 * span.per_year)
    for before in range(0, span.periods, span.per_year):
        yield Rating(draft.unit.name, before + first, before + last, megawatts)


def _hide_occurrences(
    rng: random.Random, works: list[tuple[_Draft, Recurrence, list[Task]]], shape: list[float]
) -> list[tuple[_Draft, Outage]]:
    """A passable schedule: each occurrence takes the least crowded of a few random starts."""
    import numpy as np

    capacity = sum(float(draft.unit.capacity_mw) for draft, _, _ in works)
    demand = np.array([0, *shape]) * 0.75
    busy: dict[str, Any] = defaultdict(lambda: np.zeros(len(demand)))
    hidden = []
    for draft, recurrence, tasks in sorted(works, key=lambda work: -work[0].unit.capacity_mw):
        soonest, due = 1, len(shape)
        for task in tasks:
            last = min(due, (task.latest or due) + 1 - task.duration)
            starts = [rng.randint(max(soonest, task.earliest), last) for _ in range(_DRAWS)]
            start = _least_crowded(starts, task.duration, demand + busy[draft.station])
            demand[start : start + task.duration] += float(draft.unit.capacity_mw) / capacity
            busy[draft.station][start : start + task.duration] += 1
            hidden.append((draft, Outage(task.unit, start, task.duration, task.name)))
            soonest = start + max(recurrence.min_interval, task.duration)
            due = start + recurrence.max_interval
    return hidden


def _hourly_load(seed: int, span: _Span, shape: list[float], most_mw: list[float]) -> Chronology:
    """Load and solar output in whole MW, scaled so that no period's net peak passes its most."""
    import numpy as np

    hours = np.arange(24 * span.days * span.periods)
    of_day = 2 * np.pi * (hours % 24) / 24
    usual = np.repeat(shape, 24 * span.days) * (
        0.84 - 0.13 * np.cos(of_day - 0.9) - 0.05 * np.cos(2 * of_day - 0.5)
    )
    daylight = 0.08 * np.maximum(0, -np.cos(of_day))
    years = []
    for year in range(span.weather):
        rng = random.Random(f"{seed} {year}")
        spell, warmth, sun = 0.0, [], []
        for _ in range(span.days * span.periods):
            spell = 0.8 * spell + rng.gauss(0, 0.012)
            warmth.append(1 + spell)
            sun.append(rng.uniform(0.2, 1))
        years.append(np.stack([usual * np.repeat(warmth, 24), daylight * np.repeat(sun, 24)]))
    shares = np.array(years).reshape(span.weather, 2, span.periods, -1)
    peaks = (shares[:, 0] - shares[:, 1]).max(axis=(0, 2))
    scaled = shares * max(0, min(np.array(most_mw) / peaks))
    own = [
        Chronology(list(np.floor(load)), renewable_mw=list(np.ceil(sun))) for load, sun in scaled
    ]
    if span.weather == 1:
        return own[0]
    return Chronology.of_weather({f"W{number}": each for number, each in enumerate(own, 1)})


# The small case that `compare new` writes for a planner to type over.


# Each unit's MW and forced outage rate, its crew in each week of its outage, and its window.
_FLEET = {
    "Coal 1": (400, "0.08", (12, 12, 12, 12, 6), (9, 44)),
    "Coal 2": (400, "0.08", (12, 12, 12, 12, 6), (9, 44)),
    "Gas 1": (250, "0.05", (8, 8, 8), (1, _WEEKS)),
    "Gas 2": (250, "0.05", (8, 8, 8), (1, _WEEKS)),
    "Hydro 1": (150, "0.02", (6, 6), (27, 44)),
    "Peaker 1": (80, "0.07", (4,), (1, _WEEKS)),
}


def starter_case(year: int) -> Case:
    """Six units over the 52 weeks from the year's first Monday."""
    units, tasks = [], []
    for name, (megawatts, rate, crew, window) in _FLEET.items():
        units.append(Unit(name, Fraction(megawatts), Fraction(rate)))
        tasks.append(_task(_Draft(units[-1], name, "crew", list(crew)), *window))
    return Case(
        "starter",
        tuple(units),
        tuple(tasks),
        tuple(map(_peak_mw, range(_WEEKS))),
        title="An example fleet",
        reserve_margin=_MARGIN,
        resources=(Resource("crew", (Fraction(20),) * _WEEKS),),
        period="week",
        start_date=_first_monday(year),
    )


def _peak_mw(week: int) -> Fraction:
    """A load that is highest in January, in steps of 10 MW."""
    season = math.cos(2 * math.pi * week / _WEEKS)
    return Fraction(10 * round(100 + 18 * season))


def _first_monday(year: int) -> date:
    new_year = date(year, 1, 1)
    return new_year + timedelta(days=-new_year.weekday() % 7)
