"""The time to a proof: for each exact solver and formulation, and for the whole command."""

import json
import os
import subprocess
import sys
import tempfile
import time

from ...cases import bundled_cases, load_case
from ...models import Result
from ..results.verdict import percent
from .trials import Bench, Cell, Sheet, Trial

FORMULATIONS = ("auto", "reduced", "plain")
SECONDS = 90


def _proof(result: Result) -> Cell:
    if result.status == "optimal":
        return result.seconds
    return result.status if result.gap is None else f"gap {percent(result.gap)}"


def proofs(bench: Bench) -> Sheet:
    title = (
        f"Seconds to a proof, cold on one core, or the gap left after {SECONDS * bench.scale:g} s"
    )
    sheet = Sheet(title, ("case", "solver", *FORMULATIONS))
    pairs = [(load_case(name), solver) for name in bundled_cases() for solver in ("mip", "cp")]
    trials = [
        Trial(*pair, SECONDS, parameters={"formulation": name})
        for pair in pairs
        for name in FORMULATIONS
    ]
    results = iter(bench.measure(trials))
    sheet.rows.extend(
        (case.name, solver, *(_proof(next(results)) for _ in FORMULATIONS))
        for case, solver in pairs
    )
    return sheet


def commands(bench: Bench) -> Sheet:
    sheet = Sheet(
        "The whole of `compare run CASE` with its defaults, on all cores",
        ("case", "compiled", "status", "seconds"),
    )
    with tempfile.TemporaryDirectory() as empty_cache:
        runs = [
            ("22unit", {"NUMBA_CACHE_DIR": empty_cache}),
            *((name, {}) for name in bundled_cases()),
        ]
        for name, environment in runs:
            began = time.monotonic()
            command = [
                sys.executable,
                "-P",
                "-m",
                __name__.removesuffix(".bench.proofs"),
                "run",
                name,
                "--json",
            ]
            printed = subprocess.run(
                command, capture_output=True, env=os.environ | environment, check=False
            ).stdout
            status = json.loads(printed)["status"] if printed else "error"
            sheet.rows.append(
                (name, "in this run" if environment else "before", status, time.monotonic() - began)
            )
    return sheet
