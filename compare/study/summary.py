"""The statistics of each setting over its seeds."""

from collections.abc import Iterable, Sequence
from statistics import fmean, median, stdev
from typing import NamedTuple

from ...models import Result
from ...models.result import gap_percent
from .measures import primal_integral, reaches, seconds_to_best
from .sample import CaseSamples, Sample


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
