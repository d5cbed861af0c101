"""Compiling the colonies' loops with numba, behind a cache that cannot go stale."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls. It releases the GIL, and must not allocate."""
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or configured
    try:
        return _compile(function, cache=folder is not None, nogil=True)
    finally:
        numba.config.CACHE_DIR = configured


def routine(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return _compile(function, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """Compile a small function into its callers, which saves passing them every array."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def macro(function: Function) -> Function:
    """Paste a line or two into each caller. Else numba would compile it again for every constant that it is given."""
    return _compile(function, inline="always")


def _compile(function: Function, **options: bool | str) -> Function:
    # Without numba's runtime, no reference count is touched each time an array is read from a tuple.
    return cast(
        Function,
        numba.njit(_nrt=False, error_model="numpy", no_cfunc_wrapper=True, **options)(function),
    )


@cache
def _cache_folder(sources: Path) -> str | None:
    """A writable folder named after all the sources: numba alone misses edits to a callee's file."""
    files = sorted({*sources.glob("*.py"), Path(__file__), Path(__file__).with_name("rng.py")})
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
    for base in (
        os.environ.get("NUMBA_CACHE_DIR"),
        sources / "__pycache__",
        platformdirs.user_cache_path("ppmso"),
    ):
        if not base:
            continue
        folder = Path(base) / f"compiled-{digest}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None
