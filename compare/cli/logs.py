"""Showing the library's log on standard error."""

import logging
import time

import click

from .console import note

_VERBOSE = "ppmso.verbose"  # a key of click's `Context.meta`


class _NoteHandler(logging.Handler):
    """Prints warnings and the progress of slow reading, and with `--verbose` every record."""

    def __init__(self, context: click.Context) -> None:
        super().__init__()
        self._meta = context.meta
        self._began = time.time()

    def emit(self, record: logging.LogRecord) -> None:
        if self._meta.get(_VERBOSE):
            source = record.name.removeprefix("ppmso.")
            note(f"[{record.created - self._began:6.2f} s] {source}: {self.format(record)}")
        elif record.levelno >= logging.WARNING or getattr(record, "progress", False):
            note(record.getMessage())


def show_log(context: click.Context) -> None:
    """Send the log to standard error until the command ends."""
    logger = logging.getLogger("ppmso")
    handler = _NoteHandler(context)
    logger.addHandler(handler)
    context.call_on_close(lambda: logger.removeHandler(handler))
    if not context.meta.get(_VERBOSE):
        _set_level(context, "ppmso.cases", logging.INFO)


def verbose_option() -> click.Option:
    """`--verbose`, which may stand before or after the name of a command."""
    return click.Option(
        ["-v", "--verbose"],
        is_flag=True,
        expose_value=False,
        callback=_remember_verbose,
        help="Log each phase, and what the engines print, to standard error.",
    )


def _remember_verbose(context: click.Context, _option: click.Parameter, given: bool) -> None:
    if given:
        context.meta[_VERBOSE] = True
        _set_level(context, "ppmso", logging.DEBUG)
        _set_level(context, "ppmso.cases", logging.DEBUG)


def _set_level(context: click.Context, name: str, level: int) -> None:
    """Change a logger's level until the command ends."""
    logger = logging.getLogger(name)
    former = logger.level
    logger.setLevel(level)
    context.find_root().call_on_close(lambda: logger.setLevel(former))
