"""`compare bench`: measure the solvers beside their baselines."""

import json
import platform
from dataclasses import asdict
from pathlib import Path

import click

from ....cases.output import check_output, write_output
from ....models.machine import available_cores
from ....models.text import number
from ...bench.suites import SUITES
from ...bench.trials import Bench, Cell, Sheet
from ...study.runner import installed_versions
from ..console import note, say, say_json, say_prose, say_table
from ..options import (
    json_option,
)

BENCH_FORMAT = 1
TABLE_WIDTH = 240  # more than any suite needs


@click.command("bench")
@click.argument("suites", nargs=-1, type=click.Choice(list(SUITES)))
@click.option(
    "--seeds",
    type=click.IntRange(1),
    default=8,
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
    "--instances",
    type=click.Path(path_type=Path, exists=True, file_okay=False),
    help="A folder of ROADEF/EURO 2020 instances.  [default: generated ones]",
)
@click.option(
    "--cost-case",
    type=click.Path(path_type=Path, exists=True),
    help="A case with hourly load and marginal costs.  [default: a generated one]",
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
    instances: Path | None,
    cost_case: Path | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Measure the solvers beside their baselines.

    With no suite named, all of them run, which takes a long while.
    """
    if out:
        check_output(out)
    cores = available_cores()
    bench = Bench(seeds, scale, jobs or cores, note, instances, cost_case)
    sheets: dict[str, object] = {}
    document = {
        "format": BENCH_FORMAT,
        "machine": f"{platform.machine()}, {cores} cores, {platform.system()}",
        "versions": dict(installed_versions()),
        "suites": sheets,
    }
    for name in suites or SUITES:
        sheet = SUITES[name](bench)
        sheets[name] = asdict(sheet)
        if out:  # after every suite, so that Ctrl-C loses only the one under way
            out = write_output(out, json.dumps(document, indent=1) + "\n")
        if not as_json:
            _say_sheet(sheet)
    if as_json:
        say_json(document)


def _say_sheet(sheet: Sheet) -> None:
    say_prose(sheet.title)
    rows = [list(map(_cell_text, row)) for row in sheet.rows]
    say_table(sheet.headers, rows, width=TABLE_WIDTH)
    say()


def _cell_text(cell: Cell) -> str:
    """Text as it is, and a figure with four significant digits or as a whole number."""
    if cell is None or isinstance(cell, str):
        return cell or "-"
    if abs(cell) >= 1000:
        return number(cell, 0)
    return f"{cell:.4g}"
