"""The commands that write for another tool: `export` and `pypsa`."""

from pathlib import Path

import click

from ....cases import load_case, read_schedule
from ....cases.output import write_output
from ....models import DeclinedError, InputError, evaluate
from ....models.text import counted
from ..console import note, say
from ..options import Destination


@click.command("export")
@click.argument("source", metavar="CASE")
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


_PATH = click.Path(path_type=Path)


@click.command("pypsa")
@click.argument("network", type=_PATH)
@click.argument("source", metavar="CASE")
@click.argument("schedule_path", metavar="SCHEDULE", type=_PATH)
@click.option("--out", type=_PATH, required=True, help="The folder or .nc file to create.")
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
