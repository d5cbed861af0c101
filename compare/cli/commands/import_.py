"""`compare import`."""

import math
import shlex
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ....cases import load_case, write_case
from ....cases.importing.options import STEPS, ImportOptions, Pair
from ....cases.tables.grid import collector_paused
from ....cases.writing import check_free
from ....models import InputError
from ....models.objectives import OBJECTIVES
from ....models.system import PERIOD_DAYS
from ..console import say
from ..import_summary import show_log_summary, show_summary

_Command = Callable[..., None]
_PATH = click.Path(path_type=Path)
# Which options are settings of the case, and which apply to only some kinds of import.
_SETTINGS = (
    "--title --objective --reserve-margin --period --start-date --load-uncertainty "
    "--value-of-lost-load"
)
_OF_LINKS = "--link-column --link-rows --area --links-sheet"
_OF_A_LOG = (
    "--outage-column --status --name --requests --overlaps --open-days --keep-earlier "
    "--outages-sheet"
)
_OF_ANY = f"units --out --outages --skip --only --date-order {_OF_A_LOG}"
_OF_AN_UPDATE = f"{_OF_ANY} --column --encoding --decimal"
_OF_A_NETWORK = f"{_OF_ANY} {_SETTINGS} --duration --duration-by --area-by"


class _Positive(click.FloatRange):
    """A number above 0, up to a limit. Click's own range lets nan through."""

    def __init__(self, most: float) -> None:
        super().__init__(min=0, max=most, min_open=True)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if math.isnan(number := super().convert(value, param, ctx)):
            self.fail(f"'{value}' is not a number.", param, ctx)
        return number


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


def _pairs_option(flag: str, name: str, form: str, text: str) -> Callable[[_Command], _Command]:
    """An option of the form NAME=VALUE, which may be repeated."""
    return click.option(flag, name, metavar=form, help=text, callback=_split_pairs, multiple=True)


def _choice_option(flag: str, choices: Iterable[str], text: str) -> Callable[[_Command], _Command]:
    """An option that takes one of a few words."""
    return click.option(flag, type=click.Choice(list(choices)), help=text)


@click.command("import")
@click.argument("units", type=_PATH, required=False)
@click.argument("load", type=_PATH, required=False)
@click.option("--out", type=_PATH, help="The folder or .xlsx workbook to create.")
@_choice_option("--period", PERIOD_DAYS, "Needed for load by the hour or day.")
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
@_choice_option("--duration-unit", ["weeks", "days", "hours"], "If the header does not say.")
@click.option("--capacity-unit", metavar="MEASURE", help='Such as kW, GW or "10 MW".')
@_choice_option(
    "--station-totals", ["skip", "keep"], "For rows that have the MW of the units next to them."
)
@click.option("--load-unit", metavar="MEASURE", help='Such as kW, GW, MWh or "10 MW".')
@click.option(
    "--annual-peak",
    metavar="MW",
    type=_Positive(1e9),
    help="For load in percent or per unit; other load is scaled to it.",
)
@_choice_option("--load-step", STEPS, "What a row lasts, if rows have no times.")
@click.option("--fill-gaps", is_flag=True, help="Take days without load from the nearest week.")
@click.option("--summer", metavar="DAYS", help='When summer capacities hold: "1 May to 31 Oct".')
@click.option("--winter", metavar="DAYS", help="Likewise.  [default: the rest of the year]")
@click.option(
    "--weather-years",
    metavar="YEARS",
    help='Lay these years of LOAD onto the plan: "all", or "2010-2015,2018".',
)
@_choice_option(
    "--weekdays",
    ["own", "plan"],
    "Whose weekdays the weather years have, if their rows do not say.",
)
@click.option("--links", type=_PATH, help="A table of the limits or lines between areas.")
@_pairs_option("--link-column", "link_columns", "NAME=HEADER", "As --column, for the links.")
@_choice_option(
    "--link-rows", ["one-way", "two-way"], "Whether a row's limit holds in its own direction only."
)
@_pairs_option("--area", "areas", "NAME=AREA", "Put what a file calls NAME in this area.")
@click.option(
    "--area-by",
    metavar="ATTRIBUTE",
    help="For PyPSA: group the buses, as by country; none makes one bus.  [default: name]",
)
@click.option("--outages", metavar="LOG", type=_PATH, help="An operator's log of known outages.")
@_pairs_option("--outage-column", "outage_columns", "NAME=HEADER", "As --column, for the log.")
@_pairs_option("--status", "statuses", "STATUS=MEANING", "Such rows are known, request or skip.")
@_pairs_option("--name", "names", "NAME=UNIT", "The fleet's name for one of the log's.")
@click.option(
    "--requests/--no-requests", default=None, help="Take rows not yet approved as requests."
)
@_choice_option(
    "--overlaps",
    ["worst", "add"],
    "For a unit's partial outages at the same time.  [default: worst]",
)
@click.option(
    "--open-days",
    metavar="DAYS",
    type=_Positive(100_000),
    help="How long an outage with no end lasts.  [default: to the plan's end]",
)
@click.option("--keep-earlier", is_flag=True, help="Keep logged outages that this log lacks.")
@click.option("--outages-sheet", metavar="NAME", help="The sheet of the log, if it is a workbook.")
@_choice_option("--objective", OBJECTIVES, "[default: ssr; for PyPSA, production_cost]")
@click.option("--reserve-margin", metavar="SHARE", help="Such as 0.15 or 15%.")
@click.option("--load-uncertainty", metavar="SHARE", help="The load's standard deviation.")
@click.option("--value-of-lost-load", metavar="MONEY", help="For each MWh not served.")
@click.option("--title", help="The case's title.")
@click.option("--units-sheet", metavar="NAME", help="The sheet of UNITS, if it is a workbook.")
@click.option("--load-sheet", metavar="NAME", help="The sheet of LOAD, if it is a workbook.")
@click.option("--links-sheet", metavar="NAME", help="The sheet of the links, likewise.")
@click.option("--encoding", metavar="NAME", help="Such as cp1250, if the files are not UTF-8.")
@_choice_option("--decimal", [".", ","], "The decimal mark; settles 1,234.")
@_choice_option("--date-order", ["dmy", "mdy"], "Settles 03/04/2027.")
def command(units: Path | None, load: Path | None, out: Path | None, **given: Any) -> None:
    """Make a case from your own tables of UNITS and LOAD, or from a PyPSA network.

    The tables may be CSV, .xlsx or .xls. Their columns are found by what they hold; where that
    does not settle something, the import stops and names the option to add. For PyPSA, give its
    .nc file or the folder of its CSV export alone. The options with an = may be repeated. Nothing
    is overwritten.

    `compare import CASE --outages LOG` takes an outage log into a case that exists, or with --out
    into a copy of it. The next log updates those outages, and leaves what you have typed.
    """
    typed = {key: given.pop(key) for key in (f[2:].replace("-", "_") for f in _SETTINGS.split())}
    settings = {key: value for key, value in typed.items() if value is not None}
    options = ImportOptions(**given)
    if options.outages is None:
        _refuse(_OF_A_LOG, "needs --outages")
    existing = _existing_case(units or out, load) if options.outages else None
    with collector_paused():
        if options.outages and existing:
            out = _update(existing, options.outages, out, options)
        elif units is None or out is None:
            missing = "argument 'UNITS'" if units is None else "option '--out'"
            raise click.UsageError(f"Missing {missing}.")
        else:
            _create(units, load, out, settings, options)
    say(f"Next: compare solve {shlex.quote(str(out))}")


def _create(
    units: Path, load: Path | None, out: Path, settings: dict[str, str], options: ImportOptions
) -> None:
    """Make a new case, with any log in it."""
    from ....cases.importing.case import import_case
    from ....cases.importing.outages import LogFile, import_into_new

    check_free(out)
    log = LogFile(options.outages, options) if options.outages else None
    options = replace(options, met_by_log=log.selection.met if log else ())
    if load is None:
        if units.is_file() and units.suffix.lower() not in (".nc", ".h5"):
            fault = "Missing argument 'LOAD'. Only a PyPSA network is imported alone."
            raise click.UsageError(fault)
        _refuse(_OF_A_NETWORK, "does not apply to a PyPSA network", all_but=True)
        from ....cases.pypsa.case import import_network

        case, load_origin = import_network(out.stem, units, settings, options)
    else:
        if not options.links:
            _refuse(_OF_LINKS, "needs --links")
        _refuse("--area-by", "applies only to a PyPSA network")
        if not options.weather_years:
            _refuse("--weekdays", "needs --weather-years")
        settings = {"objective": "ssr"} | settings
        case, load_origin = import_case(out.stem, units, load, settings, options)
    if log is None:
        write_case(case, out)
        show_summary(case, load_origin, out)
        return
    imported = import_into_new(case, log, out)
    show_summary(imported.case, load_origin, out)
    show_log_summary(*imported, log.path, out)


def _existing_case(path: Path | None, load: Path | None) -> Path | None:
    """The folder or workbook that an argument names, if it is a case."""
    if path is None or load is not None:
        return None
    if not path.exists():
        raise InputError(
            f"there is no case {path}. Give one to update, or UNITS and LOAD to make one; "
            "`compare new` copies a bundled case."
        )
    if path.name.lower() == "case.toml":
        return path.parent
    is_workbook = path.is_file() and path.suffix.lower() in (".xlsx", ".xlsm", ".xls")
    return path if is_workbook or (path / "case.toml").is_file() else None


def _update(case: Path, path: Path, out: Path | None, options: ImportOptions) -> Path:
    """Take a log into a case that exists, or into a copy of it. Returns where it went."""
    from ....cases.importing.outages import LogFile, import_into_new, import_outages

    _refuse(_OF_AN_UPDATE, "does not apply to a case that exists", all_but=True)
    if out is not None and out.exists() and out.samefile(case):
        out = None
    if out is not None:
        check_free(out)
    columns = [*options.outage_columns, *options.columns]
    log = LogFile(path, replace(options, outage_columns=columns))
    log.check_selection()
    if out is None or (out.suffix.lower() == ".xlsx") == case.is_file():
        imported = import_outages(case, log, out)
    else:  # from a folder to a workbook, or back
        imported = import_into_new(load_case(case), log, out)
    show_log_summary(*imported, path, out or case)
    return out or case


def _refuse(flags: str, fault: str, *, all_but: bool = False) -> None:
    """Stop if the user has given one of these options, or with `all_but`, any other."""
    context = click.get_current_context()
    for option in context.command.params:
        is_given = context.get_parameter_source(option.name or "") is ParameterSource.COMMANDLINE
        if is_given and (option.opts[0] in flags.split()) != all_but:
            raise click.UsageError(f"{option.opts[0]} {fault}.")
