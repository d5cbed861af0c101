"""`compare import`."""

import shlex
from pathlib import Path
from typing import Any

import click

from ....cases import write_case
from ....cases.importing import ImportOptions, import_case
from ....cases.writing import check_free
from ....models.case import OBJECTIVES, PERIOD_DAYS
from ....models.text import counted, number
from ..console import say

_PATH = click.Path(path_type=Path)
_SETTINGS = ("title", "objective", "reserve_margin", "period", "start_date")


def _split_pairs(
    _: click.Context, option: click.Parameter, values: tuple[str, ...]
) -> list[tuple[str, str]]:
    pairs = []
    for value in values:
        left, equals, right = value.partition("=")
        if not equals or not left.strip():
            raise click.BadParameter(f"'{value}' is not of the form {option.metavar}")
        pairs.append((left.strip(), right.strip()))
    return pairs


_PAIRS: dict[str, Any] = {"callback": _split_pairs, "multiple": True}


@click.command("import")
@click.argument("units", type=_PATH)
@click.argument("load", type=_PATH)
@click.option("--out", type=_PATH, required=True, help="The folder or .xlsx workbook to create.")
@click.option(
    "--period", type=click.Choice(list(PERIOD_DAYS)), help="Needed for load by the hour or day."
)
@click.option(
    "--start-date", metavar="DATE", help="The first day of period 1.  [default: the load's first]"
)
@click.option(
    "--column", "columns", metavar="NAME=HEADER", help="Read HEADER as our column NAME.", **_PAIRS
)
@click.option(
    "--skip", metavar="HEADER=VALUE", help="Leave out the units that have this value.", **_PAIRS
)
@click.option(
    "--only", metavar="HEADER=VALUE", help="Keep only the units that have this value.", **_PAIRS
)
@click.option(
    "--resource", "resources", metavar="NAME=LIMIT", help="A resource that has a column.", **_PAIRS
)
@click.option(
    "--duration-unit",
    type=click.Choice(["weeks", "days", "hours"]),
    help="If the header does not say.",
)
@click.option("--objective", type=click.Choice(OBJECTIVES), default="ssr", show_default=True)
@click.option("--reserve-margin", metavar="SHARE", help="Such as 0.15 or 15%.")
@click.option("--title", help="The case's title.")
@click.option("--units-sheet", metavar="NAME", help="The sheet of UNITS, if it is a workbook.")
@click.option("--load-sheet", metavar="NAME", help="The sheet of LOAD, if it is a workbook.")
@click.option("--encoding", metavar="NAME", help="Such as cp1250, if the files are not UTF-8.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark; settles 1,234.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="Settles 03/04/2027.")
def command(units: Path, load: Path, out: Path, date_order: str | None, **given: Any) -> None:
    """Make a case from your own tables of UNITS and LOAD, as CSV or .xlsx.

    Common headers are recognised, and hourly or daily load becomes period peaks. The options with an = may be
    repeated; several headers for load_mw are added up. Nothing is overwritten.
    """
    check_free(out)
    settings = {name: value for name in _SETTINGS if (value := given.pop(name)) is not None}
    options = ImportOptions(day_first=None if date_order is None else date_order == "dmy", **given)
    case = import_case(out.stem, units, load, settings, options)
    write_case(case, out)
    start = f" from {case.start_date}" if case.start_date else ""
    say(
        f"Wrote {out}: {counted(len(case.units), 'unit')} of {number(case.capacity_mw)} MW in all, "
        f"{counted(len(case.tasks), 'task')}, {counted(case.periods, case.period_noun)}{start}, "
        f"peak load {number(max(case.load_mw), 1)} MW."
    )
    say(f"Next: compare solve {shlex.quote(str(out))}")
