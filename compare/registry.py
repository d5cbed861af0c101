"""Finding a solver by name, and giving each solver the parameters that it knows."""

import contextlib
import importlib
import io
import os
import sys
import threading
import traceback
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..models import InputError, Parameter, Solver
from ..models.text import near_match, printable

ENTRY_POINTS = "ppmso.solvers"
BUILT_IN = {
    "aco": "ppmso.aco:Colony",
    "aco-eas": "ppmso.aco:ElitistAntSystem",
    "aco-mmas": "ppmso.aco:MaxMinAntSystem",
    "dp": "ppmso.models.dp:DpSolver",
    "mip": "ppmso.mip:MipSolver",
    "cp": "ppmso.cp:CpSolver",
    "greedy": "ppmso.aco:Greedy",
    "anneal": "ppmso.aco:Annealer",
}
HYBRID = "hybrid"  # the default of `solve`: several solvers together
ENGINES = ("mip", "cp")
# Two threads that redirected standard output at once could leave it redirected for good.
_REDIRECTING = threading.RLock()


@dataclass(frozen=True)
class Entry:
    """A solver under the name that the user gave it.

    Args:
        name: Its name in tables and results.
        source: How another process gets the same solver: `module:name`, or the object itself.
        exact: Whether it is a prover, which runs once, or a heuristic, which runs for each seed.
        parameters: The parameters that it accepts.
        built_in: Its key in `BUILT_IN`, however it was named. None for a user's solver.
    """

    name: str
    source: str | Solver
    exact: bool = False
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    built_in: str | None = None


def find_solver(wanted: str | Solver) -> Entry:
    """Look up a built-in name, an entry point or `module:name`; or wrap a solver object."""
    source = wanted
    if isinstance(wanted, str):
        source = _address(wanted)
    with _prints_on_stderr():
        solver = load_solver(source)
    name = getattr(solver, "name", type(solver).__name__)
    if isinstance(wanted, str):
        name = wanted
    return Entry(
        name,
        source,
        exact=getattr(solver, "exact", False),
        parameters=getattr(solver, "parameters", {}),
        built_in=_built_in_name(solver),
    )


def load_solver(source: str | Solver) -> Solver:
    """Import the solver at `module:name` if need be, and make an instance of a class.

    Raises:
        InputError: If that fails. It holds the traceback if the fault is in the solver's code.
    """
    solver: Any = source
    try:
        if isinstance(source, str):
            if os.getcwd() not in sys.path:
                sys.path.append(os.getcwd())  # last, so that a user's file shadows no library
            module, _, name = source.partition(":")
            solver = getattr(importlib.import_module(module), name)
        if isinstance(solver, type):
            solver = solver()
    except (Exception, SystemExit) as error:
        summary = f"cannot load solver '{source}': {type(error).__name__}: {error}"
        raise InputError(f"{summary}\n{solver_traceback(error)}".rstrip()) from error
    if not callable(getattr(solver, "solve", None)):
        raise InputError(
            f"'{source}' is not a solver: it has no method solve(case, request, monitor)"
        )
    checked: Solver = solver
    return checked


def solver_traceback(error: BaseException) -> str:
    """An exception's traceback from where it enters a solver's code, or "" if it never does."""
    callers = (str(Path(__file__).parent), str(Path(importlib.__file__).parent), "<frozen ")
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith(callers):
        frames = frames.tb_next
    if frames is None and not isinstance(error, SyntaxError):
        return ""
    return "".join(traceback.format_exception(type(error), error, frames))


def share_parameters(
    entries: Sequence[Entry], given: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """For each solver's name, the given parameters that it knows, parsed.

    Raises:
        InputError: If no solver knows a parameter, or one refuses its value.
    """
    known = [name for entry in entries for name in entry.parameters]
    solvers = ", ".join(entry.name for entry in entries)
    problems = [
        f"unknown parameter '{name}' for {solvers}. {near_match(name, known)}"
        for name in given
        if name not in known
    ]
    if problems:
        raise InputError(*problems)
    return {entry.name: _own_parameters(entry, given) for entry in entries}


def can_resume(entry: Entry, parameters: Mapping[str, Any]) -> bool:
    """Whether a heuristic, with these parameters, gains from another run from its best schedule."""
    if entry.exact:
        return False
    with _prints_on_stderr():
        ask = getattr(load_solver(entry.source), "can_resume", None)
        return ask is not None and bool(ask(parameters))


def _own_parameters(entry: Entry, given: Mapping[str, Any]) -> dict[str, Any]:
    """The given parameters that one solver knows, parsed and checked by it."""
    parsed = {
        name: entry.parameters[name].parse(name, value)
        for name, value in given.items()
        if name in entry.parameters
    }
    with _prints_on_stderr():
        check = getattr(load_solver(entry.source), "check_parameters", None)
        if check:
            check(parsed)
    return parsed


def _address(name: str) -> str:
    """The `module:name` that a solver's name stands for."""
    if ":" in name or name in BUILT_IN:
        return BUILT_IN.get(name, name)
    from importlib.metadata import entry_points

    installed = {point.name: point.value for point in entry_points(group=ENTRY_POINTS)}
    if name not in installed:
        raise InputError(f"unknown solver '{name}'. {near_match(name, BUILT_IN | installed)}")
    return installed[name]


def _built_in_name(solver: Solver) -> str | None:
    """The key in `BUILT_IN` of this solver's class. A user's subclass has none."""
    kind = type(solver)
    for name, address in BUILT_IN.items():
        package, _, class_name = address.partition(":")
        if kind.__name__ == class_name and kind.__module__.startswith(package):
            return name
    return None


@contextlib.contextmanager
def _prints_on_stderr() -> Iterator[None]:
    """Keep what a solver's code prints in this process off standard output, which may hold JSON."""
    printed = io.StringIO()
    try:
        with _REDIRECTING, contextlib.redirect_stdout(printed):
            yield
    finally:
        if printed.getvalue():
            print(printable(printed.getvalue()), end="", file=sys.stderr)
