"""A folder with a case in it, and a way to run commands there."""

import pytest
from click.testing import CliRunner

from ppmso.cases import write_case, write_schedule
from ppmso.compare.cli import cli
from tests.support.station import PLAN, STATION


@pytest.fixture
def compare(tmp_path, monkeypatch):
    """Run a command line in a folder that holds the case `station` and its `plan.csv`."""
    monkeypatch.chdir(tmp_path)
    write_case(STATION, "station")
    write_schedule(STATION, PLAN, "plan.csv")

    def invoke(line):
        return CliRunner().invoke(cli, line.split(), catch_exceptions=False)

    return invoke
