"""Running `compare import` on files that a test writes."""

import re
import shlex
import shutil

from click.testing import CliRunner

from ppmso.cases import load_case
from ppmso.compare.cli.app import cli
from tests.support.load_files import FLEET


class Importer:
    """Imports units.csv and load.csv in the working folder. `said` is its standard error."""

    def __init__(self, folder):
        self.folder = folder
        self.said = ""
        self.summary = ""
        self.write(units=FLEET, load="week,load_mw\n1,900\n2,820\n3,760\n4,880\n")

    def write(self, **files):
        for name, text in files.items():
            (self.folder / f"{name}.csv").write_text(text, encoding="utf-8")

    def run(self, line, exit_code):
        shutil.rmtree(self.folder / "case", ignore_errors=True)
        result = CliRunner().invoke(cli, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == exit_code, result.output
        self.said = result.stderr
        self.summary = " ".join(result.stdout.split())

    def case(self, options="", **files):
        """The imported case, as it is read back from disk."""
        self.write(**files)
        self.run(f"import units.csv load.csv --out case --period week {options}", 0)
        return load_case(self.folder / "case")

    def error(self, options="", **files):
        """The one error of an import that stops."""
        self.write(**files)
        self.run(f"import units.csv load.csv --out case --period week {options}", 2)
        assert not (self.folder / "case").exists()
        _, only = self.said.split("error: ")
        return only

    def offered(self, flag):
        """The options with this flag that the last message offers, as they are printed."""
        return re.findall(rf"""{flag} (?:"[^"]*"|'[^']*'|[^\s,]*[^\s,.])""", self.said)
