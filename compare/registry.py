"""Finding a solver by name, and giving each solver the parameters it knows."""

import importlib
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from typing import Any

from ..models import InputError, Parameter, Solver
from ..models.text import near_match

ENTRY_POINTS = "ppmso.solvers"
BUILT_IN = {
    "aco": "ppmso.aco:Colony",
    "aco-eas": "ppmso.aco:ElitistAntSystem",
    "aco-mmas": "ppmso.aco:MaxMinAntSystem",
    "mip": "ppmso.mip:MipSolver",
    "cp": "ppmso.cp:CpSolver",
    "greedy": "ppmso.aco:Greedy",
    "anneal": "ppmso.aco:Annealer",
}


@dataclass(frozen=True)
class Entry:
    """A solver under the name that the user gave it. `source` is how another process gets the same one."""

    name: str
    source: "str | Solver"  # module:name, or the object itself
    exact: bool = False
    parameters: Mapping[str, Parameter] = field(default_factory=dict)


def find_solver(wanted: "str | Solver") -> Entry:
    """Look up a built-in name, an entry point or `module:name`; or wrap a solver object."""
    source = _address(wanted) if isinstance(wanted, str) else wanted
    solver = load_solver(source)
    name = wanted if isinstance(wanted, str) else getattr(solver, "name", type(solver).__name__)
    return Entry(name, source, getattr(solver, "exact", False), getattr(solver, "parameters", {}))


def _address(name: str) -> str:
    if ":" in name or name in BUILT_IN:
        return BUILT_IN.get(name, name)
    installed = {point.name: point.value for point in entry_points(group=ENTRY_POINTS)}
    if name not in installed:
        raise InputError(f"unknown solver '{name}'. {near_match(name, BUILT_IN | installed)}")
    return installed[name]


def load_solver(source: "str | Solver") -> Solver:
    found: Any = source
    try:
        if isinstance(source, str):
            if os.getcwd() not in sys.path:
                sys.path.append(os.getcwd())  # last, so that a user's file shadows no library
            module, _, name = source.partition(":")
            found = getattr(importlib.import_module(module), name)
        solver: Solver = found() if isinstance(found, type) else found
    except Exception as error:
        raise InputError(
            f"cannot load solver '{source}': {type(error).__name__}: {error}"
        ) from error
    if not callable(getattr(solver, "solve", None)):
        raise InputError(
            f"'{source}' is not a solver: it has no method solve(case, request, monitor)"
        )
    return solver


def share_parameters(
    entries: Sequence[Entry], given: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """For each solver, the given parameters that it knows, parsed. One that no solver knows is an error."""
    known = [name for entry in entries for name in entry.parameters]
    solvers = ", ".join(entry.name for entry in entries)
    if unknown := [name for name in given if name not in known]:
        raise InputError(
            *(
                f"unknown parameter '{name}' for {solvers}. {near_match(name, known)}"
                for name in unknown
            )
        )
    shared = {
        entry.name: {
            name: entry.parameters[name].parse(name, value)
            for name, value in given.items()
            if name in entry.parameters
        }
        for entry in entries
    }
    for entry in entries:
        if check := getattr(load_solver(entry.source), "check_parameters", None):
            check(shared[entry.name])
    return shared
