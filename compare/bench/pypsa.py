"""Planning for the least production cost, beside PyPSA's own maintenance scheduling.

One fleet and one year are written as a PyPSA network with weekly, daily and hourly snapshots. Each
tool gets the same folder, runs in a process of its own from reading it to its answer, and is held
to the same time and memory. PyPSA may begin an outage in any snapshot and ppmso only with a period,
so the two optima are the same only where the snapshots are weeks. The last rows have the fleet in
three linked areas. They have no storage, which PyPSA would carry from one week to the next.
"""

import importlib.util
import math
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, cycle, pairwise, product
from pathlib import Path

import psutil

from ...cases import load_case
from ...cases.tables.files import render_delimited
from ...cases.tables.grid import Value
from ...models import Case
from ...models.system import PERIOD_DAYS
from ...models.text import counted
from .fleets import generate_hourly_case
from .trials import Bench, CappedRun, Cell, Sheet, run_capped

SECONDS = 90
MEMORY_MB = 4_000  # or half of what the machine has free, if that is less
RESOLUTIONS = {"weekly": 168, "daily": 24, "hourly": 1}
AREAS = (1, 3)
_LINK_SHARE = 0.08  # of the peak load, which each link carries
_SHARE_FOR_SEARCH = 2 / 3  # of SECONDS; the rest is for reading the network and building a model
_HEADERS = ("areas", "snapshots", "tool", "status", "cost", "bound", "seconds", "peak MB")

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
