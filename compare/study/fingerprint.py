"""Hashes that change when a case or a user's solver does, and are the same in every process."""

import dataclasses
import hashlib
import inspect
import json
import sys
from collections.abc import Mapping
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Any

import cloudpickle

from ...models import Case
from ..registry import Entry


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


def case_hash(case: Case) -> str:
    """Of the content alone: the name, the title and the way its files are written do not count."""
    return digest(_describe(dataclasses.replace(case, name="", title=""), ()))


def solver_hash(entry: Entry) -> str:
    """Of a user's solver's code and state. It is empty for ours, whose finished runs outlive an upgrade."""
    if not isinstance(entry.source, str):
        return digest(_describe(entry.source, ()))
    module = entry.source.partition(":")[0]
    return "" if _is_ours(module) else digest([entry.source, _module_text(module)])


def _describe(value: Any, within: tuple[int, ...]) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Fraction | date):
        return str(value)
    if id(value) in within:
        return "itself"
    within = (*within, id(value))
    if isinstance(value, tuple | list):
        return [_describe(each, within) for each in value]
    if isinstance(value, set | frozenset):
        return sorted(digest(_describe(each, within)) for each in value)
    if isinstance(value, Mapping):
        return {str(key): _describe(each, within) for key, each in value.items()}
    if inspect.ismodule(value):
        return value.__name__
    if inspect.isfunction(value) or inspect.isclass(value):
        return _describe_code(value, within)
    if inspect.ismethod(value):
        return _describe([value.__func__, value.__self__], within)
    return _describe_object(value, within)


def _describe_object(value: Any, within: tuple[int, ...]) -> Any:
    kind = type(value)
    if dataclasses.is_dataclass(value) and _is_ours(kind.__module__):
        # A field at its default is left out, so that a new optional rule does not change the hash of an old case.
        held = [(each, getattr(value, each.name)) for each in dataclasses.fields(value)]
        return {
            each.name: _describe(content, within)
            for each, content in held
            if content != each.default
        }
    if hasattr(value, "solve") or kind.__module__ == "__main__":
        return _describe([kind, getattr(value, "__dict__", {})], within)
    try:
        return [_describe(kind, within), hashlib.sha256(cloudpickle.dumps(value)).hexdigest()]
    except Exception:  # it cannot reach a worker either, and the run will say so
        return kind.__qualname__


def _describe_code(code: Any, within: tuple[int, ...]) -> Any:
    if _is_ours(code.__module__):
        return code.__qualname__
    if code.__module__ not in ("__main__", None) and "<" not in code.__qualname__:
        return [code.__module__, code.__qualname__, _module_text(code.__module__)]
    # The rest of a script or a notebook may change freely, so only what this code refers to counts.
    if inspect.isclass(code):
        members = {
            name: each
            for name, each in vars(code).items()
            if name == "__call__" or not name.startswith("__")
        }
        return _describe([code.__qualname__, code.__bases__, members], within)
    names = inspect.getclosurevars(code)
    referred = [code.__defaults__, code.__kwdefaults__, names.nonlocals, names.globals]
    return [_bytecode(code.__code__, within), _describe(referred, within)]


def _bytecode(code: Any, within: tuple[int, ...]) -> Any:
    constants = [
        _bytecode(each, within) if inspect.iscode(each) else _describe(each, within)
        for each in code.co_consts
    ]
    return [code.co_code.hex(), code.co_names, constants]


def _is_ours(module: str | None) -> bool:
    return str(module).partition(".")[0] == __name__.partition(".")[0]


def _module_text(name: str) -> str:
    try:
        return hashlib.sha256(Path(sys.modules[name].__file__ or "").read_bytes()).hexdigest()
    except (KeyError, AttributeError, OSError):
        return ""
