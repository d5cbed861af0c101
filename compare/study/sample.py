"""A study's results, grouped by case and within a case by setting."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from ...models import Case, Result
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
