"""The options that `compare study` and `compare reproduce` share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


def running_options(command: Command) -> Command:
    """Add --jobs, --scheduler and --retry-failed to a command."""
    options = [
        click.option(
            "--jobs",
            type=click.IntRange(min=1),
            help="Runs side by side.  [default: one on each core]",
        ),
        click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler instead."),
        click.option("--retry-failed", is_flag=True, help="Run again what ended in an error."),
    ]
    for option in reversed(options):
        command = option(command)
    return command
