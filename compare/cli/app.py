"""The `compare` command: its subcommands, imported when needed, its errors and its log."""

import errno
import functools
import importlib
import logging
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import click

from ...models import InputError
from ...models.result import RESULT_FORMAT
from ...models.text import near_match
from .console import JSON_PRINTED, Exit, Invocation, guarded_streams, note, say_json

# Each subcommand, with its module in `commands`.
COMMANDS = {
    "run": "solving",
    "solve": "solving",
    "check": "desk",
    "margin": "desk",
    "diff": "desk",
    "simulate": "simulate",
    "replan": "solving",
    "tradeoff": "solving",
    "edit": "edit",
    "cases": "cases",
    "new": "cases",
    "import": "import_",
    "generate": "cases",
    "export": "cases",
    "pypsa": "cases",
    "study": "study",
    "reproduce": "study",
    "bench": "bench",
}
_WRITE_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EPIPE, errno.EROFS)
# Keys of click's `Context.meta`.
_WANTS_JSON = "ppmso.wants_json"
_VERBOSE = "ppmso.verbose"


class _Commands(click.Group):
    """Loads a subcommand on demand, and turns its errors into messages and exit codes."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            hint = near_match(cmd_name, COMMANDS)
            raise click.UsageError(f"unknown command '{cmd_name}'. {hint}", ctx)
        module = importlib.import_module(f".commands.{COMMANDS[cmd_name]}", __package__)
        commands = [each for each in vars(module).values() if isinstance(each, click.Command)]
        command = next(each for each in commands if each.name == cmd_name)
        if all(option.name != "verbose" for option in command.params):
            command.params.append(verbose_option())
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # The flag is looked for by hand, because the error may be that the line cannot be parsed.
        ctx.meta[_WANTS_JSON] = "--json" in args
        with _reporting_errors(ctx):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _reporting_errors(ctx), warnings.catch_warnings():
            note_once = functools.cache(note)  # a case is looked at by the command, then by `api`
            warnings.showwarning = lambda message, *_, **__: note_once(f"note: {message}")
            return super().invoke(ctx)


@contextmanager
def _reporting_errors(context: click.Context) -> Iterator[None]:
    """Give a message, never a traceback, on bad input, a failed write or Ctrl-C."""
    try:
        yield
    except click.UsageError as error:
        _say_json_error(context, [error.format_message()], Exit.BAD_INPUT)
        raise
    except (InputError, OSError) as error:
        problems = error.problems if isinstance(error, InputError) else [_refusal(error)]
        for problem in problems:
            note(f"error: {problem}")
        _say_json_error(context, problems, Exit.BAD_INPUT)
        context.exit(Exit.BAD_INPUT)
    except KeyboardInterrupt:
        note("Interrupted.")
        _say_json_error(context, ["Interrupted."], Exit.INTERRUPTED)
        context.exit(Exit.INTERRUPTED)


def _refusal(error: OSError) -> str:
    """What the system refused, where no code has put it into words, as in a library's own file."""
    if error.errno in _WRITE_ERRORS:
        return f"cannot write {error.filename or 'the output'}: {error.strerror}"
    return str(error)


def _say_json_error(context: click.Context, problems: Sequence[str], code: Exit) -> None:
    """Under `--json`, see to it that standard output holds exactly one JSON document."""
    if context.meta[_WANTS_JSON] and not context.meta.get(JSON_PRINTED):
        document = {
            "format": RESULT_FORMAT,
            "status": "error",
            "exit_code": int(code),
            "error": "\n".join(problems),
            "problems": list(problems),
        }
        with suppress(InputError):  # standard output may be what has failed
            say_json(document)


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


@click.group(
    cls=_Commands,
    name="compare",
    params=[verbose_option()],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="ppmso")
@click.pass_context
def cli(context: click.Context) -> None:
    """Schedule power plant maintenance, and prove how good the schedule is.

    CASE is a bundled name (see `compare cases`), a folder, an .xlsx workbook or an instance of the
    ROADEF/EURO 2020 challenge. Start with `compare run 22unit`.
    """
    context.ensure_object(Invocation)
    show_log(context)


def main() -> None:
    """Run the command line on `sys.argv`, and exit with its code."""
    # Starting Python and importing have taken about as long as the processor time so far.
    invocation = Invocation(began=time.monotonic() - time.process_time())
    with guarded_streams():
        cli(obj=invocation)
