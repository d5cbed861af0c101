"""`simulate`: a plan's risk by chronological Monte Carlo, on threads or on a Dask cluster.

The samples are cut into jobs and batches by the case alone. Each batch has random numbers of its
own, and the jobs are added up in order, so the figures do not depend on who ran what.
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from ..cases.notes import note
from ..models import Case, InputError, Outage, Schedule
from ..models.machine import available_cores
from ..models.native.structs import Floats
from ..models.objectives.objective import lacks_readings
from ..models.reliability.chronological import (
    EVENT_HOURS,
    EVENTS,
    LONGEST,
    MEASURES,
    Draws,
    Simulator,
)
from ..models.reliability.states import DAYS, ENERGY, HOURS, PEAK_MW, PEAKS, SYSTEM
from ..models.risk import has_outage_rates
from ..models.text import number
from ..models.violations import unscorable
from .api import CaseLike, ScheduleLike, as_case, as_schedule
from .overruns import OverrunRisk, overrun_risks

# Without a number of samples, they are doubled until the errors are small or the work is done.
AIM = 0.01  # for the standard errors, as a share of the figures
USUAL_WORK = 2e10  # as `Simulator` counts it: some 20 s on one core
USUAL_MOST_SAMPLES = 1_000_000
MOST_SAMPLES = 100_000_000
BATCH_WORK = 1e7  # between two looks at Ctrl-C
BATCH_NUMBERS = 500_000  # in its losses
BATCHES_IN_A_JOB = 8


@dataclass(frozen=True)
class Indices:
    """The risk of some areas in some periods. What the load is too coarse for is None.

    Attributes:
        lole: The expected number of periods in which load is lost.
        lole_days: That of days.
        lole_hours: That of hours.
        eue_mwh: The expected energy that is not served.
        events: The expected number of events that begin. An event is a run of hours with lost load.
        mean_event_hours: Their mean length, if the sample had any.
        longest_event_hours: The longest in the sample, likewise.
        error: The standard error of each figure but the last, under the same name.
    """

    lole: float
    lole_days: float | None = None
    lole_hours: float | None = None
    eue_mwh: float | None = None
    events: float | None = None
    mean_event_hours: float | None = None
    longest_event_hours: float | None = None
    error: "Indices | None" = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The figures for JSON, without their errors."""
        return {each.name: getattr(self, each.name) for each in fields(self)[:-1]}


@dataclass(frozen=True, repr=False)
class Simulation:
    """What a plan came to in many runs through its horizon.

    Attributes:
        samples: The number of runs.
        seed: That of their random numbers.
        basis: What the figures are counted against.
        risk: The system's risk over the horizon.
        by_area: With links, that of each area.
        by_year: That of each calendar year. A case of one year or without dates has one entry.
        by_weather: That in each weather year, if there are any.
        by_period: That of each period.
        expected_short_mw: For each period, the expected MW of its worst shortfall, and its error.
        overruns: The outages that may break a rule by running late, the likeliest first.
    """

    samples: int
    seed: int
    basis: str
    risk: Indices
    by_area: Mapping[str, Indices]
    by_year: Mapping[int, Indices]
    by_weather: Mapping[str, Indices]
    by_period: tuple[Indices, ...]
    expected_short_mw: tuple[tuple[float, float], ...]
    overruns: tuple[OverrunRisk, ...]

    def __repr__(self) -> str:
        return f"<Simulation of {self.samples} samples: {self.risk}>"


def simulate(
    case: CaseLike,
    schedule: ScheduleLike | None = None,
    *,
    samples: int | None = None,
    seed: int = 1,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int], None] | None = None,
) -> Simulation:
    """Run a plan through its horizon many times, with failures, repairs, stores and overruns.

    Args:
        case: A `Case`, the name of a bundled one, or the path of a folder or workbook.
        schedule: A schedule, or its file. None is no maintenance but the known outages.
        samples: The number of runs, which is rounded up to give each weather year as many. By
            default enough for an error of 1%, as far as some seconds allow.
        seed: The same seed gives the same figures, whatever the threads or the cluster.
        threads: The cores to use. By default, all that may be used.
        scheduler: The address of a Dask scheduler, to run there instead.
        progress: Is called from time to time with the number of samples done.

    Returns:
        The risk and its standard errors, by area, year and period.

    Raises:
        InputError: If the case, the schedule or an argument is bad.
    """
    if samples is not None and not 2 <= samples <= MOST_SAMPLES:
        raise InputError(f"samples must be from 2 to {MOST_SAMPLES:,}, not {samples}")
    if threads is not None and threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}")
    case = as_case(case)
    if lacking := list(lacks_readings(case)):
        raise InputError(f"a simulation needs {lacking[0]}")
    if not has_outage_rates(case):
        note("no unit or link has a forced_outage_rate, so none fails in the simulation")
    plan = _plan(case, schedule)
    chances = [task.overrun_chance for task in case.tasks]
    if samples is None and not (has_outage_rates(case) or case.load_uncertainty or any(chances)):
        samples = 2  # which are alike
    experiment = _Experiment(case, plan, seed)
    with _workers(experiment, threads or available_cores(), scheduler) as run:
        sums = _sample(experiment, run, samples, progress or (lambda _: None))
    return _summary(experiment, sums)


def _plan(case: Case, schedule: ScheduleLike | None) -> Schedule:
    if schedule is None:
        deferred = (Outage(task.unit, None, 0, task.name) for task in case.tasks)
        return Schedule(case.known_outages.get(outage.task, outage) for outage in deferred)
    plan = as_schedule(case, schedule)
    if faults := [str(fault) for fault in unscorable(case, plan)]:
        raise InputError(*faults)
    return plan


def year_spans(case: Case) -> Mapping[int, range]:
    """The periods of each calendar year, or all of them under the year of their middle, or 1."""
    middle = case.first_day(case.periods // 2 + 1)
    return case.calendar_years or {middle.year if middle else 1: range(1, case.periods + 1)}


class _Sums(NamedTuple):
    """Sums over samples, with a row for each thing that is reported and a column for each measure.

    The rows are the system, the areas, the years, the periods and the weather years.
    """

    counts: Floats  # of the samples, by row
    losses: Floats
    squares: Floats
    products: Floats  # of the events and their hours, by row
    longest: Floats
    work: int

    @classmethod
    def of(cls, losses: Floats, counted: Floats, work: int) -> "_Sums":
        """Those of some samples' losses, given for each sample the rows in which it counts."""
        squares = np.einsum("srm,srm->rm", losses, losses)
        products = np.einsum("sr,sr->r", losses[..., EVENTS], losses[..., EVENT_HOURS])
        longest = losses[..., LONGEST].max(axis=0)
        return cls(counted.sum(axis=0), losses.sum(axis=0), squares, products, longest, work)

    def plus(self, other: "_Sums") -> "_Sums":
        """Those of both sets of samples."""
        added = _Sums._make(np.array(each).sum(axis=0) for each in zip(self, other, strict=True))
        return added._replace(longest=np.maximum(self.longest, other.longest))

    def estimate(self, row: int, measure: int) -> tuple[float, float]:
        """A mean and its standard error."""
        count = self.counts[row]
        mean = self.losses[row, measure] / count
        variance = max(self.squares[row, measure] / count - mean**2, 0) / max(count - 1, 1)
        return float(mean), math.sqrt(variance)

    def indices(self, row: int, hours_each: float) -> Indices:
        """A row's figures, for a load whose readings are this long."""
        measures = [PEAKS, DAYS, HOURS, ENERGY, EVENTS]
        measures = measures if hours_each <= 1 else measures[: 2 if hours_each <= 24 else 1]
        means, errors = zip(*(self.estimate(row, each) for each in measures), strict=True)
        risk, error = Indices(*means), Indices(*errors)
        if risk.events:
            events, hours = self.losses[row, [EVENTS, EVENT_HOURS]].tolist()
            length, squares = hours / events, self.squares[row]
            # The error of a ratio, by the delta method.
            spread = squares[EVENT_HOURS] - 2 * length * self.products[row]
            spread += length**2 * squares[EVENTS]
            longest = float(self.longest[row])
            risk = replace(risk, mean_event_hours=length, longest_event_hours=longest)
            error = replace(error, mean_event_hours=math.sqrt(max(spread, 0)) / events)
        return replace(risk, error=error)


class _Experiment:
    """All that a worker needs to run any of the samples."""

    def __init__(self, case: Case, plan: Schedule, seed: int) -> None:
        self.case = case
        self.plan = plan
        self.seed = seed
        self.stop = threading.Event()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Experiment, (self.case, self.plan, self.seed)

    @cached_property
    def simulator(self) -> Simulator:
        """The plan in compiled code."""
        return Simulator(self.case, self.plan)

    @cached_property
    def batch(self) -> int:
        """The samples that are run at once."""
        numbers = self.case.periods * self.simulator.rows * MEASURES
        return max(1, min(int(BATCH_WORK / self.simulator.least_work), BATCH_NUMBERS // numbers))

    def run(self, job: range) -> _Sums:
        """The sums of some samples. After `stop`, they are of no use."""
        sums = None
        for samples in _cut(job, self.batch):
            batch, skipped = divmod(samples.start, self.batch)
            rng = np.random.default_rng([self.seed % 2**64, batch])
            drawn = self.simulator.draw(rng, self.batch)
            draws = Draws._make(each[skipped : skipped + len(samples)] for each in drawn)
            own = self._sums(samples, *self.simulator.run(samples.start, draws))
            sums = own if sums is None else sums.plus(own)
            if self.stop.is_set():
                break
        assert sums is not None
        return sums

    def _sums(self, samples: range, losses: Floats, work: int) -> _Sums:
        """From losses by sample, period, area and measure."""

        def over(periods: Floats, firsts: Sequence[int]) -> Floats:
            totals: Floats = np.add.reduceat(periods, firsts, axis=1)
            totals[..., LONGEST] = np.maximum.reduceat(periods[..., LONGEST], firsts, axis=1)
            return totals

        by_area, by_period = over(losses, [0])[:, 0], losses[:, :, SYSTEM]
        by_year = over(by_period, [span.start - 1 for span in year_spans(self.case).values()])
        years = self.simulator.grid.years
        weather = np.eye(years)[np.arange(samples.start, samples.stop) % years]
        by_weather = weather[..., None] * by_area[:, None, SYSTEM]
        rows = np.concatenate([by_area, by_year, by_period, by_weather], axis=1)
        counted = np.ones(rows.shape[:2])
        counted[:, -years:] = weather
        return _Sums.of(rows, counted, work)


def _cut(samples: range, size: int) -> Iterator[range]:
    """The samples in pieces that end at the multiples of a size."""
    for first in range(samples.start - samples.start % size, samples.stop, size):
        yield range(max(first, samples.start), min(first + size, samples.stop))


# Runs some jobs, and hands over the sums of each in their order.
Runner = Callable[[Sequence[range], Callable[[_Sums], None]], None]


def _sample(
    experiment: _Experiment, run: Runner, samples: int | None, progress: Callable[[int], None]
) -> _Sums:
    """Run the samples that were asked for, or else enough."""
    total: list[_Sums] = []

    def add(sums: _Sums) -> None:
        total[:] = [reduce(_Sums.plus, [*total, sums])]
        progress(int(total[0].counts[SYSTEM]))

    simulator = experiment.simulator
    years, done = simulator.grid.years, 0
    due = samples or min(max(int(USUAL_WORK / 32 / simulator.least_work), 2), USUAL_MOST_SAMPLES)
    while True:
        due += -due % years
        run(list(_cut(range(done, due), experiment.batch * BATCHES_IN_A_JOB)), add)
        (sums,) = total
        estimates = [sums.estimate(SYSTEM, measure) for measure in (PEAKS, HOURS, ENERGY)]
        is_precise = all(mean and error <= AIM * mean for mean, error in estimates)
        affordable = min(int(due * USUAL_WORK / sums.work), USUAL_MOST_SAMPLES)
        if samples or is_precise or affordable < 1.2 * due:
            return sums
        done, due = due, min(2 * due, affordable)


@contextmanager
def _workers(experiment: _Experiment, threads: int, scheduler: str | None) -> Iterator[Runner]:
    if scheduler is not None:
        from .study.cluster import connect

        with connect(scheduler) as client:
            yield _on_cluster(experiment, client)
        return

    def run(jobs: Sequence[range], add: Callable[[_Sums], None]) -> None:
        for first in range(0, len(jobs), 64 * threads):  # so that few are waiting at a time
            for sums in pool.map(experiment.run, jobs[first : first + 64 * threads]):
                add(sums)

    pool = ThreadPoolExecutor(threads)
    try:
        yield run
    finally:
        experiment.stop.set()
        pool.shutdown(cancel_futures=True)


def _on_cluster(experiment: _Experiment, client: Any) -> Runner:
    from .study.cluster import LOST, run_batch, share

    shared = share(client, experiment)

    def run(jobs: Sequence[range], add: Callable[[_Sums], None]) -> None:
        early: dict[int, _Sums] = {}  # by their first sample
        next_sample = jobs[0].start

        def submit(job: range) -> Any:
            return client.submit(_Experiment.run, shared, job, pure=False)

        def finish(job: range, sums: _Sums) -> bool:
            nonlocal next_sample
            early[job.start] = sums
            while next_sample in early:
                add(sums := early.pop(next_sample))
                next_sample += int(sums.counts[SYSTEM])
            return True

        def fail(job: range, reason: str) -> None:
            raise InputError(f"the simulation cannot go on: {reason}")

        try:
            run_batch(client, jobs, submit=submit, finish=finish, fail=fail, tick=lambda: None)
        except InputError as error:
            if LOST in error.problems:  # which goes on to say that a study resumes
                raise InputError("lost the Dask scheduler, and with it the simulation") from error
            raise

    return run


def _summary(experiment: _Experiment, sums: _Sums) -> Simulation:
    case, grid = experiment.case, experiment.simulator.grid
    rows = iter(range(len(sums.counts)))

    def take(names: Iterable[Any]) -> dict[Any, Indices]:
        return {name: sums.indices(next(rows), grid.hours) for name in names}

    (risk,) = take([SYSTEM]).values()
    by_area, by_year = take(grid.network.areas), take(year_spans(case))
    first = experiment.simulator.rows + len(by_year)
    by_period = take(range(first, first + case.periods))
    basis = "the load of each hour"
    if grid.hours != 1:
        basis = f"one load for each {number(grid.hours)} hours"
    return Simulation(
        samples=int(sums.counts[SYSTEM]),
        seed=experiment.seed,
        basis=basis,
        risk=risk,
        by_area=by_area if case.links else {},
        by_year=by_year,
        by_weather=take(case.weather),
        by_period=tuple(by_period.values()),
        expected_short_mw=tuple(sums.estimate(row, PEAK_MW) for row in by_period),
        overruns=tuple(overrun_risks(case, experiment.plan, experiment.seed)),
    )
