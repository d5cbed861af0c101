"""`compare solve`."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from ....cases import load_case, write_schedule
from ....cases.atomic import write_atomically
from ....cases.layouts import CASE_TABLES
from ....models import Case, InputError, evaluate
from ...api import SOLVE_SECONDS, solve_case
from ...results.comparison import Comparison
from ...results.storage import check_writable, save_results
from ..console import note, say_json
from ..display import (
    exit_code,
    risk_of,
    say_heading,
    say_moves,
    say_outcome,
    say_schedule,
    say_score,
)
from ..options import one_schedule_options, solving_options
from ..progress import LiveProgress

SUFFIXES = (".csv", ".xlsx", ".json", ".html")


@click.command("solve")
@click.argument("source", metavar="CASE")
@one_schedule_options
@solving_options(SOLVE_SECONDS)
def command(source: str, **options: Any) -> None:
    """Find one schedule, with its certified gap."""
    solve_and_show(load_case(source), source, **options)


def solve_and_show(
    case: Case,
    source: str,
    solver: str,
    seed: int,
    out: Path | None,
    time_limit: float | None,
    threads: int | None,
    parameters: dict[str, str],
    as_json: bool,
) -> None:
    if out:
        _check_out(out, Path(source))
    with LiveProgress() as progress:
        result, comparison = solve_case(
            case, solver, seed, time_limit, threads, parameters, progress
        )
    schedule = result.schedule
    score = None if schedule is None else evaluate(case, schedule)
    # On a large fleet the risk takes seconds, which someone who pressed Ctrl-C does not want to wait.
    risk = None if comparison.interrupted else risk_of(case, schedule)
    document = result.to_dict() | {
        "case": case.name,
        "verdict": comparison.verdict,
        "why_not": list(comparison.why_not),
        "ways_out": list(comparison.ways_out),
        "risk": risk.to_dict() if risk else None,
    }
    if case.replan:
        document["moved"] = list(score.moved) if score else None
    if as_json:
        say_json(document)
    else:
        say_heading(case)
        if schedule is not None and score:
            say_schedule(case, schedule)
            say_score(case, score, risk)
            if case.replan:
                say_moves(case, schedule, score)
        say_outcome(comparison)
    if out:
        _write(out, comparison, document)
    sys.exit(exit_code(comparison))


def _is_folder(out: Path) -> bool:
    return out.is_dir() or not out.suffix


def _check_out(out: Path, source: Path) -> None:
    if not _is_folder(out) and out.suffix.lower() not in SUFFIXES:
        raise InputError(
            f"--out {out}: give a folder, or a file that ends in {', '.join(SUFFIXES)}"
        )
    tables = [layout.name for layout in CASE_TABLES]
    beside_case = (
        out.resolve().parent == (source.parent if source.suffix == ".toml" else source).resolve()
    )
    if out.is_file() and (
        out.resolve() == source.resolve() or (beside_case and out.stem.lower() in tables)
    ):
        raise InputError(f"--out {out} would overwrite the case itself; choose another name")
    check_writable(out if _is_folder(out) else out.parent)


def _write(out: Path, comparison: Comparison, document: dict[str, Any]) -> None:
    if _is_folder(out):
        save_results(comparison, out)
    elif out.suffix.lower() == ".json":
        write_atomically(out, json.dumps(document, indent=1) + "\n")
    elif out.suffix.lower() == ".html":
        from ...report import write_report

        write_report(comparison, out)
    elif comparison.schedule is not None:
        write_schedule(comparison.case, comparison.schedule, out)
    else:
        note(f"There is no schedule, so {out} was not written.")
        return
    note(f"Wrote {out}.")
