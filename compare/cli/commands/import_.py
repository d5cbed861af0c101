"""`compare import`."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ....cases import write_case
from ....cases.importing.options import ImportOptions, Pair
from ....cases.load_series.options import STEPS
from ....cases.tables.grid import collector_paused
from ....cases.writing import check_free
from ....models.objectives import OBJECTIVES
from ....models.system import PERIOD_DAYS
from ..console import say
from ..import_summary import show_summary

_Command = Callable[..., None]
_PATH = click.Path(path_type=Path)
_SETTINGS = (
    "title",
    "objective",
    "reserve_margin",
    "period",
    "start_date",
    "load_uncertainty",
    "value_of_lost_load",
)
_NETWORK_OPTIONS = (
    *_SETTINGS,
    "units",
    "out",
    "skip",
    "only",
    "durations",
    "duration_by",
    "date_order",
)
_LINK_OPTIONS = ("link_columns", "link_rows", "areas", "links_sheet")


def _split_pairs(_: click.Context, option: click.Parameter, values: tuple[str, ...]) -> list[Pair]:
    """Take apart the values of an option such as --skip Fuel=Solar."""
    pairs = []
    for value in values:
        left, equals, right = value.partition("=")
        if not equals or not left.strip():
            raise click.BadParameter(f"'{value}' is not of the form {option.metavar}")
        pairs.append(Pair(left.strip(), right.strip()))
    return pairs


def _split_durations(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> list[Pair]:
    """Take apart --duration coal=4. A length alone gets an empty name."""
    sides = [value.rpartition("=") for value in values]
    return [Pair(label.strip(), length.strip()) for label, _, length in sides]


def _pairs_option(
    flag: str, name: str, metavar: str, help_text: str
) -> Callable[[_Command], _Command]:
    """An option of the form NAME=VALUE, which may be repeated."""
    return click.option(
        flag, name, metavar=metavar, help=help_text, callback=_split_pairs, multiple=True
    )


@click.command("import")
@click.argument("units", type=_PATH)
@click.argument("load", type=_PATH, required=False)
@click.option("--out", type=_PATH, required=True, help="The folder or .xlsx workbook to create.")
@click.option(
    "--period", type=click.Choice(list(PERIOD_DAYS)), help="Needed for load by the hour or day."
)
@click.option("--start-date", metavar="DATE", help="The first day.  [default: the load's first]")
@click.option("--end-date", metavar="DATE", help="The last day.  [default: the load's last]")
@_pairs_option("--column", "columns", "NAME=HEADER", "Read HEADER as our column NAME.")
@_pairs_option("--skip", "skip", "HEADER=VALUE", "Leave out the rows that have this value.")
@_pairs_option("--only", "only", "HEADER=VALUE", "Keep only the rows that have this value.")
@_pairs_option("--resource", "resources", "NAME=LIMIT", "A resource that has a column.")
@click.option(
    "--duration",
    "durations",
    metavar="[VALUE=]LENGTH",
    multiple=True,
    callback=_split_durations,
    help='For all units, or by fuel or technology: "2 weeks", "coal=30 days".',
)
@click.option("--duration-by", metavar="HEADER", help="The column that holds those values.")
@click.option(
    "--duration-unit",
    type=click.Choice(["weeks", "days", "hours"]),
    help="If the header does not say.",
)
@click.option("--capacity-unit", metavar="MEASURE", help='Such as kW, GW or "10 MW".')
@click.option(
    "--station-totals",
    type=click.Choice(["skip", "keep"]),
    help="For rows that have the MW of the units next to them.",
)
@click.option("--load-unit", metavar="MEASURE", help='Such as kW, GW, MWh or "10 MW".')
@click.option(
    "--annual-peak",
    metavar="MW",
    type=click.FloatRange(min=0, max=1e9, min_open=True),
    help="For load in percent or per unit; other load is scaled to it.",
)
@click.option(
    "--load-step", type=click.Choice(list(STEPS)), help="What a row lasts, if rows have no times."
)
@click.option("--fill-gaps", is_flag=True, help="Take days without load from the nearest week.")
@click.option("--summer", metavar="DAYS", help='When summer capacities hold: "1 May to 31 Oct".')
@click.option("--winter", metavar="DAYS", help="Likewise.  [default: the rest of the year]")
@click.option(
    "--weather-years",
    metavar="YEARS",
    help='Lay these years of LOAD onto the plan: "all", or "2010-2015,2018".',
)
@click.option(
    "--weekdays",
    type=click.Choice(["own", "plan"]),
    help="Whose weekdays the weather years have, if their rows do not say.",
)
@click.option("--links", type=_PATH, help="A table of the limits or lines between areas.")
@_pairs_option("--link-column", "link_columns", "NAME=HEADER", "As --column, for the links.")
@click.option(
    "--link-rows",
    type=click.Choice(["one-way", "two-way"]),
    help="Whether a row's limit holds in its own direction only.",
)
@_pairs_option("--area", "areas", "NAME=AREA", "Put what a file calls NAME in this area.")
@click.option(
    "--objective",
    type=click.Choice(list(OBJECTIVES)),
    help="[default: ssr; for PyPSA, production_cost]",
)
@click.option("--reserve-margin", metavar="SHARE", help="Such as 0.15 or 15%.")
@click.option("--load-uncertainty", metavar="SHARE", help="The load's standard deviation.")
@click.option("--value-of-lost-load", metavar="MONEY", help="For each MWh not served.")
@click.option("--title", help="The case's title.")
@click.option("--units-sheet", metavar="NAME", help="The sheet of UNITS, if it is a workbook.")
@click.option("--load-sheet", metavar="NAME", help="The sheet of LOAD, if it is a workbook.")
@click.option("--links-sheet", metavar="NAME", help="The sheet of the links, likewise.")
@click.option("--encoding", metavar="NAME", help="Such as cp1250, if the files are not UTF-8.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark; settles 1,234.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="Settles 03/04/2027.")
def command(
    units: Path, load: Path | None, out: Path, date_order: str | None, **given: Any
) -> None:
    """Make a case from your own tables of UNITS and LOAD, or from a PyPSA network.

    The tables may be CSV, .xlsx or .xls. Their columns are found by what they hold; where that
    does not settle something, the import stops and names the option to add. For PyPSA, give its
    .nc file or the folder of its CSV export alone. The options with an = may be repeated. Nothing
    is overwritten.
    """
    check_free(out)
    typed = {name: given.pop(name) for name in _SETTINGS}
    settings = {name: value for name, value in typed.items() if value is not None}
    if date_order:
        given["day_first"] = date_order == "dmy"
    options = ImportOptions(**given)
    with collector_paused():
        if load is None:
            _check_network_options(units)
            from ....cases.pypsa.case import import_network

            case, load_origin = import_network(out.stem, units, settings, options)
        else:
            from ....cases.importing.case import import_case

            _check_companions(options)
            settings.setdefault("objective", "ssr")
            case, load_origin = import_case(out.stem, units, load, settings, options)
        write_case(case, out)
    show_summary(case, load_origin, out)
    say(f"Next: compare solve {shlex.quote(str(out))}")


def _check_companions(options: ImportOptions) -> None:
    """Refuse an option that would do nothing without another."""
    for option in click.get_current_context().command.params:
        if option.name in _LINK_OPTIONS and getattr(options, option.name) and not options.links:
            raise click.UsageError(f"{option.opts[0]} needs --links.")
    if options.weekdays and not options.weather_years:
        raise click.UsageError("--weekdays needs --weather-years.")


def _check_network_options(folder: Path) -> None:
    """Refuse a table without its load, and the options that a PyPSA network has no use for."""
    if folder.is_file() and folder.suffix.lower() not in (".nc", ".h5"):
        raise click.UsageError("Missing argument 'LOAD'. Only a PyPSA network is imported alone.")
    context = click.get_current_context()
    for option in context.command.params:
        if option.name not in _NETWORK_OPTIONS and context.params.get(option.name or ""):
            raise click.UsageError(f"{option.opts[0]} does not apply to a PyPSA network.")
