"""The options that several commands share, and the checking and writing of what `--out` names."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import click

from ...cases.layouts import CASE_TABLES
from ...cases.output import check_output, write_output
from ...models import InputError
from ...models.objectives import OBJECTIVES
from ...models.text import near_match
from .console import note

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


def _check_objective(
    _context: click.Context, _option: click.Parameter, name: str | None
) -> str | None:
    if name is not None and name not in OBJECTIVES:
        raise InputError(f"unknown objective '{name}'. {near_match(name, OBJECTIVES)}")
    return name


def combine(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """One decorator that adds all of the options, in their order."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


PATH = click.Path(path_type=Path)

case_argument = click.argument("source", metavar="CASE")
seed_option = click.option("--seed", type=int, default=1, show_default=True)
threads_option = click.option(
    "--threads", type=int, metavar="N", help="Cores to use.  [default: all]"
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler instead."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")

objective_option = click.option(
    "--objective",
    metavar="NAME",
    callback=_check_objective,
    help=f"In place of the case's own: {', '.join(OBJECTIVES)}.",
)

start_option = click.option(
    "--start",
    type=PATH,
    metavar="FILE",
    help="Begin from this schedule. If it is valid, the result is never worse.",
)


def out_option(meaning: str, **settings: Any) -> Callable[[Command], Command]:
    """`--out`, with the help text that fits the command."""
    return click.option("--out", type=PATH, help=meaning, **settings)


def max_gap_option(meaning: str) -> Callable[[Command], Command]:
    """`--max-gap`, with the help text that fits the command."""
    return click.option(
        "--max-gap", type=float, metavar="PERCENT", callback=_check_gap, help=meaning
    )


def running_options(default_seconds: float) -> Callable[[Command], Command]:
    """The options of every command that runs solvers."""
    return combine(
        click.option(
            "--time-limit",
            type=float,
            metavar="S",
            help=f"Seconds for the whole command.  [default: {default_seconds:g}]",
        ),
        threads_option,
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


@dataclass(frozen=True)
class Destination:
    """Where a command writes.

    Attributes:
        path: A file or a folder.
        source: The CASE argument. That case is never written over.
        schedules: The schedules that the command has read. One that is written over is kept.
    """

    path: Path
    source: str
    schedules: Sequence[Path] = ()

    @property
    def suffix(self) -> str:
        """The file's suffix in lower case, or nothing for a folder."""
        if os.path.isdir(self.path):
            return ""
        return self.path.suffix.lower()

    def check(self, suffixes: Sequence[str], names: Sequence[str]) -> None:
        """Refuse all but a file with one of `suffixes`, or a folder that can take `names`."""
        if not self.suffix:
            self.check_folder(names)
        elif self.suffix in suffixes:
            self.check_file(self.path)
        else:
            choices = ", ".join(suffixes)
            raise InputError(f"--out {self.path}: give a folder, or a file that ends in {choices}")

    def check_folder(self, names: Sequence[str]) -> None:
        """Refuse a folder in which files of these names cannot safely be written."""
        for name in names:
            self.check_file(self.path / name)

    def check_file(self, path: Path) -> None:
        """Refuse a file that belongs to the case, cannot be written, or is no earlier output."""
        if self._belongs_to_case(path):
            raise InputError(f"--out {path} would overwrite the case itself; choose another name")
        check_output(path, self.schedules)

    def write(self, content: str | bytes, name_in_folder: str = "") -> None:
        """Write one file, and say where it went. It takes the given name if this is a folder."""
        path = self.path
        if not self.suffix:
            path /= name_in_folder
        written = write_output(path, content, self.schedules)
        note(f"Wrote {written}.")

    def _belongs_to_case(self, path: Path) -> bool:
        """Whether a file is the case or would be read as one of its tables, even a new one."""
        source = Path(os.path.realpath(os.path.expanduser(self.source)))
        if Path(os.path.realpath(path)) == source:
            return True
        if source.suffix.lower() == ".toml":
            source = source.parent
        is_beside_case = Path(os.path.realpath(path.parent)) == source
        return is_beside_case and any(path.stem.lower() == table.name for table in CASE_TABLES)
