"""`compare import`."""

import shlex
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ....cases import load_case, write_case
from ....cases.importing.options import ImportOptions, Pair
from ....cases.load_series.options import STEPS
from ....cases.tables.grid import collector_paused
from ....cases.writing import check_free
from ....models import Case, InputError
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
_LOG_OPTIONS = (
    "outage_columns",
    "statuses",
    "names",
    "requests",
    "overlaps",
    "open_days",
    "keep_earlier",
    "outages_sheet",
)
_UPDATE_OPTIONS = (
    "units",
    "out",
    "outages",
    "columns",
    "skip",
    "only",
    "encoding",
    "decimal",
    "date_order",
)
_NETWORK_OPTIONS = (
    *_SETTINGS,
    *_LOG_OPTIONS,
    "outages",
    "units",
    "out",
    "skip",
    "only",
    "durations",
    "duration_by",
    "area_by",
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
@click.argument("units", type=_PATH, required=False)
@click.argument("load", type=_PATH, required=False)
@click.option("--out", type=_PATH, help="The folder or .xlsx workbook to create.")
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
@click.option(
    "--overlaps",
    type=click.Choice(["worst", "add"]),
    help="For a unit's partial outages at the same time.  [default: worst]",
)
@click.option(
    "--open-days",
    metavar="DAYS",
    type=click.FloatRange(min=0, max=100_000, min_open=True),
    help="How long an outage with no end lasts.  [default: to the plan's end]",
)
@click.option("--keep-earlier", is_flag=True, help="Keep logged outages that this log lacks.")
@click.option("--outages-sheet", metavar="NAME", help="The sheet of the log, if it is a workbook.")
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
    units: Path | None,
    load: Path | None,
    out: Path | None,
    outages: Path | None,
    date_order: str | None,
    **given: Any,
) -> None:
    """Make a case from your own tables of UNITS and LOAD, or from a PyPSA network.

    The tables may be CSV, .xlsx or .xls. Their columns are found by what they hold; where that
    does not settle something, the import stops and names the option to add. For PyPSA, give its
    .nc file or the folder of its CSV export alone. The options with an = may be repeated. Nothing
    is overwritten.

    `compare import CASE --outages LOG` takes an outage log into a case that exists, or with --out
    into a copy of it. The next log updates those outages, and leaves what you have typed.
    """
    typed = {name: given.pop(name) for name in _SETTINGS}
    settings = {name: value for name, value in typed.items() if value is not None}
    of_log = {name: given.pop(name) for name in _LOG_OPTIONS}
    if date_order:
        given["day_first"] = date_order == "dmy"
    options = ImportOptions(**given)
    if outages is None:
        _refuse_given(_LOG_OPTIONS, "needs --outages")
    existing = _existing_case(units or out, load) if outages else None
    with collector_paused():
        if outages and existing:
            of_log["outage_columns"] = [*of_log["outage_columns"], *options.columns]
            out = _update(existing, outages, out, of_log, options)
        elif units is None or out is None:
            missing = "argument 'UNITS'" if units is None else "option '--out'"
            raise click.UsageError(f"Missing {missing}.")
        elif outages:
            _create_with_log(units, load, out, settings, outages, of_log, options)
        else:
            check_free(out)
            case, load_origin = _make(out.stem, units, load, settings, options)
            write_case(case, out)
            show_summary(case, load_origin, out)
    say(f"Next: compare solve {shlex.quote(str(out))}")


def _make(
    name: str, units: Path, load: Path | None, settings: dict[str, str], options: ImportOptions
) -> tuple[Case, str]:
    """The new case, and what in the files made its load."""
    if load is None:
        _check_network_options(units)
        from ....cases.pypsa.case import import_network

        return import_network(name, units, settings, options)
    from ....cases.importing.case import import_case

    _check_companions(options)
    return import_case(name, units, load, {"objective": "ssr"} | settings, options)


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


def _update(
    case: Path, path: Path, out: Path | None, of_log: dict[str, Any], options: ImportOptions
) -> Path:
    """Take a log into a case that exists, or into a copy of it. Returns where it went."""
    from ....cases.importing.outages import LogFile, OutageOptions, import_outages
    from ..log_summary import show_log_summary

    others = {option.name or "" for option in click.get_current_context().command.params}
    _refuse_given(
        others - {*_LOG_OPTIONS, *_UPDATE_OPTIONS}, "does not apply to a case that exists"
    )
    if out is not None and out.exists() and out.samefile(case):
        out = None
    if out is not None:
        check_free(out)
    log = LogFile(path, OutageOptions(**of_log), options)
    log.check_selections()
    if out is None or (out.suffix.lower() == ".xlsx") == case.is_file():
        imported = import_outages(case, log, out)
    else:
        with _as_scratch(load_case(case), out) as scratch:
            imported = import_outages(scratch, log, out)
    show_log_summary(imported, path, out or case)
    return out or case


def _create_with_log(
    units: Path,
    load: Path | None,
    out: Path,
    settings: dict[str, str],
    path: Path,
    of_log: dict[str, Any],
    options: ImportOptions,
) -> None:
    from ....cases.importing.outages import LogFile, OutageOptions, import_outages
    from ..log_summary import show_log_summary

    check_free(out)
    log = LogFile(path, OutageOptions(**of_log), options)
    used = [pair for pair, (_, cells) in log.selections.items() if cells]
    options = replace(options, has_log=True, of_log=used)
    case, load_origin = _make(out.stem, units, load, settings, options)
    with _as_scratch(case, out) as scratch:
        imported = import_outages(scratch, log, out)
    show_summary(imported.case, load_origin, out)
    show_log_summary(imported, path, out)


@contextmanager
def _as_scratch(case: Case, out: Path) -> Iterator[Path]:
    """The case written in the form of `out`, but elsewhere, so that a failure leaves nothing."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder) / (out.resolve().name or "case")
        try:
            write_case(case, scratch)
            yield scratch
        except InputError as error:
            faults = [each.replace(str(scratch), str(out)) for each in error.problems]
            raise InputError(*faults) from None


def _refuse_given(names: Collection[str], fault: str) -> None:
    context = click.get_current_context()
    for option in context.command.params:
        source = context.get_parameter_source(option.name or "")
        if option.name in names and source is ParameterSource.COMMANDLINE:
            raise click.UsageError(f"{option.opts[0]} {fault}.")


def _check_companions(options: ImportOptions) -> None:
    """Refuse an option that would do nothing without another."""
    for option in click.get_current_context().command.params:
        if option.name in _LINK_OPTIONS and getattr(options, option.name) and not options.links:
            raise click.UsageError(f"{option.opts[0]} needs --links.")
    if options.area_by:
        raise click.UsageError("--area-by applies only to a PyPSA network.")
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
