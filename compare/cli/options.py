"""The options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from ...models import InputError
from ..results.hybrid import HYBRID

Command = TypeVar("Command", bound=Callable[..., Any])


def _pairs(
    _context: click.Context, _option: click.Parameter, given: tuple[str, ...]
) -> dict[str, str]:
    if bad := [text for text in given if "=" not in text]:
        raise InputError(f"--set takes name=value, such as ants=20, not '{bad[0]}'")
    return {name.strip(): value for name, _, value in (text.partition("=") for text in given)}


def _all(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")


def solving_options(default_seconds: float) -> Callable[[Command], Command]:
    return _all(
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
            callback=_pairs,
            metavar="NAME=VALUE",
            help="A solver's parameter; repeatable.",
        ),
        json_option,
    )


one_schedule_options = _all(
    click.option(
        "--solver",
        default=HYBRID,
        metavar="NAME",
        help="aco, aco-eas, aco-mmas, mip, cp or module:name.  [default: aco, then mip and cp]",
    ),
    click.option("--seed", type=int, default=1, show_default=True),
    click.option(
        "--out",
        type=click.Path(path_type=Path),
        help="A .csv, .xlsx, .json or .html file, or a folder for all of them.",
    ),
)
