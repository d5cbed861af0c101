"""Compiling the solvers' inner loops, behind a cache that is never stale or damaged."""

import gc
import hashlib
import io
import logging
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core.caching import IndexDataCacheFile

logger = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

CHECKSUM_BYTES = hashlib.sha256().digest_size


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls. It releases the GIL, and must not allocate."""
    if numba.config.DISABLE_JIT:  # as in compiled code, hashes and random numbers may overflow
        return np.errstate(all="ignore")(function)
    folder = _cache_folder(function)
    if folder is None:
        return _compile(function, nogil=True)
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled = _compile(function, nogil=True, cache=True)
    finally:
        numba.config.CACHE_DIR = configured
    cache = cast(Any, compiled)._cache
    cache._cache_file = _CheckedFiles(cache.cache_path, cache._impl.filename_base, folder.name)
    return compiled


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
    cache_path = None if numba.config.DISABLE_JIT else cast(Any, compiled).stats.cache_path
    if cache_path is None or Path(cache_path, f"{label}.done").exists():
        yield
        return
    from filelock import FileLock

    logger.info("Compiling %s, which happens once", compiled.__module__)
    lock = FileLock(Path(cache_path, f"{label}.lock"))
    with suppress(OSError, NotImplementedError):  # a disk without locks only costs time
        lock.acquire()
    was_collecting = gc.isenabled()
    gc.disable()  # numba makes so many objects that collecting takes a tenth of its time
    try:
        yield
        with suppress(OSError):
            Path(cache_path, f"{label}.done").touch()
    finally:
        lock.release()
        if was_collecting:
            gc.enable()


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A kernel's files in the cache. Each ends in a checksum, and counts as missing if that fails.

    numba would stop at a file that is cut short, and run the machine code of one that is garbled.
    """

    def save(self, key: Any, code: Any) -> None:
        super().save(key, (key, code))

    def load(self, key: Any) -> Any:
        # After an index is lost, or written by two processes, it may name another key's file.
        saved_key, code = super().load(key) or (None, None)
        return code if saved_key == key else None

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
        buffer = io.BytesIO()
        yield buffer
        content = buffer.getvalue()
        with suppress(OSError), super()._open_for_write(path) as file:  # a full disk costs time
            file.write(content + hashlib.sha256(content).digest())


def _is_whole(path: str) -> bool:
    """Whether a file of the cache is there, as it was written."""
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    if hashlib.sha256(content[:-CHECKSUM_BYTES]).digest() == content[-CHECKSUM_BYTES:]:
        return True
    logger.info("%s is damaged, so its code is compiled again", path)
    return False


def _cache_folder(function: Callable[..., Any]) -> Path | None:
    """A writable folder for a kernel's compiled code, or None if there is none."""
    name = f"compiled-{_fingerprint(function)}"
    for base in _cache_bases(Path(function.__code__.co_filename).parent):
        if _is_writable(base / name):
            return base / name
    logger.info("No folder can hold the compiled code, so it is compiled for this run alone")
    return None


def _fingerprint(function: Callable[..., Any]) -> str:
    """A hash of all that a kernel's machine code is made from. numba looks only at its own file.

    That is this package, the kernel's package, the modules whose compiled functions it can reach,
    and the constants that any of those imports.
    """
    modules = _modules_reached(function.__globals__)
    packages = Path(__file__).parent, Path(function.__code__.co_filename).parent
    files = {file for package in packages for file in package.glob("*.py")}
    parts = [file.read_bytes() for file in files | set(modules)]
    for names in modules.values():
        constants = {name: _frozen(value) for name, value in names.items() if name[:2] != "__"}
        parts += [f"{name}={text}".encode() for name, text in constants.items() if text]
    return hashlib.sha256(b"\0".join(sorted(parts))).hexdigest()[:16]


def _modules_reached(namespace: dict[str, Any]) -> dict[Path, dict[str, Any]]:
    """A module, and those whose compiled functions it imports at any remove, by their files."""
    project = namespace["__name__"].partition(".")[0]
    reached: dict[Path, dict[str, Any]] = {}
    pending = [namespace]
    while pending:
        names = pending.pop()
        file = Path(names["__file__"])
        if file in reached:
            continue
        reached[file] = names
        for value in names.values():
            if numba.extending.is_jitted(value):
                pending.append(value.py_func.__globals__)
            elif isinstance(value, ModuleType) and value.__name__.startswith(f"{project}."):
                pending.append(vars(value))
    return reached


def _frozen(value: Any) -> str:
    """What compiled code would keep of a global, or nothing if it is no constant."""
    if isinstance(value, int | float | str | np.generic | np.dtype):
        return repr(value)
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.tolist()))
    if isinstance(value, tuple):
        return repr([_frozen(item) for item in value])
    if isinstance(value, type) and hasattr(value, "_field_defaults"):  # a named tuple
        return _frozen((cast(Any, value)._fields, *value._field_defaults.values()))
    return ""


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
