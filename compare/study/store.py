"""A study's runs, the keys under which they are stored, and the folder that holds them.

`study.json` lists the settings, and `runs` holds a file for each finished run. Every file appears
whole or not at all, so the folder is sound whenever the process is killed.
"""

import dataclasses
import hashlib
import inspect
import json
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import date
from fractions import Fraction
from functools import cached_property, lru_cache
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

import cloudpickle
from filelock import FileLock, Timeout

from ...cases.output import write_atomically
from ...models import Case, InputError, Outage, Request, Result, Schedule
from ...models.chronology import Chronology, Readings, whole_array
from ...models.objectives import OBJECTIVES
from ..registry import ENGINES, Entry
from ..results.figures import baseline_objective, objective_label, with_baseline
from ..runner.runs import SolverRun

BUDGETS = ("evaluations", "stagnation")  # the parameters that end a run

STUDY_FORMAT = 1
_TABLES = ("runs.csv", "summary.csv", "tests.csv")
_DRAFT_NAME = re.compile(r"\.[0-9a-f]{32}\.tmp")  # as `write_atomically` names its drafts

Parents = tuple[Any, ...]  # the objects whose descriptions are under way, from the outermost in


@dataclass(frozen=True)
class Setting:
    """One solver with one set of parameters on one case, for the seeds from 1 to `seeds`.

    `independent` says whether an engine works without `dp`. It is None if `dp` could have no part.
    """

    case: str
    solver: str
    parameters: Mapping[str, Any]
    seeds: int
    time_limit: float | None
    case_hash: str
    solver_hash: str
    independent: bool | None = None

    @property
    def dp_helped(self) -> bool:
        """Whether this is an engine that runs the dynamic programme first."""
        return self.independent is False

    @property
    def name(self) -> str:
        """The solver's name where the label is not shown, such as "mip" or "mip+dp"."""
        return f"{self.solver}+dp" if self.dp_helped else self.solver

    @property
    def budget(self) -> tuple[Any, ...]:
        """The limits on a run. A race is even only between settings that have the same."""
        return (self.time_limit, *map(self.parameters.get, BUDGETS))

    @property
    def label(self) -> str:
        """The parameters in short, such as "ants=20 rho=0.4"."""
        pairs = [f"{name}={_spell(value)}" for name, value in self.parameters.items()]
        label = " ".join(pairs) or "defaults"
        return f"{label}, with dp" if self.dp_helped else label

    @cached_property
    def _digest(self) -> str:
        """A hash of all that a run's outcome depends on, apart from its seed."""
        case = [self.case, self.case_hash]
        solver = [self.solver, self.solver_hash]
        alone = ["independent"] if self.independent else []  # the first keys were of runs with dp
        return digest([*case, *solver, self.parameters, self.time_limit, *alone])

    def runs(self) -> list["Run"]:
        """One run for each seed."""
        return [Run(self, seed, f"{self._digest}-{seed}") for seed in range(1, self.seeds + 1)]


class Run(NamedTuple):
    """One setting with one seed. Its result is stored under `key`."""

    setting: Setting
    seed: int
    key: str


@dataclass(frozen=True)
class StudyPlan:
    """A study's settings, with the cases and solvers that they name, and any known optima."""

    cases: Mapping[str, Case]
    solvers: Mapping[str, Entry]
    settings: tuple[Setting, ...]
    optima: Mapping[str, float] = dataclasses.field(default_factory=dict)

    def job(self, run: Run) -> SolverRun:
        """What a worker needs to carry out a run."""
        limit = run.setting.time_limit
        request = Request(
            seed=run.seed,
            time_limit=limit,
            parameters=dict(run.setting.parameters),
            use_all_time=limit is not None,
            use_dp=not run.setting.independent,
        )
        case, solver = self.cases[run.setting.case], self.solvers[run.setting.solver]
        return SolverRun(case, solver, request)


def may_call_dp(solver: str, parameters: Mapping[str, Any]) -> bool:
    """Whether a solver of this name is an engine that runs `dp` first, if it is allowed to."""
    is_engine = solver in ENGINES or solver.endswith((":MipSolver", ":CpSolver"))
    return is_engine and parameters.get("formulation", "auto") == "auto"


def _spell(value: Any) -> str:
    """A parameter's value as a study's file would have it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value)


# Keys. One changes when a case or a user's solver does, and is the same in every process. A value
# is reduced to a description in JSON, which is then hashed. A change to how an existing value is
# described makes users' studies run again.


def digest(description: Any) -> str:
    """A short hash of anything that JSON can hold."""
    text = json.dumps(description, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def case_hash(case: Case) -> str:
    """The hash of what a case's objective and rules use, without its name and title."""
    content = dataclasses.replace(case.essentials(), name="", title="")
    return digest(_describe(content, ()))


def solver_hash(entry: Entry) -> str:
    """The hash of a user's solver. A built-in one has none, so its runs outlive an upgrade."""
    if not isinstance(entry.source, str):
        return digest(_describe(entry.source, ()))
    module = entry.source.partition(":")[0]
    if _is_ours(module):
        return ""
    return digest([entry.source, _module_hash(module)])


def _describe(value: Any, parents: Parents) -> Any:
    """Reduce any value to what JSON can hold."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Fraction | date):
        return str(value)
    if any(value is parent for parent in parents):
        return "itself"
    if _is_array(value) and all(map(_is_case_data, parents)):
        return _describe_array(value)
    if isinstance(value, Readings) and any(map(_has_weather_or_areas, parents)):
        return _describe_readings(value)

    parents = (*parents, value)
    if isinstance(value, tuple | list | Readings):
        return [_describe(each, parents) for each in value]
    if isinstance(value, set | frozenset):
        return sorted(digest(_describe(each, parents)) for each in value)
    if isinstance(value, Mapping):
        return {str(key): _describe(each, parents) for key, each in value.items()}
    if inspect.ismodule(value):
        return value.__name__
    if inspect.isfunction(value) or inspect.isclass(value):
        return _describe_code(value, parents)
    if inspect.ismethod(value):
        return _describe([value.__func__, value.__self__], parents)
    if dataclasses.is_dataclass(value) and _is_ours(type(value).__module__):
        return _describe_fields(value, parents)
    return _describe_object(value, parents)


def _describe_array(array: Any) -> Any:
    """A NumPy array by its bytes, which unlike its pickle do not depend on NumPy's version."""
    in_row_order = array.astype(array.dtype, order="C", copy=False)
    return [array.dtype.str, array.shape, hashlib.sha256(in_row_order).hexdigest()]


def _has_weather_or_areas(value: Any) -> bool:
    """Other chronologies are described reading by reading, as stored studies have them."""
    return isinstance(value, Chronology) and bool(value.weather or value.areas)


def _describe_readings(readings: Readings) -> Any:
    """Millions of readings by their array, in the widest step so that equal ones agree."""
    import numpy as np

    divisor = abs(int(np.gcd.reduce(readings.whole)))
    whole = whole_array(readings.whole // (divisor or 1), readings.largest // (divisor or 1))
    content = _describe_array(whole) if _is_array(whole) else whole.tolist()
    return [str(readings.step * divisor), readings.counts, content]


def _describe_fields(value: Any, parents: Parents) -> dict[str, Any]:
    """The fields that are not at their default, so that a new optional one changes no old hash."""
    description = {}
    for field in dataclasses.fields(value):
        content = getattr(value, field.name)
        if _is_array(content) or content != field.default:
            description[field.name] = _describe(content, parents)
    return description


def _describe_object(value: Any, parents: Parents) -> Any:
    """A solver or a script's object by its class and attributes, and any other by its pickle."""
    kind = type(value)
    if hasattr(value, "solve") or kind.__module__ == "__main__":
        return _describe([kind, getattr(value, "__dict__", {})], parents)
    try:
        pickled = cloudpickle.dumps(value)
        return [_describe(kind, parents), hashlib.sha256(pickled).hexdigest()]
    except Exception:  # it cannot reach a worker either, and the run will say so
        return kind.__qualname__


def _describe_code(code: Any, parents: Parents) -> Any:
    """A function or a class."""
    if _is_ours(code.__module__):
        return code.__qualname__
    is_importable = code.__module__ not in ("__main__", None) and "<" not in code.__qualname__
    if is_importable:
        return [code.__module__, code.__qualname__, _module_hash(code.__module__)]

    # The rest of a script or a notebook may change freely, so only what this code refers to counts.
    if inspect.isclass(code):
        members = {
            name: member
            for name, member in vars(code).items()
            if name == "__call__" or not name.startswith("__")
        }
        return _describe([code.__qualname__, code.__bases__, members], parents)
    closure = inspect.getclosurevars(code)
    referred = [code.__defaults__, code.__kwdefaults__, closure.nonlocals, closure.globals]
    return [_describe_bytecode(code.__code__, parents), _describe(referred, parents)]


def _describe_bytecode(code: CodeType, parents: Parents) -> Any:
    """A function's body, without its line numbers."""
    constants = []
    for constant in code.co_consts:
        if inspect.iscode(constant):
            constants.append(_describe_bytecode(constant, parents))
        else:
            constants.append(_describe(constant, parents))
    return [code.co_code.hex(), code.co_names, constants]


def _is_array(value: Any) -> bool:
    """Whether this is a NumPy array of numbers. None can exist until NumPy has been imported."""
    numpy = sys.modules.get("numpy")
    return numpy is not None and isinstance(value, numpy.ndarray) and not value.dtype.hasobject


def _is_case_data(value: Any) -> bool:
    """Whether this is a plain part of a case, and not a user's solver or function."""
    return isinstance(value, tuple | list | Mapping) or _is_ours(type(value).__module__)


def _is_ours(module: str | None) -> bool:
    """Whether a module belongs to this package."""
    return str(module).partition(".")[0] == __name__.partition(".")[0]


def _module_hash(name: str) -> str:
    """The hash of an imported module's file, or nothing if it has none."""
    try:
        source = Path(sys.modules[name].__file__ or "").read_bytes()
    except (KeyError, AttributeError, OSError):
        return ""
    return hashlib.sha256(source).hexdigest()


# The folder


class Manifest:
    """The content of study.json, which makes sense of the runs without their cases and solvers.

    Attributes:
        stored: The content, as JSON holds it.
        settings: What the study runs.
        optima: The optima that the study states, by case.
        objective_labels: For each case, its objective's name and unit.
        outlines: For each case, an empty one with its objective and that objective's value with no
            maintenance, which is enough to rank results and to give their gaps.
    """

    def __init__(self, stored: Mapping[str, Any]) -> None:
        self.stored = stored
        self.settings = tuple(map(_read_setting, stored["settings"]))
        self.optima: dict[str, float] = dict(stored.get("optima", {}))
        self.objective_labels: dict[str, str] = {}
        self.outlines: dict[str, Case] = {}
        for name, case in stored["cases"].items():
            self.objective_labels[name] = case["label"]
            outline = _outline(name, case["objective"])
            self.outlines[name] = with_baseline(outline, case.get("baseline"))

    @classmethod
    def of(cls, plan: StudyPlan) -> "Manifest":
        """The manifest of a study that is about to run."""
        cases = {
            name: {
                "objective": case.objective_name,
                "label": objective_label(case),
                "baseline": baseline_objective(case),
            }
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
