"""One row of statistics for each setting."""

from collections.abc import Iterable
from statistics import fmean, median, stdev
from typing import NamedTuple

from ...models.result import gap_percent
from .measures import primal_integral, reaches, seconds_to_best
from .sample import CaseSamples, Sample


class SummaryRow(NamedTuple):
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
    bound: float | None
    gap: float | None  # in percent, from the mean to the bound
    target: float | None  # the best objective of any run on the case
    target_proven: bool
    hit_rate: float | None
    seconds_to_target: float | None  # the median of the runs that reach it
    primal_integral: float | None


def summarise(case: CaseSamples) -> list[SummaryRow]:
    comparison = case.comparison
    bound, settled, proven = comparison.bound, comparison.settled, comparison.proven
    return [_row(case, sample, bound, settled=settled, proven=proven) for sample in case.samples]


def _row(
    case: CaseSamples, sample: Sample, bound: float | None, *, settled: bool, proven: bool
) -> SummaryRow:
    setting, found, objectives = sample.setting, sample.found, sample.objectives
    winner = case.comparison.winner
    mean = mean_of(objectives)
    hits = [each for each in found if winner and reaches(each, winner)]
    # Where the cut or the moves rank first, an objective at a worse rank says nothing of the distance to the optimum.
    comparable = [each for each in found if winner and each.priority == winner.priority]
    integral = None
    if winner and winner.objective is not None:
        areas = [primal_integral(each.trace, winner.objective, case.horizon) for each in comparable]
        integral = fmean(areas + [case.horizon] * (len(sample.results) - len(comparable)))
    return SummaryRow(
        case=case.name,
        solver=setting.solver,
        setting=setting.label,
        best_setting=case.leaders[setting.solver] is sample,
        runs=len(sample.results),
        found=len(found),
        failed=sum(each.status == "error" for each in sample.results),
        best=objectives[0] if objectives else None,
        mean=mean,
        worst=objectives[-1] if objectives else None,
        deviation=deviation_of(objectives),
        mean_cut=mean_of(each.cut for each in found),
        evaluations_to_best=mean_of(each.statistics.get("evaluations_to_best") for each in found),
        seconds=fmean(each.seconds for each in sample.results),
        bound=bound,
        gap=gap_percent(mean, bound) if settled and len(comparable) == len(found) else None,
        target=case.comparison.best,
        target_proven=proven,
        hit_rate=len(hits) / len(sample.results) if winner else None,
        seconds_to_target=median(map(seconds_to_best, hits)) if hits else None,
        primal_integral=integral,
    )


def mean_of(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    if len(set(known)) == 1:
        return float(known[0])  # a sum's rounding would show as a gap
    return fmean(known) if known else None


def deviation_of(values: list[float]) -> float | None:
    return stdev(values) if len(values) > 1 else None
