import warnings
from pathlib import Path

import pytest

from ppmso.cases import InputNote, load_case
from ppmso.models import InputError

SETTINGS = 'objective = "ssr"\nperiod = "week"\n'
UNITS = "unit,capacity_mw,duration\nA,100,2\nB,50,1\n"
LOAD = "period,load_mw\n" + "".join(f"{period},10\n" for period in range(1, 7))


class Folder:
    """A small valid case on disk, in which a test replaces the files that it is about."""

    def __init__(self, path):
        self.path = path
        self.notes = ""
        path.mkdir()
        self.write(settings=SETTINGS, units=UNITS, load=LOAD)

    def write(self, **files):
        for name, content in files.items():
            file = self.path / ("case.toml" if name == "settings" else f"{name}.csv")
            file.write_bytes(content.encode() if isinstance(content, str) else content)

    def set(self, lines):
        self.write(settings=SETTINGS + lines)
        return self

    def dated(self):
        return self.set("start_date = 2027-01-04\n")

    def load(self, **files):
        self.write(**files)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputNote)
            try:
                return load_case(self.path)
            finally:
                self.notes = self._relative("\n".join(str(each.message) for each in caught))

    def errors(self, **files):
        with pytest.raises(InputError) as raised:
            self.load(**files)
        return [self._relative(problem) for problem in raised.value.problems]

    def error(self, **files):
        (only,) = self.errors(**files)
        return only

    def _relative(self, message):
        return message.replace(str(self.path / "_")[:-1], "").replace(str(self.path), "case")


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "case")


@pytest.fixture
def format1():
    """Files of the first release. They must open in every later one, so never edit them."""
    return Path(__file__).parent / "format1"


@pytest.fixture
def every_rule(format1):
    return load_case(format1 / "case")
