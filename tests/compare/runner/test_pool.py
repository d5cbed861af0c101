"""What passes between the parent and its workers: cases, prints, log records and tracebacks."""

import logging
import sys
from dataclasses import replace

import numpy as np
import pytest

from ppmso.compare import solve
from ppmso.compare.registry import find_solver
from ppmso.compare.runner.pool import WorkerPool
from ppmso.compare.runner.runs import Parcel, SolverRun
from ppmso.models import InputError, Request, Result
from tests.support import faulty_solvers as faulty
from tests.support.faulty_solvers import pair


@pytest.fixture
def write_module(tmp_path, monkeypatch):
    """Save code as mine.py in the working folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield (tmp_path / "mine.py").write_text
    sys.modules.pop("mine", None)


@pytest.mark.slow
def test_a_worker_is_reused_and_is_sent_a_case_only_when_it_changes():
    case = pair()
    cases = [case, case, replace(case, load_mw=[0, 10, 20, 40])]
    sound = find_solver(faulty.Sound())
    with WorkerPool() as pool:
        first, second, third = (pool.run(SolverRun(each, sound, Request())) for each in cases)
    assert first.statistics == second.statistics
    assert third.statistics["process"] == first.statistics["process"]
    assert third.statistics["case"] != first.statistics["case"]


def test_a_parcel_does_not_copy_arrays():
    array = np.arange(100_000)
    parcel = Parcel.of({"risk": array})
    assert len(parcel.pickled) < 1000
    assert np.shares_memory(parcel.open()["risk"], array)


@pytest.mark.slow
def test_an_analysis_keeps_its_findings_when_it_fails(caplog):
    class Counts:
        def findings(self, case, request, monitor):
            yield from ((task.name, request.threads) for task in case.tasks)
            raise RuntimeError("boom")

    with WorkerPool() as pool:
        assert pool.stream(Counts(), pair(), Request(threads=3)) == [("A", 3), ("B", 3)]
    assert "RuntimeError: boom" in caplog.text


@pytest.mark.slow
def test_prints_go_to_standard_error_as_text_and_records_go_to_logging(capsys, caplog):
    caplog.set_level(logging.INFO, "ppmso")
    solve(pair(), faulty.Chatty())
    assert tuple(capsys.readouterr()) == ("", "thinking \\x1b[2J é\n")
    records = [record.getMessage() for record in caplog.records if record.name == "ppmso.test"]
    assert records == ["Chatty seed 1: phase 2"]


def test_a_traceback_begins_in_the_solver_and_is_stored(on_threads):
    stored = Result.from_dict(solve(pair(), faulty.Raises()).to_dict())
    heading, frame, *_, last = stored.traceback.splitlines()
    assert heading == "Traceback (most recent call last):"
    assert "faulty_solvers.py" in frame
    assert last == "RuntimeError: boom"


@pytest.mark.parametrize("fault", ["{}['x']", "def broken(:", "import not_installed"])
def test_a_module_that_fails_to_import_shows_where(write_module, capsys, fault):
    write_module(f"print('loading')\n{fault}\n")
    with pytest.raises(InputError, match=r'mine.py", line 2'):
        find_solver("mine:Solver")
    assert capsys.readouterr().out == ""


def test_a_missing_module_needs_no_traceback():
    with pytest.raises(InputError, match=r"No module named 'nowhere'\Z"):
        find_solver("nowhere:Solver")


@pytest.mark.slow
def test_a_module_that_fails_only_in_the_worker_keeps_its_traceback(write_module):
    write_module(
        "import sys\nassert 'pytest' in sys.modules, 'not here'\n"
        "class Solver:\n    def solve(self, case, request, monitor): ...\n"
    )
    result = solve(pair(), "mine:Solver")
    assert result.message == "cannot load solver 'mine:Solver': AssertionError: not here"
    assert 'mine.py", line 2' in result.traceback
