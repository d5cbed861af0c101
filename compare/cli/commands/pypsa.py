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
@click.option("--out", type=_PATH, required=True, help="The folder to create.")
def command(network: Path, source: str, schedule_path: Path, out: Path) -> None:
    """Write a schedule back into a PyPSA network.

    NETWORK is the CSV export from which `compare import` made CASE. The new folder is a copy of it
    in which the outages of SCHEDULE limit the generators' p_max_pu.
    """
    from ....cases.pypsa.availability import write_availability

    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} already exists, and is left as it is. Choose another name.")
    case = load_case(source)
    schedule = read_schedule(case, schedule_path)
    if not evaluate(case, schedule).feasible:
        note("warning: the schedule breaks rules of the case; `compare check` lists them")
    generators = write_availability(case, schedule, network, out)
    say(f"Wrote {out}: the network with the outages of {counted(generators, 'generator')}.")
    say(f"Next, in Python: pypsa.Network({str(out)!r}).optimize()")
