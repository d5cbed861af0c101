"""The public surface of the installed package: its names, their arguments, and the flags.

At a release, freeze it with `python -m tests.support.surface > tests/stored/surface.json`.
"""

import importlib
import inspect
import json

from ppmso.compare.cli import cli
from ppmso.compare.registry import BUILT_IN, find_solver

PACKAGES = ["aco", "cases", "compare", "compare.report", "compare.study", "cp", "mip", "models"]


def arguments(function):
    """A function's arguments in order, with "*" before those that need a keyword."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    names = []
    for parameter in parameters:
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        name = parameter.name
        if parameter.kind is parameter.KEYWORD_ONLY:
            name = "*" + name
        if parameter.default is not parameter.empty:
            name += "="
        names.append(name)
    return names


def python_names():
    """Each public name, and each public member of a class, with its arguments."""
    surface = {}
    for package in PACKAGES:
        module = importlib.import_module(f"ppmso.{package}")
        for name in module.__all__:
            value = getattr(module, name)
            surface[f"{package}.{name}"] = " ".join(arguments(value))
            if not inspect.isclass(value) or issubclass(value, BaseException):
                continue
            members = {*dir(value), *getattr(value, "__dataclass_fields__", ())}
            for member in sorted(each for each in members if not each.startswith("_")):
                method = getattr(value, member, None)
                taken = arguments(method) if inspect.isroutine(method) else []
                surface[f"{package}.{name}.{member}"] = " ".join(taken)
    return surface


def solver_parameters():
    """The names that each solver class takes with `--set`."""
    return {name: " ".join(find_solver(name).parameters) for name in BUILT_IN}


def flags():
    """Each command's flags."""
    surface = {}
    for name in cli.list_commands(None):
        options = cli.get_command(None, name).params
        names = [flag for option in options for flag in option.opts + option.secondary_opts]
        surface[name] = " ".join(flag for flag in names if flag.startswith("-"))
    return surface


if __name__ == "__main__":
    whole = {"python": python_names(), "parameters": solver_parameters(), "flags": flags()}
    print(json.dumps(whole, indent=1))
