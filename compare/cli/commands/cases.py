"""The commands that hand out a case: to begin with, or for another tool."""

import shlex
from datetime import date
from pathlib import Path

import click

from ....cases import load_case, read_schedule, write_case
from ....cases.generator import generate_case, starter_case
from ....cases.loading import bundled_cases, load_bundled
from ....cases.output import write_output
from ....models import DeclinedError, InputError, evaluate
from ....models.text import counted
from ..console import console, note, say
from ..options import PATH, Destination, case_argument, out_option, seed_option


@click.command("cases")
def cases_command() -> None:
    """List the bundled cases."""
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    table.add_column("case", no_wrap=True)
    table.add_column("units", justify="right")
    table.add_column("periods", justify="right")
    table.add_column("objective")
    table.add_column("title")
    for case in map(load_bundled, bundled_cases()):
        units, periods = str(len(case.units)), str(case.periods)
        table.add_row(case.name, units, periods, case.objective_name, case.title)
    console().print(table)


@click.command("new")
@click.argument("path", type=PATH)
@click.option("--from", "source", metavar="CASE", help="Copy this case instead of a small example.")
def new_command(path: Path, source: str | None) -> None:
    """Write a case to start from, as a folder or an .xlsx workbook.

    It has every table and column, the unused ones empty. Nothing is overwritten.
    """
    case = starter_case(date.today().year + 1)
    if source is not None:
        case = load_case(source)
    write_case(case, path, blanks=True)
    next_step = f"compare solve {shlex.quote(str(path))}"
    say(f"Wrote {path}. Put in your own units and load, then run: {next_step}")


@click.command("generate")
@click.argument("path", type=PATH, required=False)
@click.option("--units", type=int, default=100, show_default=True)
@click.option(
    "--periods", type=int, default=365, show_default=True, help="The periods that make up one year."
)
@click.option(
    "--tightness", type=float, default=0.5, show_default=True, help="From 0 (loose) to 1 (tight)."
)
@seed_option
@click.option(
    "--years",
    type=int,
    help="Plan this many years, with recurring work, ratings, costs and hourly load.",
)
@click.option("--weather", type=int, help="The number of weather years of such a plan.")
@out_option("Another way to give PATH.")
def generate_command(
    path: Path | None,
    units: int,
    periods: int,
    tightness: float,
    seed: int,
    years: int | None,
    weather: int | None,
    out: Path | None,
) -> None:
    """Write a random fleet that has a schedule, to a folder or an .xlsx workbook."""
    if path and out:
        raise click.UsageError("give PATH or --out, not both")
    case = generate_case(units, periods, tightness, seed, years=years, weather=weather)
    path = path or out or Path(case.name)
    write_case(case, path)
    say(f"Wrote {path}. {case.title}.")


@click.command("export")
@case_argument
@click.option(
    "--format",
    "file_format",
    type=click.Choice(["mps", "lp"]),
    help="[default: by --out, or else mps]",
)
@click.option(
    "--formulation",
    type=click.Choice(["auto", "plain"]),
    default="auto",
    show_default=True,
    help="auto uses period patterns where they are few.",
)
@click.option(
    "--out", type=click.Path(path_type=Path, dir_okay=False), help="[default: standard output]"
)
def export_command(
    source: str, file_format: str | None, formulation: str, out: Path | None
) -> None:
    """Write the case's MIP for any other solver."""
    from ....mip.export import export_model

    case = load_case(source)
    if out:
        Destination(out, source).check_file(out)
    try:
        text, remarks = export_model(case, file_format or _format_of(out), formulation)
    except DeclinedError as reason:
        raise InputError(f"cannot export {source}: {reason}") from reason
    for remark in remarks:
        note(remark)
    if out:
        note(f"Wrote {write_output(out, text)}.")
    else:
        click.echo(text, nl=False)


def _format_of(out: Path | None) -> str:
    if out and out.suffix.lower() == ".lp":
        return "lp"
    return "mps"


@click.command("pypsa")
@click.argument("network", type=PATH)
@case_argument
@click.argument("schedule_path", metavar="SCHEDULE", type=PATH)
@out_option("The folder or .nc file to create.", required=True)
def pypsa_command(network: Path, source: str, schedule_path: Path, out: Path) -> None:
    """Write a schedule back into a PyPSA network.

    NETWORK is the .nc file or the folder from which `compare import` made CASE. In its copy, the
    outages of SCHEDULE limit the generators, storage, links and lines.
    """
    from ....cases.pypsa.availability import write_availability

    _check_free(out)
    case = load_case(source)
    schedule = read_schedule(case, schedule_path)
    count = write_availability(case, schedule, network, out)
    if not evaluate(case, schedule).feasible:
        note("warning: the schedule breaks rules of the case; `compare check` lists them")
    say(f"Wrote {out}: the network with the outages of {counted(count, 'component')}.")
    say(f"Next, in Python: pypsa.Network({str(out)!r}).optimize()")


def _check_free(out: Path) -> None:
    """Refuse a name that is taken by anything but an empty folder."""
    try:
        is_taken = out.exists() and (not out.is_dir() or any(out.iterdir()))
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror or error}") from error
    if is_taken:
        raise InputError(f"{out} already exists, and is left as it is. Choose another name.")
