"""Solvers that crash, hang or lie, and a user who presses Ctrl-C."""

import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from click.testing import CliRunner

from ppmso.compare import run, worker
from ppmso.compare.cli.app import cli


def test_each_fault_is_an_error_row_and_the_rest_finish():
    expected = {
        "Raises": "RuntimeError: boom",
        "Aborts": "crashed (Aborted",
        "Hangs": "hung, and was ended after",
        "OutOfMemory": "ran out of memory",
        "ReturnsNonsense": "TypeError: a solver must give an Answer",
    }
    comparison = run(
        "22unit",
        [*(f"tests.support.faulty_solvers:{name}" for name in expected), "greedy"],
        seeds=1,
        time_limit=3,
        threads=3,
    )
    *failed, last = comparison.results
    for result, message in zip(failed, expected.values(), strict=True):
        assert result.status == "error"
        assert result.message.startswith(message)
    assert (
        failed[1].objective == last.objective == comparison.best
    )  # what it reported before it crashed is kept
    assert (last.status, comparison.contradictions) == ("feasible", ())


def test_a_solver_is_ended_before_it_fills_the_memory(monkeypatch):
    monkeypatch.setattr(worker, "MEMORY_SHARE", 0)
    (result,) = run("22unit", ["tests.support.faulty_solvers:Hangs"], seeds=1).results
    assert (result.status, result.message) == ("error", "ran out of memory")


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ("Misscores", "scored its schedule 1, but the evaluator scores it"),
        ("BreaksARule", "gave a schedule that breaks a rule"),
        ("FalseBound", "claims a bound of 1,000,000,000, but aco has a schedule"),
        ("FalseProof", "claims a bound of"),
        ("FalseInfeasible", "calls the case infeasible, but aco has a schedule"),
    ],
)
def test_a_false_claim_is_a_contradiction(solver, message):
    arguments = [
        "run",
        "22unit",
        "--solvers",
        f"aco,tests.support.faulty_solvers:{solver}",
        "--seeds",
        "1",
        "--set",
        "evaluations=100000",
        "--json",
    ]
    outcome = CliRunner().invoke(cli, arguments)
    document = json.loads(outcome.stdout)
    assert (outcome.exit_code, document["proven"]) == (4, False)
    assert message in document["contradictions"][0]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_no_process_is_left_behind(sent, tmp_path):
    command = [sys.executable, "-m", "ppmso.compare", "run", "22unit", "--json"]
    process = subprocess.Popen(
        [
            *command,
            "--solvers",
            "tests.support.faulty_solvers:Stubborn,mip",
            "--seeds",
            "1",
            "--time-limit",
            "900",
        ],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while not (tmp_path / "ready").exists():
        assert process.poll() is None
        time.sleep(0.05)
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(sent)
    printed = process.communicate(timeout=120)[0]
    survivors = psutil.wait_procs(family, timeout=3 if sent == signal.SIGINT else 10)[1]
    assert len(family) == 2
    assert [each for each in survivors if each.status() != psutil.STATUS_ZOMBIE] == []
    if sent == signal.SIGINT:
        document = json.loads(printed)
        assert (process.returncode, document["interrupted"], len(document["schedule"])) == (
            130,
            True,
            22,
        )
