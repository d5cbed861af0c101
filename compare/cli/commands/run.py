"""`compare run`."""

import sys
from dataclasses import replace
from pathlib import Path

import click

from ....models import InputError
from ...api import BACK_ENDS, RUN_SECONDS, SEEDS, run_contest
from ...results.comparison import Comparison
from ...results.storage import check_writable, save_results
from ...results.verdict import percent
from ..console import Exit, note, say_json
from ..display import exit_code, say_comparison
from ..options import solving_options
from ..progress import LiveProgress


@click.command("run")
@click.argument("case")
@click.option(
    "--solvers",
    default=",".join(BACK_ENDS),
    show_default=True,
    help="Also aco-eas, aco-mmas, greedy, anneal, or module:name.",
)
@click.option("--seeds", type=int, default=SEEDS, show_default=True, help="Runs of each heuristic.")
@click.option("--independent", is_flag=True, help="Run each exact solver cold, and to its own end.")
@click.option(
    "--max-gap",
    type=float,
    metavar="PERCENT",
    help="Exit 1 unless every heuristic's best is certified within this gap.",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write results, schedules and report.html.",
)
@solving_options(RUN_SECONDS)
def command(
    case: str,
    solvers: str,
    seeds: int,
    independent: bool,
    max_gap: float | None,
    out: Path | None,
    time_limit: float | None,
    threads: int | None,
    parameters: dict[str, str],
    as_json: bool,
) -> None:
    """Run the solvers on a case, and say how far the colony is from the optimum."""
    if max_gap is not None and not max_gap >= 0:
        raise InputError(f"--max-gap must be a percentage of 0 or more, not {max_gap}")
    contest = run_contest(case, solvers, seeds, time_limit, independent, threads, parameters)
    if out:
        check_writable(out)
    with LiveProgress() as progress:
        comparison = replace(contest, progress=progress).hold()
    if as_json:
        say_json(comparison.to_dict())
    else:
        say_comparison(comparison)
    if out:
        save_results(comparison, out)
        note(f"Wrote {out / 'report.html'}, with the results and schedules beside it.")
    code = exit_code(comparison)
    if code == Exit.DONE and max_gap is not None:
        heuristics = [solver.name for solver in contest.solvers if not solver.exact]
        code = _gate(comparison, heuristics, max_gap)
    sys.exit(code)


def _gate(comparison: Comparison, heuristics: list[str], max_gap: float) -> Exit:
    gaps = {each.solver: each.gap for each in comparison.summaries if each.solver in heuristics}
    missed = {
        name: gap
        for name, gap in (gaps or {"the best schedule": comparison.gap}).items()
        if gap is None or gap > max_gap
    }
    for name, gap in missed.items():
        has = "no certified gap" if gap is None else f"a gap of {percent(gap)}"
        note(f"--max-gap {max_gap:g}% missed: {name} has {has}.")
    return Exit.NOT_MET if missed else Exit.DONE
