"""A study's finished runs, as frames, figures and files."""

import logging
import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ...cases.output import OutputFolder, write_output
from ...models import InputError, Result
from ...models.text import counted, near_match
from .plan import digest
from .significance import PairTest, compare_settings
from .store import Manifest
from .summary import CaseSamples, SummaryRow, group_by_case, summarise
from .tables import StudyTable, run_table, table_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

logger = logging.getLogger(__name__)

_SUMMARY_FILES = ("summary.csv", "tests.csv", "plots/*.convergence.png", "plots/*.spread.png")


class StudyResults:
    """The finished runs of a study, and their statistics. `run_study` and `open_study` return one.

    Args:
        folder: The study's folder.
        manifest: What the study runs.
        finished: The result of each finished run, by its key.
    """

    def __init__(self, folder: Path, manifest: Manifest, finished: Mapping[str, Result]) -> None:
        self.folder = folder
        self._manifest = manifest
        self._finished = finished

    def __len__(self) -> int:
        """The number of finished runs."""
        return len(self._finished)

    def __repr__(self) -> str:
        planned = sum(setting.seeds for setting in self._manifest.settings)
        return f"<StudyResults {self.folder}: {len(self):,} of {counted(planned, 'run')}>"

    def runs(self) -> "pd.DataFrame":
        """One row for each run, as in runs.csv."""
        return self._run_table().to_frame()

    def summary(self) -> "pd.DataFrame":
        """One row for each case, solver and setting, as in summary.csv."""
        return table_of(SummaryRow, self.summary_rows).to_frame()

    def tests(self) -> "pd.DataFrame":
        """One row for each pair of settings that was tested, as in tests.csv."""
        return table_of(PairTest, self.pair_tests).to_frame()

    def result(self, run: str) -> Result:
        """The whole result of one run, with its schedule and its trace.

        Args:
            run: The run's key, from the column `run` of `runs()`.

        Raises:
            InputError: If no such run has finished.
        """
        if run not in self._finished:
            raise InputError(f"this study has no finished run '{run}'")
        return self._finished[run]

    def plot_convergence(self, case: str) -> "Figure":
        """Plot the objective over time of each solver's best setting, against the bound.

        Args:
            case: The name of one of the study's cases.
        """
        from .plots import convergence_figure

        return convergence_figure(self._case(case))

    def plot_spread(self, case: str) -> "Figure":
        """Plot the final objectives of each setting over its seeds.

        Args:
            case: The name of one of the study's cases.
        """
        from .plots import spread_figure

        return spread_figure(self._case(case))

    @cached_property
    def cases(self) -> list[CaseSamples]:
        """The runs, grouped by case and setting."""
        return group_by_case(self._manifest, self._finished)

    @cached_property
    def summary_rows(self) -> list[SummaryRow]:
        """The rows of `summary()`, without pandas."""
        return [row for case in self.cases for row in summarise(case)]

    @cached_property
    def pair_tests(self) -> list[PairTest]:
        """The rows of `tests()`, without pandas."""
        return [test for case in self.cases for test in compare_settings(case)]

    @property
    def contradictions(self) -> list[str]:
        """A sentence for each claim that another run or the evaluator disproves."""
        sentences = []
        for case in self.cases:
            sentences += [f"{case.name}: {each}" for each in case.comparison.contradictions]
        return sentences

    def write_runs(self) -> Path:
        """Write runs.csv, and return its path. It gets another name while it is open in Excel."""
        return write_output(self.folder / "runs.csv", self._run_table().to_csv())

    def write_summary(self) -> None:
        """Write summary.csv, tests.csv and the plots. A file that the user has changed is kept."""
        from .plots import render_png

        logger.info("summarising %d runs", len(self))
        with OutputFolder(self.folder) as folder:
            folder.write("summary.csv", table_of(SummaryRow, self.summary_rows).to_csv())
            folder.write("tests.csv", table_of(PairTest, self.pair_tests).to_csv())
            for case in self.cases:
                if not any(sample.found for sample in case.samples):
                    continue
                stem = f"plots/{_file_name(case.name)}"
                folder.write(
                    f"{stem}.convergence.png", render_png(self.plot_convergence(case.name))
                )
                folder.write(f"{stem}.spread.png", render_png(self.plot_spread(case.name)))

    def remove_summary(self) -> None:
        """Clear away an earlier summary and its plots. A file that the user has changed is kept."""
        with OutputFolder(self.folder) as folder:
            for pattern in _SUMMARY_FILES:
                folder.retire(pattern)

    def _run_table(self) -> StudyTable:
        runs = [run for run in self._manifest.runs() if run.key in self._finished]
        return run_table([(run, self._finished[run.key]) for run in runs])

    def _case(self, name: str) -> CaseSamples:
        cases = {case.name: case for case in self.cases}
        if name not in cases:
            advice = near_match(name, cases)
            raise InputError(f"this study has no runs on a case '{name}'. {advice}")
        return cases[name]


def _file_name(case: str) -> str:
    """A case's name made safe for a file. If that changes it, a hash keeps it distinct."""
    safe = re.sub(r"[^\w-]+", "_", case)[:50]
    if safe == case:
        return safe
    return f"{safe}-{digest(case)[:6]}"
