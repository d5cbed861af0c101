"""A study's runs by case and setting: their statistics, and where the race was not even."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from statistics import fmean, median, stdev
from typing import NamedTuple

from ...models import Case, Result, TracePoint
from ...models.result import gap_percent
from ...models.text import number
from ..registry import ENGINES
from ..results.comparison import Comparison, rank
from ..results.figures import Notation, baseline_objective, shown_gap
from .store import BUDGETS, Manifest, Setting

ROUNDING = 1e-6  # the most by which a known optimum is taken to be rounded, as a share of it

OVERRUN = 1.1  # times its budget, past which a run has not kept to it
GRACE_SECONDS = 1.0  # for handing in an answer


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
        return (0, *rank(result, maximise=self.maximise))

    @cached_property
    def mean_rank(self) -> tuple[float, ...]:
        """The mean of `rank` over the runs with a schedule, entry by entry."""
        ranks = [self.rank(result) for result in self.found]
        return tuple(mean_of(entries) or 0.0 for entries in zip(*ranks, strict=True))

    @property
    def merit(self) -> tuple[float, ...]:
        """A key that sorts settings from best to worst: by the share found, then by the mean."""
        share_missed = 1 - len(self.found) / len(self.results)
        return (share_missed, *self.mean_rank)


@dataclass(frozen=True, eq=False)
class CaseSamples:
    """All that a study ran on one case. Its bound comes from these runs alone."""

    outline: Case
    objective_label: str
    samples: Sequence[Sample]
    optimum: float | None = None  # as the study states it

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
    def uses_optimum(self) -> bool:
        """Whether there is a known optimum that the runs can be measured against.

        Where lost work or moves rank first, it says nothing of a schedule that may have more.
        """
        comparison = self.comparison
        return self.optimum is not None and (comparison.settled or comparison.winner is None)

    @cached_property
    def target(self) -> float | None:
        """What the runs are measured against: the known optimum, or else the best of any run."""
        best = self.comparison.best
        if self.uses_optimum and (best is None or self._excess(best) > 0):
            return self.optimum
        return best

    @property
    def target_kind(self) -> str:
        """How sure the target is, in two words."""
        if self.comparison.proven and self.target == self.comparison.best:
            return "proven optimum"
        if self.uses_optimum and not self._disproof():
            return "known optimum"
        return "best found"

    @property
    def contradictions(self) -> list[str]:
        """Each claim, of a run or of the study, that the runs or the evaluator disprove."""
        sentences = list(self.comparison.contradictions)
        if self.optimum is not None and self.uses_optimum and (disproof := self._disproof()):
            sentences.append(f"the known optimum is given as {number(self.optimum)}, {disproof}")
        return sentences

    def _disproof(self) -> str:
        """What the runs show against the known optimum, or nothing."""
        best, bound = self.comparison.best, self.comparison.bound
        if best is not None and self._excess(best) < 0:
            return f"but {self.comparison.found_by} has a schedule of {number(best)}"
        if best is not None and bound is not None and self._excess(bound) > 0:
            return f"but a run has a bound of {number(bound)}"
        if self.comparison.status == "infeasible":
            return "but the case is proven infeasible"
        return ""

    def _excess(self, value: float) -> float:
        """How much worse a value is than the known optimum, or 0 if it rounds to that."""
        assert self.optimum is not None
        last_place = int(Decimal(repr(self.optimum)).normalize().as_tuple().exponent)
        rounding = min(0.5 * 10.0 ** min(last_place, 0), ROUNDING * abs(self.optimum))
        if math.isclose(value, self.optimum, rel_tol=1e-12, abs_tol=rounding):
            return 0.0
        return self.optimum - value if self.outline.maximise else value - self.optimum

    def comparable(self, sample: Sample) -> list[Result]:
        """The runs whose objective measures their distance from the target.

        Where lost work or moves rank first, an objective with more of them says nothing of that.
        """
        winner = self.comparison.winner
        return [result for result in sample.found if winner and result.priority == winner.priority]

    def seconds_to_target(self, sample: Sample) -> list[float]:
        """The time that it took each run that reached the target."""
        return [
            seconds_to_best(result)
            for result in self.comparable(sample)
            if math.isclose(result.objective or 0, self.target or 0, rel_tol=1e-12)
        ]

    def excess(self, sample: Sample) -> float | None:
        """How far a setting's mean is from the target, in percent of the target.

        Of a risk or a cost, only what maintenance adds is counted.
        """
        mean = mean_of(sample.objectives)
        if mean is None or self.target is None or len(self.comparable(sample)) < len(sample.found):
            return None
        if mean == self.target:
            return 0.0
        baseline = baseline_objective(self.outline) or 0
        added = self.target - baseline
        return 100 * abs((mean - baseline) / added - 1) if added else None

    @cached_property
    def notation(self) -> Notation:
        """How to write the target and the bound, so that both stay true when rounded."""
        return Notation(self.outline, [self.comparison.best, self.target], self.comparison.bound)

    @cached_property
    def horizon(self) -> float:
        """The span of the primal integral: the longest time limit, or else the longest run."""
        time_limit = max(sample.setting.time_limit or 0 for sample in self.samples)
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
        CaseSamples(
            manifest.outlines[name],
            manifest.objective_labels[name],
            samples,
            manifest.optima.get(name),
        )
        for name, samples in samples_of_case.items()
    ]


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
    found: int  # the runs with a schedule, over which objectives and lost work are taken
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
    target: float | None  # the known optimum, or else the best objective of any run
    target_proven: bool
    hit_rate: float | None
    seconds_to_target: float | None  # the median of the runs that reach it
    primal_integral: float | None
    proven_by: str | None  # what closed the gap in this setting's own runs
    excess: float | None  # from the target to the mean, as `CaseSamples.excess` has it
    time_limit: float | None
    dp_helped: bool
    added_gap: float | None  # of a risk or a cost, the gap in percent of what maintenance adds

    @property
    def name(self) -> str:
        """The solver's name, such as "mip" or "mip+dp"."""
        return f"{self.solver}+dp" if self.dp_helped else self.solver


def summarise(case: CaseSamples) -> list[SummaryRow]:
    """One row for each setting that was run on a case."""
    comparison = case.comparison
    # Each of these goes through every run of the case, so they are asked for once.
    bound, settled = comparison.bound, comparison.settled
    proven = case.target_kind == "proven optimum"
    has_baseline = baseline_objective(case.outline) is not None

    rows = []
    for sample in case.samples:
        found, objectives = sample.found, sample.objectives
        mean = mean_of(objectives)
        hits = case.seconds_to_target(sample)
        has_gap = settled and len(case.comparable(sample)) == len(found)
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
            gap=gap_percent(mean, bound) if has_gap else None,
            target=case.target,
            target_proven=proven,
            hit_rate=len(hits) / len(sample.results) if case.target is not None else None,
            seconds_to_target=median(hits) if hits else None,
            primal_integral=_mean_primal_integral(case, sample),
            proven_by=provers_of(sample.results),
            excess=case.excess(sample),
            time_limit=sample.setting.time_limit,
            dp_helped=sample.setting.dp_helped,
            added_gap=shown_gap(case.outline, mean, bound) if has_gap and has_baseline else None,
        )
        rows.append(row)
    return rows


def _mean_primal_integral(case: CaseSamples, sample: Sample) -> float | None:
    """The mean over all runs. One that is not comparable has a primal gap of 1 throughout."""
    if case.target is None:
        return None
    comparable, horizon = case.comparable(sample), case.horizon
    areas = [primal_integral(result.trace, case.target, horizon) for result in comparable]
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


def fairness_notes(cases: Sequence[CaseSamples]) -> list[str]:
    """What a reader must know before comparing the solvers, a sentence for each thing."""
    samples = [sample for case in cases for sample in case.samples]
    settings = [sample.setting for sample in samples]
    notes = []
    for setting in settings:
        if setting.dp_helped:
            notes.append(f"{setting.name} is not {setting.solver} alone: it ran dp first.")
    limits = {each.solver: each.time_limit for each in settings if each.time_limit}
    if len(set(limits.values())) > 1:
        listed = ", ".join(f"{solver} {limit:g} s" for solver, limit in limits.items())
        notes.append(f"The time limits differ: {listed}.")
    notes += ignored_budgets([each for each in settings if each.solver not in ("dp", *ENGINES)])
    for sample in samples:
        departures = {_departure(sample.setting, result) for result in sample.found}
        notes += [f"A run of {sample.setting.name} {each}." for each in sorted(departures) if each]
    return list(dict.fromkeys(notes))


def ignored_budgets(settings: Sequence[Setting]) -> Iterator[str]:
    """A sentence for each budget in the grid that binds only some of the solvers."""
    for budget in BUDGETS:
        free = dict.fromkeys(each.solver for each in settings if budget not in each.parameters)
        if free and any(budget in each.parameters for each in settings):
            yield (
                f"The budget '{budget}' does not bind {', '.join(free)}, for lack of such a "
                "parameter, so the race is unequal."
            )


def _departure(setting: Setting, result: Result) -> str:
    """How a run used more or less than it was given, or nothing if it did not."""
    limit, budget = setting.time_limit, setting.parameters.get("evaluations")
    used = result.statistics.get("evaluations")
    if limit and result.seconds > OVERRUN * limit + GRACE_SECONDS:
        return "overran its time limit"
    if isinstance(budget, int | float) and used is not None:
        if used > OVERRUN * budget:
            return "overran its budget of evaluations"
        if limit and result.seconds >= limit and OVERRUN * used < budget:
            return "met the time limit before it had used its evaluations"
    only_timed = not any(name in setting.parameters for name in BUDGETS)
    if limit and only_timed and result.status != "optimal" and result.seconds < limit / 2:
        return "stopped by its own rule in under half of its time limit"
    return ""
