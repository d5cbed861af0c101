"""Tables 4-12 of Foong et al. (2007), run again as a study at their stated settings.

The paper reports each run's least penalised cost (OFC), feasible or not, so ours is compared on
that too.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from ...cases.output import OutputFolder
from ...cases.published import (
    CostFigures,
    PublishedRow,
    published_cases,
    published_effects,
    published_rows,
)
from ...models import Case, InputError
from ...models.text import near_match
from ..registry import Entry
from .design import Study
from .results import StudyResults, StudyTable, table_of
from .significance import is_significant, t_test
from .store import Setting, StudyPlan
from .summary import Sample, deviation_of, mean_of

SEEDS = 50
EVALUATIONS = 30_000


@dataclass(frozen=True)
class ReproducedRow:
    """One published row of Tables 4-11, and our runs of its setting."""

    published: PublishedRow
    sample: Sample

    def statistic(self, name: str) -> list[float]:
        """One of the solver's statistics, from each run that did not fail."""
        sound = [result for result in self.sample.results if result.status != "error"]
        return [result.statistics[name] for result in sound if name in result.statistics]

    @property
    def figures(self) -> CostFigures:
        """Our counterparts of the published figures."""
        costs = self.statistic("ofc")
        return CostFigures(
            best=min(costs, default=None),
            mean=mean_of(costs),
            worst=max(costs, default=None),
            deviation=deviation_of(costs),
            cut=mean_of(self.statistic("ofc_cut")),
            evaluations=mean_of(self.statistic("evaluations_to_ofc")),
        )

    @property
    def distance(self) -> float | None:
        """Our mean less the published one, in published standard deviations."""
        ours, theirs = self.figures, self.published.figures
        if ours.mean is None or theirs.mean is None or not theirs.deviation:
            return None
        return (ours.mean - theirs.mean) / theirs.deviation

    def to_dict(self) -> dict[str, Any]:
        """The row of tables.csv."""
        published = self.published
        theirs = {f"published_{name}": value for name, value in asdict(published.figures).items()}
        return {
            "table": published.table,
            "case": published.case,
            "solver": published.solver,
            "setting": self.sample.setting.label,
            "runs": len(self.sample.results),
            "found": len(self.sample.found),
            **asdict(self.figures),
            **theirs,
            "distance": self.distance,
        }


class ReproducedEffect(NamedTuple):
    """A cell of Table 12: whether local search makes the mean "better" or "worse", or "none"."""

    case: str
    solver: str
    heuristic: bool
    ours: str | None  # None with too few seeds for a test
    p: float | None
    published: str


def reproduction_plan(case_names: Sequence[str], seeds: int) -> StudyPlan:
    """The settings of the published rows for the named cases, or for all four if none is named.

    Raises:
        InputError: If a name is not one of the paper's cases.
    """
    known = published_cases()
    problems = [
        f"Foong et al. (2007) have no case '{name}'. {near_match(name, known)}"
        for name in case_names
        if name not in known
    ]
    if problems:
        raise InputError(*problems)

    cases: dict[str, Case] = {}
    solvers: dict[str, Entry] = {}
    settings: list[Setting] = []
    for row in published_rows():
        if case_names and row.case not in case_names:
            continue
        case = known[row.case].load()
        plan = Study([case], [row.solver], seeds, grid=_parameters(row), source="reproduce").plan()
        cases.update(plan.cases)
        solvers.update(plan.solvers)
        settings += plan.settings
    return StudyPlan(cases, solvers, tuple(settings))


def _parameters(row: PublishedRow) -> dict[str, float]:
    return {**row.parameters, "evaluations": EVALUATIONS}


def reproduced_rows(results: StudyResults) -> list[ReproducedRow]:
    """Pair each published row with our runs of it. One that was not run is left out."""
    samples = [sample for case in results.cases for sample in case.samples]
    rows = []
    for published in published_rows():
        wanted = (published.case, published.solver, _parameters(published))
        for sample in samples:
            setting = sample.setting
            if (setting.case, setting.solver, setting.parameters) == wanted:
                rows.append(ReproducedRow(published, sample))
    return rows


def local_search_effects(rows: Sequence[ReproducedRow]) -> list[ReproducedEffect]:
    """Our Table 12. As in the paper, the t-tests are not corrected for their number."""
    costs = {
        (row.published.variant, row.published.local_search): row.statistic("ofc") for row in rows
    }
    effects = []
    for variant, published in published_effects().items():
        costs_without = costs.get((variant, False))
        costs_with = costs.get((variant, True))
        if not costs_without or not costs_with:
            continue
        p = t_test(costs_without, costs_with)
        if p is None:
            ours = None
        elif not is_significant(p):
            ours = "none"
        elif fmean(costs_with) < fmean(costs_without):
            ours = "better"
        else:
            ours = "worse"
        effects.append(ReproducedEffect(*variant, ours=ours, p=p, published=published))
    return effects


def write_reproduction(
    folder: Path, rows: Sequence[ReproducedRow], effects: Sequence[ReproducedEffect]
) -> None:
    """Write tables.csv and local_search.csv. A file that the user has changed is kept."""
    records = [row.to_dict() for row in rows]
    with OutputFolder(folder) as output:
        output.write("tables.csv", StudyTable(list(records[0]), records).to_csv())
        output.write("local_search.csv", table_of(ReproducedEffect, effects).to_csv())
