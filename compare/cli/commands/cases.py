"""`compare cases`."""

import click
from rich.table import Table

from ....cases.loading import bundled_cases, load_bundled
from ..console import console


@click.command("cases")
def command() -> None:
    """List the bundled cases."""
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
