"""`compare export`."""

from pathlib import Path

import click

from ....cases import load_case
from ....cases.output import write_output
from ....models import DeclinedError, InputError
from ..console import note
from ..destination import Destination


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
def command(source: str, file_format: str | None, formulation: str, out: Path | None) -> None:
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
