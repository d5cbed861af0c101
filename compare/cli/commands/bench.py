"""`compare bench`."""

import json
import platform
from dataclasses import asdict
from pathlib import Path

import click

from ....cases.atomic import write_atomically
from ....models.text import number
from ...bench import heuristics, proofs
from ...bench.trials import Bench, Cell
from ...results.storage import check_writable
from ...runner.pool import available_cores
from ...study.versions import installed_versions
from ..console import say, say_json
from ..display import say_table
from ..options import json_option

SUITES = {
    "optimum": heuristics.optimum,
    "fleets": heuristics.fleets,
    "sizes": heuristics.sizes,
    "threads": heuristics.threads,
    "proofs": proofs.proofs,
    "commands": proofs.commands,
}


@click.command("bench")
@click.argument("suites", nargs=-1, type=click.Choice(list(SUITES)))
@click.option(
    "--seeds",
    type=click.IntRange(1),
    default=20,
    show_default=True,
    help="For the colony; a baseline gets a quarter.",
)
@click.option(
    "--scale",
    type=click.FloatRange(0.001, 1000),
    default=1.0,
    show_default=True,
    help="Multiplies every time limit.",
)
@click.option(
    "--jobs", type=click.IntRange(1), help="One-core runs at a time.  [default: all cores]"
)
@click.option(
    "--out",
    type=click.Path(path_type=Path, dir_okay=False),
    help="Also write the tables to this JSON file.",
)
@json_option
def command(
    suites: tuple[str, ...],
    seeds: int,
    scale: float,
    jobs: int | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Measure the solvers beside their baselines. All the suites take about half an hour on two cores."""
    if out:
        check_writable(out.parent)
    bench = Bench(seeds, scale, jobs or available_cores())
    machine = f"{platform.machine()}, {available_cores()} cores, {platform.system()}"
    sheets: dict[str, object] = {}
    document = {
        "format": 1,
        "machine": machine,
        "versions": dict(installed_versions()),
        "suites": sheets,
    }
    for name in suites or SUITES:
        sheet = SUITES[name](bench)
        sheets[name] = asdict(sheet)
        if out:
            write_atomically(out, json.dumps(document, indent=1) + "\n")
        if not as_json:
            say(sheet.title)
            say_table(sheet.headers, ([_text(cell) for cell in row] for row in sheet.rows))
            say()
    if as_json:
        say_json(document)


def _text(cell: Cell) -> str:
    if cell is None or isinstance(cell, str):
        return cell or "-"
    return number(cell, 0) if cell >= 100 else f"{cell:.3g}"
