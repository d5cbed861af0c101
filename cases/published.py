"""The figures of Foong et al. (2007), to print beside ours. No solver reads them."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..models import Case
from ..models.text import number
from .loading import load_bundled

_DATA = Path(__file__).parent / "data"
_PARAMETER_TYPES = {"ants": int, "rho": float, "tau0": float, "p_best": float, "beta": float}


@dataclass(frozen=True)
class PublishedCase:
    """One of the paper's four cases, with the best value that it reports."""

    name: str
    best: float
    differs: str  # why the paper's case cannot be the bundled one; empty if they are comparable

    def load(self) -> Case:
        """The bundled case, whatever the working folder holds under the same name."""
        return _load_once(self.name)


@dataclass(frozen=True)
class CostFigures:
    """Statistics of the least penalised cost over several runs. None stands for not known."""

    best: float | None = None
    mean: float | None = None
    worst: float | None = None
    deviation: float | None = None
    cut: float | None = None  # the mean; the two original cases lose no work
    evaluations: float | None = None  # the mean number that a run took to reach its least cost


class Variant(NamedTuple):
    """A colony on a case, with or without the heuristic."""

    case: str
    solver: str
    heuristic: bool


@dataclass(frozen=True)
class PublishedRow:
    """A row of Tables 4-11: 50 runs of 30,000 evaluations at one setting."""

    table: int
    case: str
    solver: str
    parameters: Mapping[str, float]
    figures: CostFigures

    @property
    def heuristic(self) -> bool:
        """Whether the ants used the heuristic."""
        return self.parameters["beta"] > 0

    @property
    def local_search(self) -> bool:
        """Whether each iteration ended with local search."""
        return bool(self.parameters["local_search"])

    @property
    def variant(self) -> Variant:
        """The cell of Table 12 to which this row belongs."""
        return Variant(self.case, self.solver, self.heuristic)


def published_cases() -> dict[str, PublishedCase]:
    """The paper's cases by name."""
    return {
        row["case"]: PublishedCase(row["case"], float(row["best"]), row["differs"])
        for row in _read_table("published_cases.csv")
    }


def published_rows() -> list[PublishedRow]:
    """The rows of Tables 4-11, in the paper's order."""
    figure_names = [field.name for field in fields(CostFigures)]
    rows = []
    for row in _read_table("published.csv"):
        parameters = {name: kind(row[name]) for name, kind in _PARAMETER_TYPES.items() if row[name]}
        parameters["local_search"] = row["local_search"] == "yes"
        figures = CostFigures(**{name: float(row[name]) for name in figure_names if row[name]})
        rows.append(
            PublishedRow(int(row["table"]), row["case"], row["solver"], parameters, figures)
        )
    return rows


def published_effects() -> dict[Variant, str]:
    """Table 12: what local search did to each variant's mean, as "better", "worse" or "none"."""
    return {
        Variant(row["case"], row["solver"], row["heuristic"] == "yes"): row["effect"]
        for row in _read_table("published_local_search.csv")
    }


def published_note(case: Case) -> str | None:
    """A sentence with the paper's best value for this case, or with why that is not comparable."""
    published = _find_by_content(case)
    if published is None:
        return None
    value = number(published.best)
    if published.best >= 1e6:
        value = f"{published.best / 1e6:.2f} million"
    if published.differs:
        return f"The best of Foong et al. (2007), {value}, is not comparable: {published.differs}."
    return f"The best of Foong et al. (2007) is {value}."


def _find_by_content(case: Case) -> PublishedCase | None:
    """The paper's case of which this one is a copy, under whatever name."""
    for published in published_cases().values():
        if replace(published.load(), name=case.name, title=case.title) == case:
            return published
    return None


@cache
def _load_once(name: str) -> Case:
    return load_bundled(name)


def _read_table(name: str) -> list[dict[str, str]]:
    lines = (_DATA / name).read_text("utf-8").splitlines()
    return list(csv.DictReader(lines))
