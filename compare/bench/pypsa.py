"""Planning for the least production cost, beside PyPSA's own maintenance scheduling.

One fleet and one year are written as a PyPSA network with weekly, daily and hourly snapshots. Each
tool gets the same folder, runs in a process of its own from reading it to its answer, and is held
to the same time and memory. PyPSA may begin an outage in any snapshot and ppmso only with a period,
so the two optima are the same only where the snapshots are weeks. The last rows have the fleet in
three linked areas. They have no storage, which PyPSA would carry from one week to the next.
"""

import importlib.util
import json
import math
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain, cycle, pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from ...cases import load_case
from ...cases.tables.files import render_delimited
from ...cases.tables.grid import Value
from ...models import Case, Mode, Task, Unit
from ...models.chronology import Chronology
from ...models.system import PERIOD_DAYS
from ...models.text import counted
from .trials import Bench, Cell, Sheet

SECONDS = 90
MEMORY_MB = 4_000  # or half of what the machine has free, if that is less
RESOLUTIONS = {"weekly": 168, "daily": 24, "hourly": 1}
AREAS = (1, 3)
_LINK_SHARE = 0.08  # of the peak load, which each link carries
_SHARE_FOR_SEARCH = 2 / 3  # of SECONDS; the rest is for reading the network and building a model
_HEADERS = ("areas", "snapshots", "tool", "status", "cost", "bound", "seconds", "peak MB")
# The capacity, cost and weeks of maintenance of each kind of unit.
_KINDS = ((400, 9, 6), (350, 23, 4), (155, 26, 3), (200, 31, 2), (75, 45, 2), (50, 110, 1))

_PYPSA_SCRIPT = """
import json, sys
import pypsa
network = pypsa.Network(sys.argv[1])
options = {"mip_rel_gap": 0, "time_limit": float(sys.argv[2]), "output_flag": False}
_, status = network.optimize(solver_name="highs", solver_options=options)
info = network.model.solver_model.getInfo()
answer = {"status": status, "objective": info.objective_function_value}
print("\\n" + json.dumps(answer | {"bound": info.mip_dual_bound}))
"""
_PPMSO_SCRIPT = """
import json, sys
from pathlib import Path
from ppmso.cases.importing.options import ImportOptions
from ppmso.cases.pypsa.case import import_network
from ppmso.compare import solve
case = import_network("network", Path(sys.argv[1]), {}, ImportOptions()).case
result = solve(case, time_limit=float(sys.argv[2]))
print(json.dumps({"status": result.status, "objective": result.objective, "bound": result.bound},
                 default=float))
"""


class CappedRun(NamedTuple):
    """How a process ended: its last line of output as JSON, or else why there is none."""

    answer: dict[str, Any]
    seconds: float
    peak_mb: float


def beside_pypsa(bench: Bench) -> Sheet:
    """Both tools at each resolution, on the benchmark's case with costs or a generated one."""
    case = _fleet(bench.cost_case)
    limit = SECONDS * bench.scale
    memory_mb = min(MEMORY_MB, psutil.virtual_memory().available // 2_000_000)
    scripts = {"ppmso": _PPMSO_SCRIPT, "PyPSA": _PYPSA_SCRIPT}
    sheet = Sheet(
        f"Least production cost of {len(case.units)} units, from reading the network to the "
        f"answer, within {limit:g} s and {memory_mb:,} MB",
        _HEADERS,
    )
    for areas, (resolution, hours) in product(AREAS, RESOLUTIONS.items()):
        if case.readings is None or hours % case.readings.hours:
            continue  # finer than the network's own snapshots
        with tempfile.TemporaryDirectory() as folder:
            size: list[Cell] = [areas, write_network(case, hours, Path(folder), areas)]
            for tool, script in scripts.items():
                if tool == "PyPSA" and importlib.util.find_spec("pypsa") is None:
                    sheet.rows.append([*size, tool, "not installed", None, None, None, None])
                    continue
                run = run_capped([script, folder, str(limit * _SHARE_FOR_SEARCH)], limit, memory_mb)
                ending = f"{run.answer['status']}, {run.seconds:.1f} s"
                bench.announce(f"{tool} {resolution}, {counted(areas, 'area')}: {ending}")
                sheet.rows.append([*size, tool, *_cells(run)])
    return sheet


def _cells(run: CappedRun) -> list[Cell]:
    figures: list[Cell] = []
    for name in ("objective", "bound"):
        value = run.answer.get(name)
        if value is not None and not math.isfinite(value):
            value = None
        figures.append(value)
    return [run.answer["status"], *figures, run.seconds, run.peak_mb]


def _fleet(path: Path | None) -> Case:
    """The user's case, which must have what a production cost needs; or a generated one."""
    if path is None:
        return generate_hourly_case()
    return replace(load_case(path), objective="production_cost")


def generate_hourly_case(units: int = 72, weeks: int = 52, seed: int = 1) -> Case:
    """A thermal fleet, and an hourly load with a summer peak at 80% of its capacity."""
    rng = random.Random(seed)
    fleet = []
    tasks = []
    for index in range(units):
        capacity, cost, duration = _KINDS[index % len(_KINDS)]
        name = f"G{index + 1}"
        own_cost = Fraction(round(cost * rng.uniform(90, 110)), 100)
        fleet.append(Unit(name, Fraction(capacity), marginal_cost=own_cost))
        tasks.append(Task(name, name, (Mode(duration),)))
    peak = 0.8 * float(sum(unit.capacity_mw for unit in fleet))
    by_week = []
    for week in range(weeks):
        season = 0.8 - 0.15 * math.cos(2 * math.pi * week / weeks) + rng.uniform(0, 0.05)
        daily = [0.78 - 0.2 * math.cos(2 * math.pi * (hour - 3) / 24) for hour in range(168)]
        loads = [peak * season * (share + rng.uniform(0, 0.02)) for share in daily]
        by_week.append(tuple(Fraction(round(load)) for load in loads))
    readings = Chronology(tuple(by_week))
    return Case(
        "generated",
        tuple(fleet),
        tuple(tasks),
        readings.peaks_mw,
        "production_cost",
        period="week",
        chronology=readings,
    )


def write_network(case: Case, hours: int, folder: Path, areas: int = 1) -> int:
    """Write the case as a network, with each snapshot's mean net load.

    Several areas lie in a row. They are dealt the units in turn, and share the load as they share
    the capacity. The cheap units are then unevenly spread, so the links fill up.

    Returns:
        The number of snapshots, each of which lasts `hours`.
    """
    assert case.readings is not None and case.period is not None
    net = case.readings.net_load()
    readings = list(chain.from_iterable(net.by_period))
    each = int(hours / case.readings.hours)
    loads = [
        round(sum(readings[first : first + each]) * net.step / each, 1)
        for first in range(0, len(readings), each)
    ]
    columns = ["maintainable", "maintenance_duration", "maintenance_events", "maintenance_pu"]
    generators: list[Sequence[Value]] = [["name", "bus", "p_nom", "marginal_cost", *columns]]
    buses = [f"bus {area + 1}" for area in range(areas)]
    capacities = dict.fromkeys(buses, 0.0)
    for unit, bus in zip(case.units, cycle(buses)):
        capacities[bus] += float(unit.capacity_mw)
        tasks = [task for task in case.tasks if task.unit == unit.name]
        maintenance: list[Value] = ["False", 0, 1, 1]
        if tasks:
            duration = tasks[0].duration * 24 * PERIOD_DAYS[case.period]
            share_out = (tasks[0].outage_mw or unit.capacity_mw) / unit.capacity_mw
            maintenance = ["True", duration, len(tasks), share_out]
        generators.append([unit.name, bus, unit.capacity_mw, unit.marginal_cost, *maintenance])
    generators += [
        [f"shedding at {bus}", bus, max(loads), case.value_of_lost_load, "False", 0, 1, 1]
        for bus in buses
    ]
    shares = [mw / sum(capacities.values()) for mw in capacities.values()]
    by_bus: list[Sequence[Value]] = [
        [index, *(round(float(mw) * share, 1) for share in shares)]
        for index, mw in enumerate(loads)
    ]
    link_mw = round(_LINK_SHARE * max(loads))
    links: list[Sequence[Value]] = [
        [f"{start} to {end}", start, end, link_mw, -1] for start, end in pairwise(buses)
    ]
    tables: dict[str, list[Sequence[Value]]] = {
        "buses": [["name"], *([bus] for bus in buses)],
        "generators": generators,
        "links": [["name", "bus0", "bus1", "p_nom", "p_min_pu"], *links],
        "loads": [["name", "bus"], *([bus, bus] for bus in buses)],
        "loads-p_set": [["", *buses], *by_bus],
        "snapshots": [
            ["", "snapshot", "objective", "stores", "generators"],
            *([index, index, hours, hours, hours] for index in range(len(loads))),
        ],
    }
    for name, rows in tables.items():
        if len(rows) > 1:
            (folder / f"{name}.csv").write_bytes(render_delimited(rows))
    return len(loads)


def run_capped(arguments: Sequence[str], seconds: float, memory_mb: float) -> CappedRun:
    """Run a Python script, and stop it and its children at either cap."""
    began = time.monotonic()
    peak_mb = 0.0
    failure = "failed"
    with tempfile.TemporaryFile() as output:
        command = [sys.executable, "-c", *arguments]
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        try:
            while process.poll() is None:
                peak_mb = max(peak_mb, _resident_mb(process))
                if peak_mb > memory_mb:
                    failure = "out of memory"
                    break
                if time.monotonic() - began > seconds:
                    failure = "out of time"
                    break
                time.sleep(0.02)
        finally:
            _stop(process)
        elapsed = time.monotonic() - began
        output.seek(0)
        lines = output.read().splitlines()
    if process.returncode or not lines:
        return CappedRun({"status": failure}, elapsed, peak_mb)
    return CappedRun(json.loads(lines[-1]), elapsed, peak_mb)


def _family(process: psutil.Popen) -> list[psutil.Process]:
    """A process and those that it has started, as far as they still run."""
    try:
        return [*process.children(recursive=True), process]
    except psutil.NoSuchProcess:
        return []


def _resident_mb(process: psutil.Popen) -> float:
    total = 0
    for member in _family(process):
        with suppress(psutil.NoSuchProcess):
            total += member.memory_info().rss
    return total / 1e6


def _stop(process: psutil.Popen) -> None:
    if process.poll() is None:
        for member in _family(process):
            with suppress(psutil.NoSuchProcess):
                member.kill()
        process.wait()
