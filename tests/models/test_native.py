"""What `models.native` assumes of numba, and a cache that survives edits and damage."""

import gc
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import platformdirs
import pytest

from ppmso.models.native import jit
from ppmso.models.native.blocks import (
    WIDTH,
    at_least,
    at_most,
    between,
    counting,
    filled,
    least,
    load,
    store,
    total,
)
from ppmso.models.native.bundle import Bundle, call_python
from ppmso.models.native.structs import blank_table, padded_zeros

LENGTH = 2 * WIDTH + 3


@dataclass(frozen=True)
class Numbers(Bundle):
    values: np.ndarray


def every_operation(numbers, first, start, stop):
    block = load(numbers.values, first) * 3.0 - between(start, stop, 7.5) + 2.0
    block += at_most(counting(start), 2.0) * abs(block)
    block -= at_least(block - 1.0, 4.0) + filled(0.25)
    store(numbers.values, first, block)
    return total(block), least(block)


compiled_operations = jit.kernel(every_operation)


def new_numbers():
    values = padded_zeros(LENGTH)
    values[:] = np.random.default_rng(1).integers(-50, 50, LENGTH)
    return Numbers(values)


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 5, LENGTH - 2])
@pytest.mark.parametrize(("start", "stop"), [(0, 3), (-400, 2), (6, 400), (4, 4), (9, 12)])
def test_a_compiled_block_is_the_python_one(first, start, stop):
    expected, found = new_numbers(), new_numbers()
    returned = compiled_operations(found, first, start, stop)
    assert returned == every_operation(expected, first, start, stop)
    assert found.values.tolist() == expected.values.tolist()
    assert found.values.tolist() != new_numbers().values.tolist()


def test_a_field_is_not_hidden_by_an_attribute_of_numpy():
    @dataclass
    class Job:
        size: float

    jobs = blank_table(Job, 2)
    jobs[1].size += 7.5
    assert [jobs[0].size, jobs[1].size] == [0, 7.5]


@dataclass(frozen=True)
class Asker(Bundle):
    function: Callable


@jit.kernel
def ask_thrice(asker):
    answers = 0.0
    for turn in range(3):
        answers += call_python(asker.function, turn, 1000)
    return answers


@pytest.mark.slow
def test_a_kernel_calls_python_from_any_thread():
    asker = Asker(lambda first, second: first + second / 2)
    with ThreadPoolExecutor(2) as pool:
        assert set(pool.map(ask_thrice, [asker] * 50)) == {1503.0}


@pytest.mark.slow
@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_what_python_raises_ends_the_kernel(error):
    calls = []

    def fail(first, second):
        calls.append(first)
        raise error

    with pytest.raises(error):
        ask_thrice(Asker(fail))
    assert calls == [0]
    with pytest.raises(TypeError):
        ask_thrice(Asker(lambda first, second: "no number"))


def test_no_other_package_imports_the_compiler():
    native = Path(jit.__file__).resolve().parent
    packages = ["aco", "cases", "compare", "cp", "mip", "models"]
    files = [file for name in packages for file in (native.parents[1] / name).rglob("*.py")]
    statement = re.compile(r"^\s*(from|import) (numba|llvmlite)", re.MULTILINE)
    assert {file.parent for file in files if statement.search(file.read_text("utf-8"))} == {native}


# The cache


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
    assert gc.isenabled()
    lock.unlink(missing_ok=True)
    with jit.compiling(compiled):
        assert not lock.exists()


PROGRAM = """
from project.constants import FACTOR
from project.native.blocks import filled, total
from project.native.jit import compiling, kernel

@kernel
def times(number):
    return total(filled(1.0)) * FACTOR * number

with compiling(times):
    print(times(1), times(0.5), len(times.stats.cache_misses))
"""


@pytest.fixture
def project(tmp_path):
    """A copy of the package, with a kernel beside it that takes a constant from elsewhere."""
    folder = tmp_path / "project"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(jit.__file__).parent, folder / "native", ignore=ignored)
    (folder / "constants.py").write_text("FACTOR = 1")
    (folder / "solver").mkdir()
    (folder / "solver" / "run.py").write_text(PROGRAM)
    return folder


def run(project):
    """The kernel's two results, and how many times it was compiled."""
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    command = [sys.executable, "-B", "-m", "project.solver.run"]
    printed = subprocess.check_output(command, cwd=project.parent, env=environment)
    return [float(word) for word in printed.split()]


@pytest.mark.slow
def test_a_damaged_cache_is_rebuilt(project):
    assert run(project) == [8, 4, 2]
    (index,) = project.rglob("*.nbi")
    first, second = project.rglob("*.nbc")
    code = first.read_bytes()
    middle = len(code) // 2
    for damage in [
        {index: b""},
        {first: code[:middle], second: code[:middle] + bytes(99) + code[middle + 99 :]},
        {first: second.read_bytes(), second: code},
    ]:
        for file, content in damage.items():
            file.write_bytes(content)
        assert run(project) == [8, 4, 2]
    assert run(project) == [8, 4, 0]


@pytest.mark.slow
def test_an_edit_to_anything_that_a_kernel_uses_takes_effect(project):
    assert run(project) == [8, 4, 2]
    blocks = project / "native" / "blocks.py"
    blocks.write_text(blocks.read_text("utf-8").replace("WIDTH = 8", "WIDTH = 4"), "utf-8")
    assert run(project) == [4, 2, 2]
    (project / "constants.py").write_text("FACTOR = 3")
    assert run(project) == [12, 6, 2]
