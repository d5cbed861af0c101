"""Compiling the solvers' inner loops with numba, behind a cache that cannot go stale."""

import hashlib
import logging
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

logger = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls. It releases the GIL, and must not allocate."""
    folder = _cache_folder(function)
    if folder is None:
        return _compile(function, nogil=True)
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return _compile(function, nogil=True, cache=True)
    finally:
        numba.config.CACHE_DIR = configured


def routine(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return _compile(function, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """Compile a small function into its callers, which saves passing them every array."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def macro(function: Function) -> Function:
    """Paste a line or two into each caller, where numba would compile one copy per constant."""
    return _compile(function, inline="always")


def _compile(function: Function, **options: bool | str) -> Function:
    # Without numba's runtime, reading an array from a tuple touches no reference count.
    decorate = numba.njit(_nrt=False, error_model="numpy", no_cfunc_wrapper=True, **options)
    compiled = decorate(function)
    if numba.extending.is_jitted(compiled):
        # numba would compile a copy for each constant that a caller passes.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, kws: resolve(
            tuple(map(numba.types.unliteral, args)), kws
        )
    return cast(Function, compiled)


@contextmanager
def compiling(compiled: Callable[..., Any], label: str = "kernels") -> Iterator[None]:
    """Surround the first calls of a package's kernels, so that two processes never both compile.

    The second waits, and then loads the first one's work from the cache.

    Args:
        compiled: Any kernel of the package.
        label: A name for what is compiled, if the package compiles more than one set of kernels.
    """
    cache_path = cast(Any, compiled).stats.cache_path
    if cache_path is None or Path(cache_path, f"{label}.done").exists():
        yield
        return
    from filelock import FileLock

    logger.info("Compiling %s, which happens once", compiled.__module__)
    lock = FileLock(Path(cache_path, f"{label}.lock"))
    with suppress(OSError, NotImplementedError):  # a disk without locks only costs time
        lock.acquire()
    try:
        yield
        with suppress(OSError):
            Path(cache_path, f"{label}.done").touch()
    finally:
        lock.release()


def _cache_folder(function: Callable[..., Any]) -> Path | None:
    """A writable folder for a kernel's compiled code, or None if there is none.

    Its name is a hash of the kernel's package and of the compiled functions that the kernel
    imports from elsewhere, as numba alone misses an edit to a callee's file.
    """
    package = Path(function.__code__.co_filename).parent
    sources = {Path(__file__), *package.glob("*.py"), *_files_reached(function.__globals__)}
    digest = hashlib.sha256()
    for file in sorted(sources):
        digest.update(file.read_bytes())
    for base in _cache_bases(package):
        folder = base / f"compiled-{digest.hexdigest()[:16]}"
        if _is_writable(folder):
            return folder
    logger.info("No folder can hold the compiled code, so it is compiled for this run alone")
    return None


def _files_reached(namespace: dict[str, Any]) -> set[Path]:
    """The file of a module, and those of the compiled functions that it imports, at any remove."""
    reached: set[Path] = set()
    pending = [namespace]
    while pending:
        names = pending.pop()
        file = Path(names["__file__"])
        if file in reached:
            continue
        reached.add(file)
        for value in names.values():
            if numba.extending.is_jitted(value):
                pending.append(value.py_func.__globals__)
    return reached


def _cache_bases(package: Path) -> Iterator[Path]:
    """The places where a cache may go, from the most wanted."""
    configured = os.environ.get("NUMBA_CACHE_DIR")
    if configured:
        yield Path(configured)
    yield package / "__pycache__"
    try:
        users_cache = platformdirs.user_cache_path("ppmso")
    except (KeyError, OSError, RuntimeError):  # the user has no home folder
        return
    if users_cache.is_absolute():  # else it begins with a "~" that could not be expanded
        yield users_cache


def _is_writable(folder: Path) -> bool:
    """Whether a file can be made in a folder, which is created if need be."""
    # Not with tempfile: on Windows it retries a refusal two billion times.
    probe = folder / f"probe-{uuid.uuid4().hex}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        os.close(os.open(probe, os.O_CREAT | os.O_EXCL | os.O_WRONLY))
        probe.unlink()
    except OSError:
        return False
    return True
