"""`compare pypsa`."""

from pathlib import Path

import click

from ....cases import load_case, read_schedule
from ....models import InputError, evaluate
from ....models.text import counted
from ..console import note, say

_PATH = click.Path(path_type=Path)


@click.command("pypsa")
@click.argument("network", type=_PATH)
@click.argument("source", metavar="CASE")
@click.argument("schedule_path", metavar="SCHEDULE", type=_PATH)
@click.option("--out", type=_PATH, required=True, help="The folder or .nc file to create.")
def command(network: Path, source: str, schedule_path: Path, out: Path) -> None:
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
