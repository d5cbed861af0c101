"""A study's runs, grouped by case and setting, and each setting's statistics over its seeds."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, median, stdev
from typing import NamedTuple

from ...models import Case, Result, TracePoint
from ...models.result import gap_percent
from ..results.comparison import Comparison
from ..results.figures import Notation
from .plan import Setting
from .store import Manifest


def has_schedule(result: Result) -> bool:
    """Whether a run ended soundly with a schedule. One that failed may have left one too."""
    return result.status in ("optimal", "feasible")


@dataclass(frozen=True, eq=False)
class Sample:
    """The finished runs of one setting, in the order of their seeds."""

    setting: Setting
    results: Sequence[Result]
    maximise: bool

    @cached_property
    def found(self) -> list[Result]:
        """The runs that ended soundly with a schedule, the best first."""
        return sorted(filter(has_schedule, self.results), key=self.rank)

    @cached_property
    def objectives(self) -> list[float]:
        """The objectives of `found`."""
        return [result.objective for result in self.found if result.objective is not None]

    def rank(self, result: Result) -> tuple[float, ...]:
        """A key that sorts runs from best to worst, with those that have no schedule last."""
        if not has_schedule(result) or result.objective is None:
            return (1,)
        if self.maximise:
            return (0, *result.priority, -result.objective)
        return (0, *result.priority, result.objective)

    @cached_property
    def mean_rank(self) -> tuple[float, ...]:
        """The mean of `rank` over the runs with a schedule, entry by entry."""
        ranks = [self.rank(result) for result in self.found]
        return tuple(fmean(entries) for entries in zip(*ranks, strict=True))

    @property
    def merit(self) -> tuple[float, ...]:
        """A key that sorts settings from best to worst: by the share found, then by the mean."""
        share_missed = 1 - len(self.found) / len(self.results)
        return (share_missed, *self.mean_rank)


@dataclass(frozen=True, eq=False)
class CaseSamples:
    """All that a study ran on one case. Its bound and its target come from these runs alone."""

    outline: Case
    objective_label: str
    samples: Sequence[Sample]

    @property
    def name(self) -> str:
        """The case's name."""
        return self.outline.name

    @cached_property
    def comparison(self) -> Comparison:
        """What all the runs establish together."""
        results = [result for sample in self.samples for result in sample.results]
        return Comparison(self.outline, tuple(results))

    @cached_property
    def notation(self) -> Notation:
        """How to write the target and the bound, so that both stay true when rounded."""
        return Notation(self.outline, [self.comparison.best], self.comparison.bound)

    @cached_property
    def horizon(self) -> float:
        """The span of the primal integral: the time limit, or else the longest run."""
        time_limit = self.samples[0].setting.time_limit
        return time_limit or max(result.seconds for result in self.comparison.results)

    @cached_property
    def leaders(self) -> dict[str, Sample]:
        """Each solver's best setting."""
        leaders: dict[str, Sample] = {}
        for sample in self.samples:
            solver = sample.setting.solver
            if solver not in leaders or sample.merit < leaders[solver].merit:
                leaders[solver] = sample
        return leaders

    def is_leader(self, sample: Sample) -> bool:
        """Whether a setting is the best of its solver."""
        return self.leaders[sample.setting.solver] is sample


def group_by_case(manifest: Manifest, finished: Mapping[str, Result]) -> list[CaseSamples]:
    """Group the finished runs, which are given by key. A setting that has none is left out."""
    samples_of_case: dict[str, list[Sample]] = {}
    for setting in manifest.settings:
        results = [finished[run.key] for run in setting.runs() if run.key in finished]
        if results:
            sample = Sample(setting, results, manifest.outlines[setting.case].maximise)
            samples_of_case.setdefault(setting.case, []).append(sample)
    return [
        CaseSamples(manifest.outlines[name], manifest.objective_labels[name], samples)
        for name, samples in samples_of_case.items()
    ]


def reaches(result: Result, target: Result) -> bool:
    """Whether a run is as good as the target, in its objective and in what ranks before that."""
    if result.objective is None or target.objective is None or result.priority != target.priority:
        return False
    return math.isclose(result.objective, target.objective, rel_tol=1e-12)


def seconds_to_best(result: Result) -> float:
    """When the run's objective last changed."""
    seconds = result.seconds
    for point in reversed(result.trace):
        if point.objective != result.objective:
            break
        seconds = point.seconds
    return seconds


def primal_gap(objective: float | None, target: float) -> float:
    """The relative distance to the target, from 0 at the target to 1 with no schedule."""
    if objective is None or objective * target < 0:
        return 1.0
    if objective == target:
        return 0.0
    return abs(objective - target) / max(abs(objective), abs(target))


def primal_integral(trace: Sequence[TracePoint], target: float, horizon: float) -> float:
    """The area under the primal gap, in seconds. It is small when good schedules come early.

    Args:
        trace: The run's objective over time. A run that ends early keeps its last gap.
        target: The objective at which the gap is 0.
        horizon: The seconds over which to integrate.
    """
    area = 0.0
    gap = 1.0
    since = 0.0
    for point in trace:
        until = min(point.seconds, horizon)
        area += gap * (until - since)
        gap = primal_gap(point.objective, target)
        since = until
    return area + gap * (horizon - since)


class SummaryRow(NamedTuple):
    """A row of summary.csv: one setting on one case."""

    case: str
    solver: str
    setting: str
    best_setting: bool  # of this solver on this case
    runs: int
    found: int  # the runs with a schedule, over which the objectives and the cut are taken
    failed: int
    best: float | None
    mean: float | None
    worst: float | None
    deviation: float | None
    mean_cut: float | None
    evaluations_to_best: float | None
    seconds: float
    bound: float | None  # the tightest of any run on the case
    gap: float | None  # from the mean to the bound, in percent of the mean
    target: float | None  # the best objective of any run on the case
    target_proven: bool
    hit_rate: float | None
    seconds_to_target: float | None  # the median of the runs that reach it
    primal_integral: float | None
    proven_by: str | None  # what closed the gap in this setting's own runs


def summarise(case: CaseSamples) -> list[SummaryRow]:
    """One row for each setting that was run on a case."""
    comparison = case.comparison
    winner = comparison.winner
    # Each of these goes through every run of the case, so they are asked for once.
    bound, settled, proven = comparison.bound, comparison.settled, comparison.proven

    rows = []
    for sample in case.samples:
        found, objectives = sample.found, sample.objectives
        mean = mean_of(objectives)
        hits = [result for result in found if winner and reaches(result, winner)]
        gap = None
        if settled and len(_comparable(sample, winner)) == len(found):
            gap = gap_percent(mean, bound)
        row = SummaryRow(
            case=case.name,
            solver=sample.setting.solver,
            setting=sample.setting.label,
            best_setting=case.is_leader(sample),
            runs=len(sample.results),
            found=len(found),
            failed=sum(result.status == "error" for result in sample.results),
            best=next(iter(objectives), None),
            mean=mean,
            worst=next(reversed(objectives), None),
            deviation=deviation_of(objectives),
            mean_cut=mean_of(result.cut for result in found),
            evaluations_to_best=mean_of(
                result.statistics.get("evaluations_to_best") for result in found
            ),
            seconds=fmean(result.seconds for result in sample.results),
            bound=bound,
            gap=gap,
            target=comparison.best,
            target_proven=proven,
            hit_rate=len(hits) / len(sample.results) if winner else None,
            seconds_to_target=median(map(seconds_to_best, hits)) if hits else None,
            primal_integral=_mean_primal_integral(sample, winner, case.horizon),
            proven_by=provers_of(sample.results),
        )
        rows.append(row)
    return rows


def _comparable(sample: Sample, winner: Result | None) -> list[Result]:
    """The runs whose objective measures their distance from the winner.

    Where the cut or the moves rank first, an objective with more of them says nothing of that.
    """
    return [result for result in sample.found if winner and result.priority == winner.priority]


def _mean_primal_integral(sample: Sample, winner: Result | None, horizon: float) -> float | None:
    """The mean over all runs. One that is not comparable has a primal gap of 1 throughout."""
    if winner is None or winner.objective is None:
        return None
    comparable = _comparable(sample, winner)
    areas = [primal_integral(result.trace, winner.objective, horizon) for result in comparable]
    others = len(sample.results) - len(comparable)
    return (sum(areas) + others * horizon) / len(sample.results)


def provers_of(results: Iterable[Result]) -> str | None:
    """What closed the gap in these runs, such as "dp" or "bound, mip", or None if nothing did."""
    provers = {result.proven_by for result in results if result.proven_by}
    return ", ".join(sorted(provers)) or None


def mean_of(values: Iterable[float | None]) -> float | None:
    """The mean of the values that are known, or None if none is."""
    known = [value for value in values if value is not None]
    if not known:
        return None
    if len(set(known)) == 1:
        return float(known[0])  # a sum's rounding would show as a gap
    return fmean(known)


def deviation_of(values: Sequence[float]) -> float | None:
    """The sample standard deviation, or None with fewer than two values."""
    if len(values) < 2:
        return None
    return stdev(values)
