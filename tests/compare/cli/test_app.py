"""What all commands share: bad input, `--json` and `--verbose`."""

import errno
import json
import logging
import os
import subprocess
import sys

import pytest

from ppmso.cases.loading import read_tables

BAD_INPUT = [
    ("run 22units", "Did you mean '22unit'?"),
    ("run station --solvers aco,mpi", "unknown solver 'mpi'. Did you mean 'mip'?"),
    ("run station --solvers nowhere:Solver", "cannot load solver 'nowhere:Solver'"),
    ("run station --set antz=3", "Did you mean 'ants'?"),
    ("run station --set ants", "--set takes name=value"),
    ("run station --set rho=1", "parameter rho must be a number above 0 and below 1, not '1'"),
    ("run station --set formulation=plane", "Did you mean 'plain'?"),
    ("run station --set engine=gurobbi", "Did you mean 'gurobi'?"),
    ("run station --seeds 0", "seeds must be from 1"),
    ("run station --seeds many", "'many' is not a valid integer"),
    ("run station --max-gap nan", "--max-gap must be a percentage"),
    ("run station --confirm -1", "confirm must be a number of seconds"),
    ("run station --start missing.csv", "missing.csv"),
    ("run", "Missing argument 'CASE'"),
    ("solve station --max-gap -1", "--max-gap must be a percentage"),
    ("solve station --time-limit -1", "the time limit must be"),
    ("solve station --objective lvls", "unknown objective 'lvls'. Did you mean 'lvl'?"),
    ("run station --objective production_cost", "production_cost"),
    ("solve station --threads 0", "threads must be at least 1"),
    ("solve station --out plan.pdf", "give a folder, or a file that ends in"),
    ("solve station --out plan.csv/below", "cannot write to"),
    ("check station plan.csv --out report.pdf", "give a folder, or a file that ends in .csv"),
    ("replan station plan.csv --now 99", "now must be a week from 1 to 9"),
    ("replan station plan.csv --now soon", "--now takes a period's number or a date"),
    ("rnu station", "Did you mean 'run'?"),
    ("--quiet run station", "No such option"),
]


@pytest.mark.parametrize(("line", "message"), BAD_INPUT)
def test_bad_input_exits_2_with_the_cause(compare, line, message):
    outcome = compare(line)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr


@pytest.mark.parametrize(("line", "message"), BAD_INPUT)
def test_bad_input_under_json_prints_json(compare, line, message):
    outcome = compare(f"{line} --json")
    document = json.loads(outcome.stdout)
    assert (outcome.exit_code, document["status"]) == (2, "error")
    assert message in document["problems"][0]


@pytest.fixture
def logging_reader(monkeypatch):
    """Make `check` log a phase and some progress while it reads its case."""

    def read(*arguments, **keywords):
        logger = logging.getLogger("ppmso.cases.reading")
        logger.debug("a detail")
        logger.info("half read", extra={"progress": True})
        return read_tables(*arguments, **keywords)

    monkeypatch.setattr("ppmso.cases.loading.read_tables", read)


@pytest.mark.usefixtures("logging_reader")
@pytest.mark.parametrize("line", ["--verbose check station plan.csv", "check station plan.csv -v"])
def test_verbose_shows_the_log_once_and_only_for_that_command(compare, line):
    verbose = compare(line)
    quiet = compare("check station plan.csv")
    assert verbose.stderr.count("cases.reading: a detail") == 1
    assert verbose.stdout == quiet.stdout
    assert quiet.stderr == "half read\n"
    assert logging.getLogger("ppmso").level == logging.NOTSET


def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    return os.fdopen(writing, "w")


def full_disk():
    if not os.path.exists("/dev/full"):
        pytest.skip("needs /dev/full")
    return open("/dev/full", "w")


@pytest.mark.slow
@pytest.mark.usefixtures("compare")
@pytest.mark.parametrize("line", ["check station plan.csv --json", "cases", "--help"])
def test_standard_output_that_cannot_be_written_exits_2(line):
    command = [sys.executable, "-m", "ppmso.compare", *line.split()]
    with full_disk() as stdout:
        ended = subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True)
    (message,) = ended.stderr.splitlines()
    assert message.startswith("error: cannot write to standard output: ")
    assert ended.returncode == 2


@pytest.mark.slow
@pytest.mark.usefixtures("compare")
def test_a_reader_that_has_seen_enough_is_no_error():
    command = [sys.executable, "-m", "ppmso.compare", "check", "station", "plan.csv"]
    with closed_pipe() as stdout:
        ended = subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")


def test_a_write_that_fails_inside_a_library_exits_2(compare, monkeypatch):
    def fails(*_, **__):
        raise OSError(errno.EFBIG, "File too large")

    monkeypatch.setattr("ppmso.cases.loading.read_tables", fails)
    outcome = compare("check station plan.csv")
    assert outcome.exit_code == 2
    assert outcome.stderr == "error: cannot write the output: File too large\n"


@pytest.mark.slow
def test_starting_a_command_imports_no_heavy_library():
    heavy = {"jinja2", "matplotlib", "numba", "openpyxl", "ortools", "pandas", "pyomo", "scipy"}
    code = "import sys; from ppmso.compare.cli.commands import solving; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert heavy.isdisjoint(loaded)
