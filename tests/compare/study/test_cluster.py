"""A study on a real Dask scheduler and workers, all on the loopback interface."""

import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ppmso.compare.study import Study, cluster, open_study, run_study
from ppmso.models import InputError
from tests.support.study_samples import (
    PATIENCE_SECONDS,
    Prover,
    gated_study,
    has_ended,
    logged,
    start_compare,
    tiny_case,
    undisturbed_objectives,
    wait_until,
)

pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Two workers of one thread, which can import neither the tests nor their solvers."""
    folder = tmp_path_factory.mktemp("cluster")
    file = folder / "scheduler.json"
    shared = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        file,
    ]
    worker = [
        "distributed.cli.dask_worker",
        "--nthreads",
        "1",
        "--no-nanny",
        "--local-directory",
        folder,
    ]
    above_package = Path(cluster.__file__).parents[3]  # in case ppmso is not installed
    environment = os.environ | {"PYTHONPATH": str(above_package)}
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", *each, *shared],
            cwd=folder,
            env=environment,
            stderr=subprocess.DEVNULL,
        )
        for each in (["distributed.cli.dask_scheduler", "--port", "0"], worker, worker)
    ]
    try:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        found = json.loads(file.read_text())["address"]
        with cluster.connect(found) as client:
            client.wait_for_workers(2, timeout=PATIENCE_SECONDS)
        yield found
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_ctrl_c_ends_the_runs_on_the_workers(tmp_path, address):
    file, log, _ = gated_study(tmp_path, seeds=3)
    with start_compare("study", file, "--out", tmp_path / "out", "--scheduler", address) as process:
        try:
            wait_until(lambda: 3 in [seed for seed, *_ in logged(log)])
            process.send_signal(signal.SIGINT)
            _, remarks = process.communicate()
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Traceback" not in remarks
    wait_until(lambda: all(has_ended(pid) for _, pid, _ in logged(log)))
    assert 3 not in list(open_study(tmp_path / "out").runs().seed)


@pytest.mark.slow
def test_a_worker_is_killed_midway(tmp_path, address):
    file, log, gate = gated_study(tmp_path, seeds=8)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run_study, file, tmp_path / "out", scheduler=address)
        try:
            wait_until(lambda: running.done() or any(seed >= 3 for seed, *_ in logged(log)))
            seed, child, worker = next(call for call in logged(log) if call[0] >= 3)
            assert worker != os.getpid()
            os.kill(worker, signal.SIGKILL)
            wait_until(lambda: has_ended(child))
        finally:
            gate.touch()
        runs = running.result(PATIENCE_SECONDS).runs()
    assert list(runs.objective) == undisturbed_objectives(8)
    assert [each for each, *_ in logged(log)].count(seed) == 2


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            run_study(
                Study([tiny_case()], [Prover()]),
                tmp_path,
                scheduler=f"127.0.0.1:{deaf.getsockname()[1]}",
            )
    assert not list(tmp_path.iterdir())


def test_without_dask_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"ppmso\[cluster\]"):
        run_study(Study([tiny_case()], [Prover()]), tmp_path, scheduler="unused")


@pytest.mark.parametrize("malformed", ["", "127.0.0.1", "tcp://127.0.0.1:port", "127.0.0.1:99999"])
def test_a_malformed_address(tmp_path, malformed):
    with pytest.raises(InputError, match="has the form tcp://HOST:PORT"):
        run_study(Study([tiny_case()], [Prover()]), tmp_path, scheduler=malformed)
