"""The options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from ...models import InputError
from ..results.hybrid import HYBRID

Command = TypeVar("Command", bound=Callable[..., Any])


def _parse_settings(
    _context: click.Context, _option: click.Parameter, given: tuple[str, ...]
) -> dict[str, str]:
    """The value of each `--set name=value` by its name."""
    settings = {}
    for text in given:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--set takes name=value, such as ants=20, not '{text}'")
        settings[name.strip()] = value
    return settings


def _check_gap(
    _context: click.Context, _option: click.Parameter, gap: float | None
) -> float | None:
    if gap is not None and not gap >= 0:  # written so, to refuse nan too
        raise InputError(f"--max-gap must be a percentage of 0 or more, not {gap}")
    return gap


def _combine(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """One decorator that adds all of the options, in their order."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")

start_option = click.option(
    "--start",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Begin from this schedule. If it is valid, the result is never worse.",
)


def max_gap_option(meaning: str) -> Callable[[Command], Command]:
    """`--max-gap`, with the help text that fits the command."""
    return click.option(
        "--max-gap", type=float, metavar="PERCENT", callback=_check_gap, help=meaning
    )


def solving_options(default_seconds: float) -> Callable[[Command], Command]:
    """The options of every command that runs solvers."""
    return _combine(
        click.option(
            "--time-limit",
            type=float,
            metavar="S",
            help=f"Seconds for the whole command.  [default: {default_seconds:g}]",
        ),
        click.option("--threads", type=int, metavar="N", help="Cores to use.  [default: all]"),
        click.option(
            "--set",
            "parameters",
            multiple=True,
            callback=_parse_settings,
            metavar="NAME=VALUE",
            help="A solver's parameter; repeatable.",
        ),
        json_option,
    )


one_schedule_options = _combine(
    click.option(
        "--solver",
        default=HYBRID,
        metavar="NAME",
        help="aco, dp, mip, cp, aco-eas, aco-mmas, greedy, anneal or module:name.  "
        "[default: the first four together]",
    ),
    click.option("--seed", type=int, default=1, show_default=True),
    max_gap_option("Stop as soon as the certified gap is this small; exit 1 if it never is."),
    click.option(
        "--best-effort",
        is_flag=True,
        help="With no valid schedule, give the one that breaks least, and exit 1.",
    ),
    click.option(
        "--out",
        type=click.Path(path_type=Path),
        help="A folder for all the results, or one .csv, .xlsx, .txt, .json or .html file.",
    ),
)
