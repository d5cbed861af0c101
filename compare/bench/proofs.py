"""The suites that measure proofs and bounds, for each exact solver and for the whole command."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import NamedTuple

from ...cases import load_case, write_case
from ...cases.generator import disturb_case, generate_weekly_case
from ...models import Case, Result
from ...models.bounds.reserves import water_filling_bound
from ...models.translation import to_problem
from ..results.comparison import Comparison
from ..results.figures import figure, percent
from .trials import Bench, Cell, Sheet, Trial, levelling_cases

ENGINES = ("mip", "cp")
FORMULATIONS = ("auto", "reduced", "plain")
SECONDS = 60  # the limit of every run
LIBRARIES = ("numba", "scipy.sparse", "pyomo.environ", "highspy", "ortools.sat.python.cp_model")
FIRST_RUN_CASE = "22unit"
DISTURBED_CASES = ("22unit", "32unit")
MOST_FLEETS = 2  # of each kind
FLEET_UNITS = 40
FLEET_OBJECTIVES = ("lvl", "ssr")


class CommandRun(NamedTuple):
    """What one `compare run` came to, and its wall time from the start of its process."""

    comparison: Comparison
    seconds: float


def proofs(bench: Bench) -> Sheet:
    """Each exact solver on the bundled cases. The textbook models stand beside the tightened."""
    limit = SECONDS * bench.scale
    title = f"Seconds to a proof, cold on one core, or the gap left after {limit:g} s"
    sheet = Sheet(title, ("case", "solver", "formulation", "best", "bound", "proven by", "seconds"))

    trials = []
    for case in levelling_cases():
        trials.append(Trial(case, "dp", SECONDS))
        for engine, formulation in product(ENGINES, FORMULATIONS):
            parameters = {"formulation": formulation}
            trials.append(Trial(case, engine, SECONDS, parameters=parameters))

    for trial, result in zip(trials, bench.measure(trials), strict=True):
        labels = (trial.case.name, trial.solver, trial.parameters.get("formulation"))
        sheet.rows.append(
            (*labels, result.objective, result.bound, result.proven_by, _seconds_or_gap(result))
        )
    return sheet


def commands(bench: Bench) -> Sheet:
    """The whole of `compare run` on the bundled cases, and once more with nothing compiled."""
    title = "Seconds for `compare run CASE --confirm 0`, or the gap left, on all cores"
    sheet = Sheet(title, ("case", "compiled", "proven by", "seconds"))

    with tempfile.TemporaryDirectory() as empty_cache:
        environment = {"NUMBA_CACHE_DIR": empty_cache}
        run = _run_command(bench, load_case(FIRST_RUN_CASE), environment=environment)
    sheet.rows.append((FIRST_RUN_CASE, "in this run", *_command_cells(run)))

    for case in levelling_cases():
        _run_command(bench, case)  # not measured: it fills the usual cache
        sheet.rows.append((case.name, "before", *_command_cells(_run_command(bench, case))))
    sheet.rows.append(("importing the libraries alone", None, None, _start_up_seconds()))
    return sheet


def confirmed(bench: Bench) -> Sheet:
    """The default `compare run`, whose engines go on from the optimum to proofs of their own."""
    title = "`compare run CASE`: each engine's seconds to its own proof, or the gap that it left"
    sheet = Sheet(title, ("case", *ENGINES, "whole command", "with --confirm 0"))
    for case in levelling_cases():
        first_proof = _run_command(bench, case)
        run = _run_command(bench, case, confirm=True)
        results = {result.solver: result for result in run.comparison.results}
        cells = [_seconds_or_gap(results.get(engine)) for engine in ENGINES]
        sheet.rows.append((case.name, *cells, run.seconds, first_proof.seconds))
    return sheet


def independent(bench: Bench) -> Sheet:
    """`compare run --independent`, in which no exact solver has help from another."""
    limit = SECONDS * bench.scale
    title = f"`compare run CASE --independent`: seconds to each proof, or the gap after {limit:g} s"
    solvers = ("dp", *ENGINES)
    sheet = Sheet(title, ("case", *solvers, "whole command"))
    for case in levelling_cases():
        run = _run_command(bench, case, "--independent")
        results = {result.solver: result for result in run.comparison.results}
        cells = [_seconds_or_gap(results.get(solver)) for solver in solvers]
        sheet.rows.append((case.name, *cells, run.seconds))
    return sheet


def disturbed(bench: Bench) -> Sheet:
    """Proofs on copies of bundled cases in which no two units are alike, beside the engines'."""
    limit = SECONDS * bench.scale
    title = f"Disturbed copies: seconds to a proof, or the gap left after {limit:g} s"
    alone = [f"{engine} alone" for engine in ENGINES]
    sheet = Sheet(title, ("case", "seed", "proven by", "compare run", *alone))
    for name, seed in product(DISTURBED_CASES, _fleet_seeds(bench)):
        case = disturb_case(load_case(name), seed=seed)
        run = _run_command(bench, case)
        baselines = map(_seconds_or_gap, _engines_alone(bench, case))
        sheet.rows.append((name, str(seed), *_command_cells(run), *baselines))
    return sheet


def bounds(bench: Bench) -> Sheet:
    """How near the bounds come to the best schedule on fleets that are too large to prove."""
    limit = SECONDS * bench.scale
    title = f"{FLEET_UNITS} units: from the best of `compare run` to each bound, after {limit:g} s"
    alone = [f"{engine} alone" for engine in ENGINES]
    sheet = Sheet(title, ("objective", "seed", "best", "compare run", "water-filling", *alone))
    for objective, seed in product(FLEET_OBJECTIVES, _fleet_seeds(bench)):
        case = generate_weekly_case(FLEET_UNITS, objective=objective, seed=seed)
        problem = to_problem(case)
        _, greatest_lost = problem.lost_range
        water_filling = float(water_filling_bound(problem, greatest_lost))
        comparison = _run_command(bench, case).comparison
        engine_bounds = [result.bound for result in _engines_alone(bench, case)]
        distances = [
            _distance(comparison.best, bound)
            for bound in (comparison.bound, water_filling, *engine_bounds)
        ]
        sheet.rows.append((objective, str(seed), comparison.best, *distances))
    return sheet


def _fleet_seeds(bench: Bench) -> range:
    """The seeds from which fleets are generated. `--seeds 1` halves the time."""
    return range(1, min(bench.seeds, MOST_FLEETS) + 1)


def _start_up_seconds() -> float:
    """The baseline of a command's time: a process that only imports the solvers' libraries."""
    began = time.monotonic()
    subprocess.run([sys.executable, "-c", f"import {', '.join(LIBRARIES)}"], check=True)
    return time.monotonic() - began


def _engines_alone(bench: Bench, case: Case) -> list[Result]:
    """The baselines: each engine on one core, cold, and without the dynamic programme."""
    return bench.measure([Trial(case, engine, SECONDS, use_dp=False) for engine in ENGINES])


def _run_command(
    bench: Bench,
    case: Case,
    *options: str,
    confirm: bool = False,
    environment: Mapping[str, str] | None = None,
) -> CommandRun:
    """Time `compare run` in a process of its own, as a user would start it.

    Args:
        bench: The benchmark, whose scale applies to the time limit.
        case: The case, which is handed over as a folder.
        options: Further options of the command.
        confirm: Whether the engines go on after the first proof, as they do by default.
        environment: Variables to set for the process.
    """
    package = __name__.removesuffix(".bench.proofs")
    options = (*options, "--time-limit", str(SECONDS * bench.scale))
    if not confirm:
        options += ("--confirm", "0")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "case"
        write_case(case, folder)
        began = time.monotonic()
        process = subprocess.run(
            [sys.executable, "-P", "-m", package, "run", str(folder), "--json", *options],
            capture_output=True,
            env={**os.environ, **(environment or {})},
            check=False,
        )
        seconds = time.monotonic() - began

    printed = json.loads(process.stdout or "{}")
    results = tuple(map(Result.from_dict, printed.get("results", [])))
    comparison = Comparison(case, results, first_proof=printed.get("proven_by"))
    if results:
        bench.announce(f"compare run {case.name}: {figure(comparison.best)}, {seconds:.1f} s")
    else:
        complaint = process.stderr.decode(errors="replace").strip()
        bench.announce(f"compare run {case.name} failed: {complaint}")
    return CommandRun(comparison, seconds)


def _command_cells(run: CommandRun) -> tuple[Cell, Cell]:
    """What proved the optimum, and the command's seconds or else how far it got."""
    comparison = run.comparison
    if not comparison.results:
        return None, "error"
    if comparison.proven:
        return comparison.proven_by, run.seconds
    return None, _gap_or_status(comparison.gap, comparison.status)


def _seconds_or_gap(result: Result | None) -> Cell:
    """The seconds that a solver took for its proof, or else how far it got."""
    if result is None:
        return None
    if result.status == "optimal":
        return result.seconds
    if result.ending == "declined":
        return "declined"
    return _gap_or_status(result.gap, result.status)


def _gap_or_status(gap: float | None, status: str) -> str:
    if gap is None:
        return status
    return f"gap {percent(gap)}"


def _distance(best: float | None, bound: float | None) -> float | None:
    """In the objective's own unit. It is negative if the bound is wrong."""
    if best is None or bound is None:
        return None
    return best - bound
