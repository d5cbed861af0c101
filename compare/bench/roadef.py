"""Instances of the ROADEF/EURO 2020 challenge, beside the textbook MIP and the colony alone."""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ...cases import load_case
from ...cases.roadef.generator import InstanceShape, write_instance
from ...models import Case, InputError, Result
from ..api import solve
from ..results.figures import figure, percent
from .trials import Bench, Cell, Sheet, Trial

SECONDS = 60
COLONY_SECONDS = 10
# Each with its seed. The last two have the size of the published A_08, but their resources have
# minimums and tighter limits, which makes them harder.
GENERATED = {
    "6_scenarios": (InstanceShape(20, 17, 6), 1),
    "1_scenario": (InstanceShape(40, 53, 1), 2),
    "600_scenarios_short": (InstanceShape(18, 17, 600, longest_work=2, slack=4), 5),
    "600_scenarios_long": (InstanceShape(18, 17, 600), 16),
}
OURS, TEXTBOOK, COLONY = "solve", "textbook MIP", "colony alone"
HEADERS = ("instance", "method", "status", "objective", "bound", "gap", "above best", "seconds")


def roadef(bench: Bench) -> Sheet:
    """`solve` on each instance, with its start-up, and then two baselines on one core each."""
    limit = SECONDS * bench.scale
    sheet = Sheet(f"ROADEF/EURO 2020 instances, with a limit of {limit:g} s", HEADERS)
    total_seconds = dict.fromkeys((OURS, TEXTBOOK), 0.0)
    for path in _instances(bench):
        results = _measure(bench, load_case(path))
        objectives = [result.objective for result in results.values()]
        best = min((each for each in objectives if each is not None), default=None)
        for method, result in results.items():
            sheet.rows.append((path.stem, method, *_cells(result, best)))
        for method in total_seconds:
            total_seconds[method] += results[method].seconds
    for method, seconds in total_seconds.items():
        sheet.rows.append(("all", method, None, None, None, None, None, seconds))
    return sheet


def _measure(bench: Bench, case: Case) -> dict[str, Result]:
    """Each method's result. The baselines go first, which leaves the colony compiled."""
    textbook, colony = bench.measure(
        [
            Trial(case, "mip", SECONDS, parameters={"formulation": "plain"}, use_dp=False),
            Trial(case, "aco", COLONY_SECONDS),
        ]
    )
    began = time.monotonic()
    ours = solve(case, time_limit=SECONDS * bench.scale)
    ours = replace(ours, seconds=time.monotonic() - began)
    bench.announce(f"{case.name} solve: {figure(ours.objective)}, {ours.seconds:.1f} s")
    return {OURS: ours, TEXTBOOK: textbook, COLONY: colony}


def _instances(bench: Bench) -> Iterator[Path]:
    """The JSON files of the benchmark's folder or, without one, generated instances."""
    if bench.instances is not None:
        paths = sorted(bench.instances.glob("*.json"))
        if not paths:
            raise InputError(f"{bench.instances} holds no instance; they are .json files")
        yield from paths
        return
    with tempfile.TemporaryDirectory() as folder:
        for name, (shape, seed) in GENERATED.items():
            path = Path(folder) / f"{name}.json"
            write_instance(path, shape, seed)
            yield path


def _cells(result: Result, best: float | None) -> list[Cell]:
    """A method's outcome, with the digits to which the challenge's values are published."""
    gap = above_best = None
    if result.objective and result.bound is not None:
        gap = percent(100 * (result.objective - result.bound) / abs(result.objective))
    if result.objective is not None and best:
        above_best = percent(100 * (result.objective - best) / abs(best))
    figures = [_in_full(result.objective), _in_full(result.bound)]
    return [result.status, *figures, gap, above_best, result.seconds]


def _in_full(value: float | None) -> str | None:
    return None if value is None else f"{value:,.6f}"
