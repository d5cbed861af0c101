"""The chapter's Tables 4-12, run again at their stated settings.

The chapter reports the least penalised cost (OFC) of each run, feasible or not, so ours is compared on that too.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

from ...cases.published import (
    FIGURES,
    PublishedRow,
    published_cases,
    published_effects,
    published_rows,
)
from ...models import InputError
from ...models.text import near_match
from .design import Study
from .plan import Plan
from .results import StudyResults
from .sample import Sample
from .significance import LEVEL, t_test
from .summary import deviation_of, mean_of

SEEDS = 50
EVALUATIONS = 30_000


@dataclass(frozen=True)
class Reproduced:
    """One published row, and our runs of its setting."""

    published: PublishedRow
    sample: Sample

    def statistic(self, name: str) -> list[float]:
        sound = [result for result in self.sample.results if result.status != "error"]
        return [result.statistics[name] for result in sound if name in result.statistics]

    @property
    def figures(self) -> Mapping[str, float | None]:
        costs = self.statistic("ofc")
        return {
            "best": min(costs, default=None),
            "mean": mean_of(costs),
            "worst": max(costs, default=None),
            "deviation": deviation_of(costs),
            "cut": mean_of(self.statistic("ofc_cut")),
            "evaluations": mean_of(self.statistic("evaluations_to_ofc")),
        }

    @property
    def distance(self) -> float | None:
        """Our mean less the chapter's, in published deviations."""
        mean, theirs = self.figures["mean"], self.published.figures
        return None if mean is None else (mean - theirs["mean"]) / theirs["deviation"]

    def to_row(self) -> dict[str, Any]:
        published, ours = self.published, self.figures
        return {
            "table": published.table,
            "case": published.case,
            "solver": published.solver,
            "setting": self.sample.setting.label,
            "runs": len(self.sample.results),
            "found": len(self.sample.found),
            **{name: ours[name] for name in FIGURES},
            **{f"published_{name}": published.figures.get(name) for name in FIGURES},
            "distance": self.distance,
        }


class Effect(NamedTuple):
    """A cell of Table 12: whether local search makes the mean better or worse, by a t-test, or has no effect."""

    case: str
    solver: str
    heuristic: bool
    ours: str | None  # None with too few seeds for a test
    p: float | None
    published: str


def reproduction_plan(cases: Sequence[str], seeds: int) -> Plan:
    """For the named cases, or with none named for all four."""
    known = published_cases()
    if unknown := [name for name in cases if name not in known]:
        raise InputError(
            *(f"the chapter has no case '{name}'. {near_match(name, known)}" for name in unknown)
        )
    plans = [
        Study(
            [known[row.case].load()], [row.solver], seeds, grid=_parameters(row), source="reproduce"
        ).plan()
        for row in published_rows()
        if row.case in cases or not cases
    ]
    return Plan(
        {name: case for plan in plans for name, case in plan.cases.items()},
        {name: entry for plan in plans for name, entry in plan.solvers.items()},
        tuple(setting for plan in plans for setting in plan.settings),
    )


def _parameters(row: PublishedRow) -> dict[str, float]:
    return {**row.parameters, "evaluations": EVALUATIONS}


def reproduced_rows(results: StudyResults) -> list[Reproduced]:
    samples = [sample for case in results.cases for sample in case.samples]
    return [
        Reproduced(row, sample)
        for row in published_rows()
        for sample in samples
        if (sample.setting.case, sample.setting.solver, sample.setting.parameters)
        == (row.case, row.solver, _parameters(row))
    ]


def local_search_effects(rows: Sequence[Reproduced]) -> Iterator[Effect]:
    """As in the chapter, each test stands alone, with no correction for their number."""
    costs = {
        (each.case, each.solver, each.heuristic, each.local_search): row.statistic("ofc")
        for row in rows
        for each in [row.published]
    }
    for cell, published in published_effects().items():
        without, with_ = costs.get((*cell, False)), costs.get((*cell, True))
        if without and with_:
            p = t_test(without, with_)
            direction = "better" if fmean(with_) < fmean(without) else "worse"
            yield Effect(
                *cell, None if p is None else direction if p < LEVEL else "none", p, published
            )
