"""A study's folder: `study.json` lists the settings, and `runs` holds a file for each finished run.

Every file appears whole or not at all, so the folder is sound whenever the process is killed.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ...cases.output import write_atomically
from ...models import Case, InputError, Outage, Result, Schedule
from ...models.objectives import OBJECTIVES
from ..results.figures import objective_label
from .plan import Run, Setting, StudyPlan, may_call_dp

STUDY_FORMAT = 1
_TABLES = ("runs.csv", "summary.csv", "tests.csv")
_DRAFT_NAME = re.compile(r"\.[0-9a-f]{32}\.tmp")  # as `write_atomically` names its drafts


class Manifest:
    """The content of study.json, which makes sense of the runs without their cases and solvers.

    Attributes:
        stored: The content, as JSON holds it.
        settings: What the study runs.
        optima: The optima that the study states, by case.
        objective_labels: For each case, its objective's name and unit.
        outlines: For each case, an empty one with its objective, which is enough to rank results.
    """

    def __init__(self, stored: Mapping[str, Any]) -> None:
        self.stored = stored
        self.settings = tuple(map(_read_setting, stored["settings"]))
        self.optima: dict[str, float] = dict(stored.get("optima", {}))
        self.objective_labels: dict[str, str] = {}
        self.outlines: dict[str, Case] = {}
        for name, case in stored["cases"].items():
            self.objective_labels[name] = case["label"]
            self.outlines[name] = _outline(name, case["objective"])

    @classmethod
    def of(cls, plan: StudyPlan) -> "Manifest":
        """The manifest of a study that is about to run."""
        cases = {
            name: {"objective": case.objective_name, "label": objective_label(case)}
            for name, case in plan.cases.items()
        }
        settings = [asdict(setting) for setting in plan.settings]
        optima = dict(plan.optima)
        return cls({"format": STUDY_FORMAT, "cases": cases, "settings": settings, "optima": optima})

    def runs(self) -> list[Run]:
        """Every run of the study, finished or not."""
        return [run for setting in self.settings for run in setting.runs()]


def _read_setting(stored: Mapping[str, Any]) -> Setting:
    """A stored setting. In one that does not say, an engine ran `dp` first."""
    if "independent" not in stored and may_call_dp(stored["solver"], stored["parameters"]):
        return Setting(**stored, independent=False)
    return Setting(**stored)


def _outline(name: str, objective: str) -> Case:
    """An empty case that ranks results as the real one does."""
    if objective in OBJECTIVES:
        return Case(name, (), (), (), objective)
    # A user's function is not stored. Any function will stand for it, as all are minimised.
    return Case(name, (), (), (), len)


class Store:
    """The manifest and the finished runs in a study's folder."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._manifest_path = self.folder / "study.json"
        self._lock_path = self.folder / ".lock"

    @contextmanager
    def claim(self, manifest: Manifest) -> Iterator[None]:
        """Lock the folder for one study. The system frees the lock however its holder dies.

        Raises:
            InputError: If the folder is in use, cannot be written, or holds someone else's files.
        """
        lock = FileLock(self._lock_path, timeout=0)
        try:
            self._refuse_foreign_files()
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout as error:
            raise InputError(
                f"another study is running in {self.folder}; wait for it, or use another folder"
            ) from error
        except OSError as error:
            reason = error.strerror or error
            raise InputError(f"cannot keep a study in {self.folder}: {reason}") from error
        try:
            self._remove_drafts()
            write_atomically(self._manifest_path, json.dumps(manifest.stored))
            yield
        finally:
            lock.release()

    def _refuse_foreign_files(self) -> None:
        """Refuse a folder in which a name that a study needs has been taken by something else."""
        # Listed before the manifest is looked for, as another study may be starting here just now.
        foreign = [name for name in _TABLES if (self.folder / name).exists()]
        if self._manifest_path.exists():
            self.read_manifest()
            return
        if self._lock_path.exists():
            if self._lock_path.stat().st_size == 0:
                return  # a study was here, and its manifest has been moved away
            foreign.append(self._lock_path.name)  # taking the lock would empty it
        if foreign:
            raise InputError(
                f"{self.folder} holds a {foreign[0]} that no study wrote; use another folder"
            )

    def _remove_drafts(self) -> None:
        """Remove the half-written files of a study that was killed."""
        for folder in (self.folder, self.folder / "runs", self.folder / "plots"):
            for path in folder.glob(".*.tmp"):
                if _DRAFT_NAME.fullmatch(path.name):
                    path.unlink(missing_ok=True)

    def read_manifest(self) -> Manifest:
        """The manifest of the study that last ran here.

        Raises:
            InputError: If it is missing, damaged or of a newer format.
        """
        try:
            stored = json.loads(self._manifest_path.read_bytes())
            if stored["format"] <= STUDY_FORMAT:
                return Manifest(stored)
        except OSError as error:
            raise InputError(
                f"no study in {self.folder}: cannot read study.json: {error.strerror}"
            ) from error
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(
                f"{self._manifest_path} is damaged, or is not a study's; "
                "move it away, and the finished runs are kept"
            ) from error
        raise InputError(
            f"{self.folder} has format {stored['format']}, from a newer ppmso; upgrade to open it"
        )

    def save(self, run: Run, result: Result, versions: Mapping[str, str]) -> Result:
        """Store a run with the versions that made it, and return its result as it will be read."""
        setting = asdict(run.setting)
        del setting["seeds"]  # more seeds may be added later, without changing this run
        record = {
            "format": STUDY_FORMAT,
            "setting": setting,
            "versions": versions,
            "result": result.to_dict(),
        }
        text = json.dumps(record, default=_as_json)
        write_atomically(self._path(run), text)
        return _parse_result(text)

    def load(self, run: Run) -> Result | None:
        """A run's result, or None if it has not finished or its file is damaged."""
        path = self._path(run)
        try:
            return _parse_result(path.read_text("utf-8"))
        except InputError:  # a newer format, which must not be taken for damage and replaced
            raise
        except (FileNotFoundError, ValueError, LookupError, TypeError, AttributeError):
            return None
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror or error}") from error

    def has(self, run: Run) -> bool:
        """Whether the folder holds a file for a run."""
        return self._path(run).exists()

    def _path(self, run: Run) -> Path:
        return self.folder / "runs" / f"{run.key}.json"


def _as_json(value: Any) -> Any:
    """A stand-in for a type that JSON lacks, as a user's solver may report parameters in any."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return str(value)


def _parse_result(text: str) -> Result:
    """The result in a run's file."""
    result = Result.from_dict(json.loads(text)["result"])
    if not result.schedule:
        return result
    return replace(result, schedule=Schedule(map(_interned, result.schedule)))


@lru_cache(maxsize=2**16)
def _interned(outage: Outage) -> Outage:
    """One object for equal outages. Their copies would be most of a large study's memory."""
    return outage
