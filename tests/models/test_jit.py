"""Compiled code works, and is cached where it can be, on machines with little that is writable."""

import os
from pathlib import Path

import platformdirs
import pytest

from ppmso.models import jit


def double(number):
    return 2 * number


@pytest.fixture
def read_only(monkeypatch):
    """Refuse new files below the folders in the returned list."""
    folders = [Path(__file__).parent]
    real_open = os.open

    def refusing_open(path, flags, *arguments, **options):
        if flags & os.O_CREAT and any(Path(path).is_relative_to(each) for each in folders):
            raise PermissionError(13, "Permission denied", str(path))
        return real_open(path, flags, *arguments, **options)

    monkeypatch.setattr(os, "open", refusing_open)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    return folders


def test_a_read_only_package_is_cached_in_the_users_folder(read_only, monkeypatch, tmp_path):
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda name: tmp_path)
    assert Path(jit.kernel(double).stats.cache_path).is_relative_to(tmp_path)


@pytest.mark.parametrize("home", ["read-only", "unknown", "not expanded"])
def test_without_a_writable_folder_there_is_no_cache(home, read_only, monkeypatch, tmp_path):
    def user_cache_path(name):
        if home == "unknown":
            raise RuntimeError("Could not determine home directory.")
        return {"read-only": tmp_path, "not expanded": Path("~/.cache")}[home]

    read_only.append(tmp_path)
    monkeypatch.setattr(platformdirs, "user_cache_path", user_cache_path)
    assert jit.kernel(double).stats.cache_path is None


@pytest.mark.slow
def test_a_kernel_runs_without_a_cache(read_only, monkeypatch, tmp_path):
    read_only.append(tmp_path)
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda name: tmp_path)
    compiled = jit.kernel(double)
    with jit.compiling(compiled):
        assert compiled(21) == 42


def test_only_the_first_compilation_takes_the_lock(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    compiled = jit.kernel(double)
    with jit.compiling(compiled):
        (lock,) = tmp_path.rglob("*.lock")
    lock.unlink(missing_ok=True)
    with jit.compiling(compiled):
        assert not lock.exists()
