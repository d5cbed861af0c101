"""Solvers that crash, hang or lie, and a user who presses Ctrl-C."""

import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from ppmso.cases import write_case
from ppmso.compare import run, solve
from ppmso.compare.runner import pool as pools
from ppmso.compare.runner import process as processes
from ppmso.models import Answer
from tests.support import faulty_solvers as faulty
from tests.support.faulty_solvers import FAIR, pair


@pytest.mark.slow
def test_each_fault_is_an_error_row_and_the_rest_finish():
    expected = {
        faulty.Raises: "RuntimeError: boom",
        faulty.Exits: "SystemExit: giving up",
        faulty.Aborts: "crashed (exit code 7): last words",
        faulty.OutOfMemory: "ran out of memory",
        faulty.ReturnsNonsense: "TypeError: a solver must give an Answer",
    }
    solvers = [kind() for kind in [*expected, faulty.Sound]]
    comparison = run(pair(), solvers, seeds=1, threads=2)
    *failed, sound = comparison.results
    for result, message in zip(failed, expected.values(), strict=True):
        assert result.status == "error"
        assert result.message.startswith(message)
    assert failed[2].schedule == FAIR  # what it reported before it crashed is kept
    assert (sound.status, comparison.contradictions) == ("feasible", ())


@pytest.mark.slow
def test_a_solver_that_hangs_is_ended_at_the_time_limit(monkeypatch):
    monkeypatch.setattr(pools, "OVERRUN_SECONDS", 1000)  # so that only the deadline can end it
    result = solve(pair(), faulty.Hangs(), time_limit=0.1)
    assert result.status == "error"
    assert result.message.startswith("hung, and was ended after")


@pytest.mark.slow
@pytest.mark.parametrize("system", ["this", "without process groups"])
def test_the_memory_guard_counts_and_ends_descendants(monkeypatch, system):
    if system != "this":
        monkeypatch.delattr(os, "killpg", raising=False)
        monkeypatch.delattr(os, "sched_getaffinity", raising=False)
        monkeypatch.setattr("ppmso.compare.runner.process.signal", object())  # no SIGKILL
    seen = []
    search = processes._descendants
    monkeypatch.setattr(processes, "_descendants", lambda pid: _noting(seen, search(pid)))
    monkeypatch.setattr(processes, "memory_limit", lambda: 300_000_000)
    result = solve(pair(), faulty.HoardsInAChild())
    assert (result.status, result.message) == ("error", "ran out of memory")
    assert seen
    assert _survivors(seen, seconds=10) == []


def _noting(seen, processes):
    seen.extend(processes)
    return processes


def _survivors(processes, seconds):
    def is_alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + seconds
    while any(map(is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return list(filter(is_alive, processes))


def test_of_workers_that_hold_too_much_together_only_the_largest_is_ended(monkeypatch):
    monkeypatch.setattr(processes, "memory_limit", lambda: 100)
    guard = processes.MemoryGuard()
    assert not guard.must_end("large", 60)
    assert not guard.must_end("small", 30)
    assert guard.must_end("large", 60)
    guard.forget("large")
    assert not guard.must_end("small", 70)


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        (faulty.Misscores, "scored its schedule 1, but the evaluator scores it 1,400"),
        (faulty.BreaksARule, "gave a schedule that breaks a rule"),
        (faulty.FalseBound, "claims a bound of 1,000,000,000, but Sound has a schedule of 1,400"),
        (faulty.FalseProof, "claims a bound of 1,800, but Sound has a schedule of 1,400"),
        (faulty.FalseInfeasible, "calls the case infeasible, but Sound has a schedule"),
    ],
)
def test_a_false_claim_is_a_contradiction(on_threads, solver, message):
    comparison = run(pair(), [solver(), faulty.Sound()], seeds=1, threads=1)
    assert (comparison.status, comparison.proven, comparison.proven_by) == ("error", False, None)
    assert message in comparison.contradictions[0]


def test_an_answer_that_cannot_be_scored_is_an_error(on_threads):
    class Garbles:
        def solve(self, case, request, monitor):
            return Answer(FAIR, statistics={"mood": "good"})

    result = solve(pair(), Garbles())
    assert result.status == "error"
    assert result.message.startswith("gave an answer that cannot be scored")


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("signal_name", ["SIGINT", "SIGKILL"])
def test_no_process_is_left_behind(signal_name, tmp_path):
    write_case(pair(), tmp_path / "pair")
    options = "--solvers tests.support.faulty_solvers:Stubborn,mip --seeds 1 --threads 1 --json"
    process = subprocess.Popen(
        [sys.executable, "-m", "ppmso.compare", "run", "pair", *options.split()],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while not (tmp_path / "ready").exists():
        assert process.poll() is None
        time.sleep(0.05)
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(getattr(signal, signal_name))
    printed = process.communicate(timeout=120)[0]
    assert len(family) == 2
    assert _survivors(family, seconds=10) == []
    if signal_name == "SIGINT":
        document = json.loads(printed)
        assert (process.returncode, document["interrupted"], document["best"]) == (130, True, 1400)
        assert [result["ending"] for result in document["results"]] == ["interrupted"] * 2
