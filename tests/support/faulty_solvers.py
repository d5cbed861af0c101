"""Solvers that go wrong, each in its own way. They are written for the case `pair()`."""

import logging
import os
import subprocess
import sys
import time
from pathlib import Path

from ppmso.models import Answer, Case, Mode, Outage, Schedule, Task, Unit

SLEEPER = [sys.executable, "-c", "import time; time.sleep(1000)"]


def pair():
    """Two units that cannot be out together. `BEST` scores 1,000, `FAIR` 1,400, `POOR` 1,800."""
    units = [Unit("A", 20), Unit("B", 20)]
    tasks = [Task(name, name, [Mode(1)]) for name in "AB"]
    return Case("pair", units, tasks, [0, 10, 20, 30])


def starts(a, b):
    return Schedule([Outage("A", a, 1), Outage("B", b, 1)])


BEST, FAIR, POOR, INVALID = starts(1, 2), starts(1, 3), starts(2, 3), starts(4, 4)


class Sound:
    def solve(self, case, request, monitor):
        return Answer(FAIR, statistics={"process": os.getpid(), "case": id(case)})


class Raises:
    def solve(self, case, request, monitor):
        raise RuntimeError("boom")


class Exits:
    def solve(self, case, request, monitor):
        sys.exit("giving up")


class Aborts:
    def solve(self, case, request, monitor):
        monitor.report(Answer(FAIR))
        os.write(2, b"last words\n")
        os._exit(7)


class Hangs:
    def solve(self, case, request, monitor):
        time.sleep(1000)


class OutOfMemory:
    def solve(self, case, request, monitor):
        return bytearray(2**62)


class HoardsInAChild:
    """Holds its memory in another process, as a virtual environment's launcher does on Windows."""

    def solve(self, case, request, monitor):
        code = "import time; held = b'x' * 300_000_000; time.sleep(1000)"
        subprocess.run([sys.executable, "-c", code])


class ReturnsNonsense:
    def solve(self, case, request, monitor):
        return 42


class Chatty:
    def solve(self, case, request, monitor):
        print("thinking \x1b[2J é")
        logging.getLogger("ppmso.test").info("phase %d", 2)
        logging.getLogger("ppmso.test").debug("detail")
        return Answer(FAIR)


class Stubborn:
    """Finds a schedule, starts a process of its own, and then ignores every request to stop."""

    def solve(self, case, request, monitor):
        monitor.report(Answer(FAIR))
        subprocess.Popen(SLEEPER)
        Path("ready").touch()
        time.sleep(1000)


class Misscores:
    def solve(self, case, request, monitor):
        return Answer(FAIR, objective=1)


class BreaksARule:
    def solve(self, case, request, monitor):
        return INVALID


class FalseBound:
    def solve(self, case, request, monitor):
        return Answer(bound=10**9)


class FalseProof:
    def solve(self, case, request, monitor):
        return Answer(POOR, proven=True)


class FalseInfeasible:
    def solve(self, case, request, monitor):
        return Answer(proven=True)
