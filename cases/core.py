"""Clean cases and schedules in the core format."""

import csv
import io
import json
import tomllib
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import tomli_w

from ..models import Case, Group, InputError, Mode, Outage, Precedence, Resource, Schedule, Task, Unit
from ..models.text import near_match
from ..models.validation import validate
from .atomic import write_atomically

DATA = Path(__file__).parent / "data"


def bundled_cases() -> list[str]:
    return sorted(path.parent.name for path in DATA.glob("*/case.toml"))


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig")))) if path.exists() else []


def load_case(source: str | Path) -> Case:
    folder = DATA / source if source in bundled_cases() else Path(source)
    folder = folder.parent if folder.name == "case.toml" else folder
    if not folder.is_dir():
        raise InputError(f"unknown case '{source}'. {near_match(str(source), bundled_cases())}")
    settings = tomllib.loads((folder / "case.toml").read_text("utf-8"))
    limits = settings.pop("resources", {})
    settings.pop("format", None)
    units, load = _rows(folder / "units.csv"), _rows(folder / "load.csv")
    modes: dict[str, list[Mode]] = {}
    for row in [*units, *_rows(folder / "shortened.csv")]:
        usage = tuple((name, tuple(map(Fraction, (row.get(name) or "0").split("+")))) for name in limits)
        modes.setdefault(row["unit"], []).append(Mode(int(row["duration"] or 0), usage))
    case = Case(
        folder.resolve().name,
        tuple(
            Unit(row["unit"], Fraction(row["capacity_mw"]), Fraction(rate) if rate else None)
            for row in units
            for rate in [row.get("forced_outage_rate")]
        ),
        tuple(
            Task(
                row["unit"],
                row["unit"],
                tuple(modes[row["unit"]]),
                int(row.get("earliest") or 1),
                int(row["latest"]) if row.get("latest") else None,
                row.get("can_defer") == "yes",
            )
            for row in units
            if int(row["duration"] or 0)
        ),
        tuple(Fraction(row["load_mw"]) for row in load),
        min_reserve_mw=tuple(Fraction(row.get("min_reserve_mw") or 0) for row in load),
        resources=tuple(
            Resource(name, tuple(Fraction(row.get(name) or str(limit)) for row in load))
            for name, limit in limits.items()
        ),
        precedences=tuple(Precedence(row["before"], row["after"]) for row in _rows(folder / "precedence.csv")),
        groups=tuple(
            Group(row["group"], tuple(row["units"].split("+")), int(row["max_out"]))
            for row in _rows(folder / "groups.csv")
        ),
        **settings,
    )
    return validate(case)


def _text(value: Any) -> Any:
    if isinstance(value, tuple):
        return "+".join(map(_text, value))
    return f"{Decimal(value.numerator) / value.denominator:f}" if isinstance(value, Fraction) else value


def _write(path: Path, rows: list[dict[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list({key: None for row in rows for key in row}), lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _text(value) for key, value in row.items()} for row in rows)
    write_atomically(path, text.getvalue())


def write_case(case: Case, path: str | Path) -> None:
    path = Path(path)
    if path.exists():
        raise InputError(f"{path} already exists")
    settings: dict[str, Any] = {"format": 1, "title": case.title, "objective": case.objective}
    settings |= {"reserve_margin": float(case.reserve_margin)} | ({"period": case.period} if case.period else {})
    settings["resources"] = {resource.name: float(resource.limits[0]) for resource in case.resources}
    write_atomically(path / "case.toml", tomli_w.dumps(settings))
    units = []
    for unit in case.units:
        row: dict[str, Any] = {"unit": unit.name, "capacity_mw": unit.capacity_mw, "duration": 0}
        if task := case.task_by_name.get(unit.name):
            row |= {"duration": task.duration, "earliest": task.earliest, "latest": task.latest}
            row |= {"can_defer": "yes" if task.can_defer else "no", **dict(task.modes[0].usage)}
        units.append(row | {"forced_outage_rate": unit.forced_outage_rate})
    floors = case.min_reserve_mw or (Fraction(0),) * case.periods
    tables: dict[str, list[dict[str, Any]]] = {
        "units": units,
        "load": [
            {"period": index + 1, "load_mw": load, "min_reserve_mw": floors[index]}
            | {resource.name: resource.limits[index] for resource in case.resources}
            for index, load in enumerate(case.load_mw)
        ],
        "shortened": [
            {"unit": task.name, "duration": mode.duration, **dict(mode.usage)}
            for task in case.tasks
            for mode in task.modes[1:]
        ],
        "precedence": [{"before": link.before, "after": link.after} for link in case.precedences],
        "groups": [{"group": group.name, "units": group.units, "max_out": group.max_out} for group in case.groups],
    }
    for name, rows in tables.items():
        if rows:
            _write(path / f"{name}.csv", rows)


def read_schedule(case: Case, path: str | Path) -> Schedule:
    path = Path(path)
    if path.suffix == ".json":
        return Schedule.from_records(json.loads(path.read_text("utf-8"))["schedule"])
    return Schedule(
        Outage(row["unit"], int(row["start"] or 0), int(row["duration"]), row.get("task", "")) for row in _rows(path)
    )


def write_schedule(case: Case, schedule: Schedule, path: str | Path) -> None:
    _write(Path(path), schedule.to_records())
