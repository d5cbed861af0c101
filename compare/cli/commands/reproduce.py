"""`compare reproduce`."""

from pathlib import Path
from typing import Any

import click

from ...study import run_study
from ...study.reproduction import (
    SEEDS,
    Effect,
    local_search_effects,
    reproduced_rows,
    reproduction_plan,
)
from ...study.tables import write_table
from ..console import Exit, say
from ..reproduction_display import print_reproduction
from ..study_display import exit_code
from ..study_options import where_to_run


@click.command("reproduce")
@click.option(
    "--seeds",
    type=click.IntRange(1, 10_000),
    default=SEEDS,
    show_default=True,
    help="Runs of each row.",
)
@click.option(
    "--cases", metavar="A,B", default="", help="Some of the chapter's four cases.  [default: all]"
)
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(path_type=Path),
    default="reproduction",
    show_default=True,
    help="Where the runs are stored, and resumed from.",
)
@where_to_run
def command(seeds: int, cases: str, out: Path, **where: Any) -> None:
    """Run the chapter's Tables 4-12, and print our figures beside its own."""
    plan = reproduction_plan(cases.replace(",", " ").split(), seeds)
    results = run_study(plan, out, progress=True, **where)
    rows = reproduced_rows(results)
    effects = list(local_search_effects(rows))
    records = [row.to_row() for row in rows]
    write_table(out / "tables.csv", list(records[0]), records)
    write_table(out / "local_search.csv", Effect._fields, (effect._asdict() for effect in effects))
    print_reproduction(rows, effects)
    code = exit_code(results)
    if failed := sum(row.failed for row in results.summary_rows):
        say(
            f"{failed:,} of the runs failed and are left out; runs.csv says why, and --retry-failed repeats them."
        )
        code = code or Exit.NOT_MET
    say(f"The runs and these tables are in {out}.")
    raise SystemExit(code)
