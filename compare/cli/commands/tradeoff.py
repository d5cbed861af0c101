"""The command `tradeoff`."""

import sys
import time
from pathlib import Path
from typing import Any

import click

from ....cases.output import uninterrupted
from ....models.text import counted
from ...api import POINTS, TRADEOFF_SECONDS, tradeoff
from ...report.tradeoff import JSON_NAME, plan_name, save_tradeoff
from ...results.tradeoff import Tradeoff
from ..console import Exit, Invocation, note, say, say_json, say_prose
from ..display import exit_code, say_table, say_title, say_verdict
from ..options import Destination, running_options

_FILES_SECONDS = 2.0  # most of it for loading matplotlib


@click.command("tradeoff")
@click.argument("source", metavar="CASE")
@click.option(
    "--between",
    nargs=2,
    required=True,
    metavar="A B",
    help="Two objectives, such as production_cost eue.",
)
@click.option("--points", type=int, default=POINTS, show_default=True, help="The most plans.")
@click.option("--seed", type=int, default=1, show_default=True)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write each plan, the table and the plot.",
)
@running_options(TRADEOFF_SECONDS)
def tradeoff_command(
    source: str, between: tuple[str, str], out: Path | None, as_json: bool, **options: Any
) -> None:
    """Find the plans between the best of one measure and the best of another."""
    if out:
        Destination(out, source).check_folder([JSON_NAME, plan_name(1)])
    began = click.get_current_context().ensure_object(Invocation).began
    overhead = time.monotonic() - began + (_FILES_SECONDS if out else 0.0)

    def show_progress(so_far: Tradeoff) -> None:
        plans = counted(len(so_far.points), "plan")
        note(f"{time.monotonic() - began:.0f} s: {plans} so far; Ctrl-C keeps what there is")

    found = tradeoff(source, between, progress=show_progress, overhead=overhead, **options)
    for error in found.errors:
        note(f"error in {error}")
    try:
        if as_json:
            say_json(found.to_dict())
        else:
            _say_tradeoff(found)
    finally:  # a closed pipe must not cost the user the files
        if out:
            with uninterrupted():
                save_tradeoff(found, out)
            note(f"Wrote {out / JSON_NAME}{_beside_it(found, source, out)}")
    sys.exit(_exit_code(found))


def _say_tradeoff(found: Tradeoff) -> None:
    say_title(found.case)
    say()
    if found.failure:
        say_verdict(found.failure)
        return
    say_table(*found.table())
    say()
    say_prose(found.verdict)


def _beside_it(found: Tradeoff, source: str, out: Path) -> str:
    if not found.points:
        return "."
    return f", with the plot and each plan. To open one: compare edit {source} {out / plan_name(1)}"


def _exit_code(found: Tradeoff) -> Exit:
    if found.failure:
        return exit_code(found.failure)
    if found.contradictions:
        return Exit.CONTRADICTION
    return Exit.INTERRUPTED if found.interrupted else Exit.DONE
