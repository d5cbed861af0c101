"""A study's finished runs, as frames, figures and files."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...models import InputError, Result
from ...models.text import counted, near_match
from .fingerprint import digest
from .sample import CaseSamples, by_case
from .significance import PairTest, compare_settings
from .store import Manifest
from .summary import SummaryRow, summarise
from .tables import run_table, write_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class StudyResults:
    def __init__(self, folder: Path, manifest: Manifest, finished: Mapping[str, Result]) -> None:
        self.folder = folder
        self._manifest, self._finished = manifest, finished

    def __len__(self) -> int:
        return len(self._finished)

    def __repr__(self) -> str:
        planned = sum(setting.seeds for setting in self._manifest.settings)
        return f"<StudyResults {self.folder}: {len(self):,} of {counted(planned, 'run')}>"

    def runs(self) -> "pd.DataFrame":
        """One row for each run, as in runs.csv."""
        return _frame(*self._run_table())

    def summary(self) -> "pd.DataFrame":
        """One row for each case, solver and setting, as in summary.csv."""
        return _frame(SummaryRow._fields, self.summary_rows)

    def tests(self) -> "pd.DataFrame":
        """One row for each pair of settings that was tested, as in tests.csv."""
        return _frame(PairTest._fields, self.pair_tests)

    def result(self, run: str) -> Result:
        """The schedule, trace and all else of one run, by the key in its `run` column."""
        if run not in self._finished:
            raise InputError(f"this study has no finished run '{run}'")
        return self._finished[run]

    def plot_convergence(self, case: str) -> "Figure":
        """The objective over time of each solver's best setting, against the bound."""
        from .plots import convergence_figure

        return convergence_figure(self._case(case))

    def plot_spread(self, case: str) -> "Figure":
        """The final objectives of each setting over its seeds."""
        from .plots import spread_figure

        return spread_figure(self._case(case))

    @cached_property
    def cases(self) -> list[CaseSamples]:
        return by_case(self._manifest, self._finished)

    @cached_property
    def summary_rows(self) -> list[SummaryRow]:
        return [row for case in self.cases for row in summarise(case)]

    @cached_property
    def pair_tests(self) -> list[PairTest]:
        return [test for case in self.cases for test in compare_settings(case)]

    @property
    def contradictions(self) -> list[str]:
        return [
            f"{case.name}: {each}" for case in self.cases for each in case.comparison.contradictions
        ]

    def write_runs(self) -> None:
        write_table(self.folder / "runs.csv", *self._run_table())

    def write_summary(self) -> None:
        from .plots import save_figure

        write_table(
            self.folder / "summary.csv",
            SummaryRow._fields,
            (row._asdict() for row in self.summary_rows),
        )
        write_table(
            self.folder / "tests.csv",
            PairTest._fields,
            (test._asdict() for test in self.pair_tests),
        )
        for case in (case for case in self.cases if any(sample.found for sample in case.samples)):
            for kind, plot in (
                ("convergence", self.plot_convergence),
                ("spread", self.plot_spread),
            ):
                save_figure(
                    plot(case.name), self.folder / "plots" / f"{_file_name(case.name)}.{kind}.png"
                )

    def remove_summary(self) -> None:
        plots = [
            file
            for kind in ("convergence", "spread")
            for file in self.folder.glob(f"plots/*.{kind}.png")
        ]
        for file in (self.folder / "summary.csv", self.folder / "tests.csv", *plots):
            try:
                file.unlink(missing_ok=True)
            except OSError as error:
                raise InputError(f"cannot replace {file}: {error.strerror or error}") from error

    def _run_table(self) -> tuple[list[str], list[Mapping[str, Any]]]:
        return run_table(
            [
                (run, self._finished[run.key])
                for run in self._manifest.runs()
                if run.key in self._finished
            ]
        )

    def _case(self, name: str) -> CaseSamples:
        cases = {case.name: case for case in self.cases}
        if name not in cases:
            raise InputError(
                f"this study has no runs on a case '{name}'. {near_match(name, cases)}"
            )
        return cases[name]


def _frame(columns: Sequence[str], rows: Sequence[Any]) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame(list(rows), columns=list(columns))
    # A column of nothing but None would otherwise not be a column of numbers.
    return frame.astype(
        {name: float for name in columns if len(frame) and frame[name].isna().all()}
    )


def _file_name(case: str) -> str:
    safe = re.sub(r"[^\w-]+", "_", case)[:50]
    return safe if safe == case else f"{safe}-{digest(case)[:6]}"
