"""A study's folder: `study.json` lists the settings, and `runs` holds one file for each finished run.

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

from ...cases.atomic import write_atomically
from ...models import Case, InputError, Outage, Result, Schedule
from ..results.verdict import objective_label
from .plan import Plan, Run, Setting

STUDY_FORMAT = 1
_DRAFT = re.compile(r"\.[0-9a-f]{32}\.tmp")


class Manifest:
    """What is needed to make sense of the runs without the cases and solvers themselves."""

    def __init__(self, stored: Mapping[str, Any]) -> None:
        self.stored = stored
        self.settings = tuple(Setting(**setting) for setting in stored["settings"])
        cases = stored["cases"]
        self.objective_labels: dict[str, str] = {
            name: case["label"] for name, case in cases.items()
        }
        # Enough of each case to rank its results.
        self.outlines = {
            name: Case(name, (), (), (), case["objective"]) for name, case in cases.items()
        }

    @classmethod
    def of(cls, plan: Plan) -> "Manifest":
        cases = {
            name: {"objective": case.objective_name, "label": objective_label(case)}
            for name, case in plan.cases.items()
        }
        return cls(
            {
                "format": STUDY_FORMAT,
                "cases": cases,
                "settings": [asdict(each) for each in plan.settings],
            }
        )

    def runs(self) -> list[Run]:
        return [run for setting in self.settings for run in setting.runs()]


class Store:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._manifest = self.folder / "study.json"

    @contextmanager
    def claim(self, manifest: Manifest) -> Iterator[None]:
        """Take the folder for one study. The system frees the lock when its holder dies, however it dies."""
        lock = FileLock(self.folder / ".lock", timeout=0)
        try:
            self._refuse_foreign_files()
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout as error:
            raise InputError(
                f"another study is running in {self.folder}; wait for it, or use another folder"
            ) from error
        except OSError as error:
            raise InputError(
                f"cannot keep a study in {self.folder}: {error.strerror or error}"
            ) from error
        try:
            for draft in [*self.folder.glob(".*.tmp"), *self.folder.glob("runs/.*.tmp")]:
                if _DRAFT.fullmatch(draft.name):
                    draft.unlink(missing_ok=True)
            write_atomically(self._manifest, json.dumps(manifest.stored))
            yield
        finally:
            lock.release()

    def _refuse_foreign_files(self) -> None:
        # Listed before the manifest is looked for, as another study may be starting here at this moment.
        taken = [
            name
            for name in ("runs.csv", "summary.csv", "tests.csv")
            if (self.folder / name).exists()
        ]
        if self._manifest.exists():
            self.read_manifest()
        elif taken and not (self.folder / ".lock").exists():
            raise InputError(
                f"{self.folder} holds a {taken[0]} that no study wrote; use another folder"
            )

    def read_manifest(self) -> Manifest:
        try:
            stored = json.loads(self._manifest.read_bytes())
            if stored["format"] <= STUDY_FORMAT:
                return Manifest(stored)
        except OSError as error:
            raise InputError(
                f"no study in {self.folder}: cannot read study.json: {error.strerror}"
            ) from error
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(
                f"{self._manifest} is damaged, or is not a study's; move it away, and the finished runs are kept"
            ) from error
        raise InputError(
            f"{self.folder} has format {stored['format']}, from a newer ppmso; upgrade to open it"
        )

    def save(self, run: Run, result: Result, versions: Mapping[str, str]) -> Result:
        """Store a run, and return its result as it will be read back."""
        setting = {name: value for name, value in asdict(run.setting).items() if name != "seeds"}
        record = {
            "format": STUDY_FORMAT,
            "setting": setting,
            "versions": versions,
            "result": result.to_dict(),
        }
        text = json.dumps(record, default=_plain)
        write_atomically(self._path(run), text)
        return _result(text)

    def load(self, run: Run) -> Result | None:
        """A run's result, or None if it has not finished or its file is damaged."""
        try:
            return _result(self._path(run).read_text("utf-8"))
        except InputError:
            raise
        except (FileNotFoundError, ValueError, LookupError, TypeError, AttributeError):
            return None
        except OSError as error:
            raise InputError(f"cannot read {self._path(run)}: {error.strerror or error}") from error

    def _path(self, run: Run) -> Path:
        return self.folder / "runs" / f"{run.key}.json"


def _plain(value: Any) -> Any:
    """A user's solver may report its parameters in any type."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _result(text: str) -> Result:
    result = Result.from_dict(json.loads(text)["result"])
    return (
        replace(result, schedule=Schedule(map(_shared, result.schedule)))
        if result.schedule
        else result
    )


@lru_cache(maxsize=2**16)
def _shared(outage: Outage) -> Outage:
    """Runs repeat the same outages, which would otherwise be most of a large study's memory."""
    return outage
