"""The suites that measure proofs and bounds, for each exact solver and for the whole command."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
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
SECONDS = 60  # the limit of a run
FLEET_SECONDS = 120
LIBRARIES = ("numba", "scipy.sparse", "pyomo.environ", "highspy", "ortools.sat.python.cp_model")
FIRST_RUN_CASE = "22unit"
CACHE_VARIABLE = "NUMBA_CACHE_DIR"
DISTURBED_CASES = ("22unit", "32unit")
MOST_FLEETS = 2  # of each kind
PROVABLE_UNITS, HARD_UNITS = 40, 60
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
    """The whole of `compare run` on the bundled cases, and once more with nothing compiled.

    By default the engines go on from the optimum to proofs of their own. `--confirm 0` does not.
    """
    title = "Seconds for `compare run CASE` and for each engine's own proof, or the gap left"
    sheet = Sheet(title, ("case", "proven by", "with --confirm 0", *ENGINES, "whole command"))
    not_run = [None] * (len(ENGINES) + 1)

    with tempfile.TemporaryDirectory() as empty_cache:
        environment = {CACHE_VARIABLE: empty_cache}
        run = _run_command(bench, load_case(FIRST_RUN_CASE), environment=environment)
    sheet.rows.append((f"{FIRST_RUN_CASE}, nothing compiled", *_command_cells(run), *not_run))

    for case in levelling_cases():
        _run_command(bench, case)  # not measured: it fills the usual cache
        first_proof = _command_cells(_run_command(bench, case))
        run = _run_command(bench, case, confirm=True)
        sheet.rows.append((case.name, *first_proof, *_solver_cells(run, ENGINES), run.seconds))
    sheet.rows.append(("importing the libraries alone", None, _start_up_seconds(), *not_run))
    return sheet


def independent(bench: Bench) -> Sheet:
    """`compare run --independent`, in which no exact solver has help from another."""
    limit = SECONDS * bench.scale
    title = f"`compare run CASE --independent`: seconds to each proof, or the gap after {limit:g} s"
    solvers = ("dp", *ENGINES)
    sheet = Sheet(title, ("case", *solvers, "whole command"))
    for case in levelling_cases():
        run = _run_command(bench, case, "--independent")
        sheet.rows.append((case.name, *_solver_cells(run, solvers), run.seconds))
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
        trials = [Trial(case, engine, SECONDS, use_dp=False) for engine in ENGINES]
        baselines = map(_seconds_or_gap, bench.measure(trials))
        sheet.rows.append((name, str(seed), *_command_cells(run), *baselines))
    return sheet


def bounds(bench: Bench) -> Sheet:
    """Weekly fleets at and beyond the edge of a proof. Water-filling is the bound's baseline."""
    limit = FLEET_SECONDS * bench.scale
    title = f"`compare run` for {limit:g} s: its proof, or how far its best is from each bound"
    headers = ("units", "objective", "seed", "best", "proven by", "seconds")
    sheet = Sheet(title, (*headers, "to its bound", "to water-filling"))
    fleets = [(PROVABLE_UNITS, 1), *((HARD_UNITS, seed) for seed in _fleet_seeds(bench))]
    for (units, seed), objective in product(fleets, FLEET_OBJECTIVES):
        case = generate_weekly_case(units, objective=objective, seed=seed)
        water_filling = float(water_filling_bound(to_problem(case), most_lost=0))
        run = _run_command(bench, case, seconds=FLEET_SECONDS)
        best = run.comparison.best
        distances = [_distance(best, bound) for bound in (run.comparison.bound, water_filling)]
        sheet.rows.append((units, objective, str(seed), best, *_command_cells(run), *distances))
    return sheet


def _fleet_seeds(bench: Bench) -> range:
    """The seeds from which fleets are generated. `--seeds 1` halves the time."""
    return range(1, min(bench.seeds, MOST_FLEETS) + 1)


def _start_up_seconds() -> float:
    """The baseline of a command's time: a process that only imports the solvers' libraries."""
    began = time.monotonic()
    subprocess.run([sys.executable, "-c", f"import {', '.join(LIBRARIES)}"], check=True)
    return time.monotonic() - began


def _run_command(
    bench: Bench,
    case: Case,
    *options: str,
    seconds: float = SECONDS,
    confirm: bool = False,
    environment: Mapping[str, str] | None = None,
) -> CommandRun:
    """Time `compare run` in a process of its own, as a user would start it.

    Args:
        bench: The benchmark, whose scale applies to the time limit.
        case: The case, which is handed over as a folder.
        options: Further options of the command.
        seconds: The time limit.
        confirm: Whether the engines go on after the first proof, as they do by default.
        environment: Variables to set for the process.
    """
    package = __name__.removesuffix(".bench.proofs")
    options = (*options, "--time-limit", str(seconds * bench.scale))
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
        elapsed = time.monotonic() - began

    printed = json.loads(process.stdout or "{}")
    results = tuple(map(Result.from_dict, printed.get("results", [])))
    comparison = Comparison(case, results, first_proof=printed.get("proven_by"))
    if results:
        bench.announce(f"compare run {case.name}: {figure(comparison.best)}, {elapsed:.1f} s")
    else:
        complaint = process.stderr.decode(errors="replace").strip()
        bench.announce(f"compare run {case.name} failed: {complaint}")
    return CommandRun(comparison, elapsed)


def _command_cells(run: CommandRun) -> tuple[Cell, Cell]:
    """What proved the optimum, and the command's seconds or else how far it got."""
    comparison = run.comparison
    if not comparison.results:
        return None, "error"
    if comparison.proven:
        return comparison.proven_by, run.seconds
    return None, _gap_or_status(comparison.gap, comparison.status)


def _solver_cells(run: CommandRun, solvers: Sequence[str]) -> list[Cell]:
    """How each of some solvers fared in a command."""
    results = {result.solver: result for result in run.comparison.results}
    return [_seconds_or_gap(results.get(solver)) for solver in solvers]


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
