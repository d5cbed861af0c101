"""A study's results by case, and within a case by setting."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from ...models import Case, Result
from ..results.comparison import Comparison
from .plan import Setting
from .store import Manifest


@dataclass(frozen=True, eq=False)
class Sample:
    """The finished runs of one setting."""

    setting: Setting
    results: Sequence[Result]
    maximise: bool

    @cached_property
    def found(self) -> list[Result]:
        """The runs that ended soundly with a schedule, the best first."""
        return sorted((each for each in self.results if has_schedule(each)), key=self.rank)

    @cached_property
    def objectives(self) -> list[float]:
        return [each.objective for each in self.found if each.objective is not None]

    def rank(self, result: Result) -> tuple[float, ...]:
        """The lower the better; a run without a schedule comes last."""
        if not has_schedule(result) or result.objective is None:
            return (1,)
        return (0, *result.priority, -result.objective if self.maximise else result.objective)

    @cached_property
    def merit(self) -> tuple[float, ...]:
        """The lower the better: first the share of runs without a schedule, then the mean of the others."""
        means = map(fmean, zip(*map(self.rank, self.found), strict=True))
        return (1 - len(self.found) / len(self.results), *means)


def has_schedule(result: Result) -> bool:
    return result.status in ("optimal", "feasible")


@dataclass(frozen=True, eq=False)
class CaseSamples:
    """All that a study ran on one case. Its bound and its target come from these runs alone."""

    outline: Case
    objective_label: str
    samples: Sequence[Sample]

    @property
    def name(self) -> str:
        return self.outline.name

    @cached_property
    def comparison(self) -> Comparison:
        return Comparison(
            self.outline, tuple(result for sample in self.samples for result in sample.results)
        )

    @cached_property
    def horizon(self) -> float:
        """The span of the primal integral: the time limit, or else the longest run."""
        return self.samples[0].setting.time_limit or max(
            result.seconds for result in self.comparison.results
        )

    @cached_property
    def leaders(self) -> dict[str, Sample]:
        """Each solver's best setting."""
        leaders: dict[str, Sample] = {}
        for sample in self.samples:
            leader = leaders.setdefault(sample.setting.solver, sample)
            if sample.merit < leader.merit:
                leaders[sample.setting.solver] = sample
        return leaders


def by_case(manifest: Manifest, finished: Mapping[str, Result]) -> list[CaseSamples]:
    samples: dict[str, list[Sample]] = {}
    for setting in manifest.settings:
        if results := [finished[run.key] for run in setting.runs() if run.key in finished]:
            maximise = manifest.outlines[setting.case].maximise
            samples.setdefault(setting.case, []).append(Sample(setting, results, maximise))
    return [
        CaseSamples(manifest.outlines[name], manifest.objective_labels[name], each)
        for name, each in samples.items()
    ]
