"""The figures of Foong, Maier and Simpson (2007), to print beside ours. No solver reads them."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from ..models import Case
from ..models.text import number
from .loading import load_bundled

_DATA = Path(__file__).parent / "data"
_SETTINGS = {"ants": int, "rho": float, "tau0": float, "p_best": float, "beta": float}
FIGURES = ("best", "mean", "worst", "deviation", "cut", "evaluations")


@dataclass(frozen=True)
class PublishedCase:
    name: str
    best: float
    differs: (
        str  # why the chapter's case cannot be the bundled one; empty where the two are comparable
    )

    def load(self) -> Case:
        """The bundled case, whatever the working folder holds under the same name."""
        return _bundled(self.name)


@dataclass(frozen=True)
class PublishedRow:
    """A row of Tables 4-11: the penalised cost over 50 runs of 30,000 evaluations."""

    table: int
    case: str
    solver: str
    parameters: Mapping[str, float]
    figures: Mapping[str, float]  # of FIGURES; the original cases have no cut

    @property
    def heuristic(self) -> bool:
        return self.parameters["beta"] > 0

    @property
    def local_search(self) -> bool:
        return bool(self.parameters["local_search"])


def published_cases() -> dict[str, PublishedCase]:
    rows = _read("published_cases.csv")
    return {
        row["case"]: PublishedCase(row["case"], float(row["best"]), row["differs"]) for row in rows
    }


def published_rows() -> list[PublishedRow]:
    return [
        PublishedRow(
            int(row["table"]),
            row["case"],
            row["solver"],
            {name: kind(row[name]) for name, kind in _SETTINGS.items() if row[name]}
            | {"local_search": row["local_search"] == "yes"},
            {name: float(row[name]) for name in FIGURES if row[name]},
        )
        for row in _read("published.csv")
    ]


def published_effects() -> dict[tuple[str, str, bool], str]:
    """Table 12. By case, solver and use of the heuristic, what local search did: better, worse or none."""
    rows = _read("published_local_search.csv")
    return {(row["case"], row["solver"], row["heuristic"] == "yes"): row["effect"] for row in rows}


def published_best(case: Case) -> float | None:
    """The chapter's best value, if the case has the content of a bundled one that is comparable with it."""
    match = _match(case)
    return match.best if match and not match.differs else None


def published_note(case: Case) -> str | None:
    """One sentence with the chapter's best value for this case, or with why that is not comparable."""
    match = _match(case)
    if match is None:
        return None
    value = f"{match.best / 1e6:.2f} million" if match.best >= 1e6 else number(match.best)
    if match.differs:
        return f"The chapter's best, {value}, is not comparable: {match.differs}."
    return f"The chapter's best is {value}."


def _match(case: Case) -> PublishedCase | None:
    for published in published_cases().values():
        bundled = published.load()
        if replace(bundled, name=case.name, title=case.title) == case:
            return published
    return None


@cache
def _bundled(name: str) -> Case:
    return load_bundled(name)


def _read(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((_DATA / name).read_text("utf-8").splitlines()))
