"""Solvers that go wrong, each in its own way."""

import os
import subprocess
import sys
import time
from pathlib import Path

from ppmso.aco import Greedy
from ppmso.models import Answer, Outage, Request, Schedule


def greedy(case, monitor):
    return Greedy().solve(case, Request(), monitor)


class Prepared:
    def prepare(self, case):
        Greedy().prepare(case)


class Raises:
    def solve(self, case, request, monitor):
        print("noise on standard output")
        raise RuntimeError("boom")


class Aborts(Prepared):
    def solve(self, case, request, monitor):
        greedy(case, monitor)
        os.abort()


class Hangs:
    def solve(self, case, request, monitor):
        time.sleep(1000)


class OutOfMemory:
    def solve(self, case, request, monitor):
        return bytearray(2**62)


class ReturnsNonsense:
    def solve(self, case, request, monitor):
        return 42


class Stubborn(Prepared):
    """Finds a schedule, starts a process of its own, and then ignores every request to stop."""

    def solve(self, case, request, monitor):
        greedy(case, monitor)
        subprocess.Popen([sys.executable, "-c", "import time; time.sleep(1000)"])
        Path("ready").touch()
        time.sleep(1000)


class Misscores(Prepared):
    def solve(self, case, request, monitor):
        return Answer(greedy(case, monitor).schedule, objective=1)


class BreaksARule:
    def solve(self, case, request, monitor):
        return Schedule(Outage(task.unit, task.earliest, task.duration) for task in case.tasks)


class FalseBound:
    def solve(self, case, request, monitor):
        return Answer(bound=10**9)


class FalseProof(Prepared):
    def solve(self, case, request, monitor):
        found = Greedy().solve(case, Request(), type(monitor)())
        return Answer(found.schedule, proven=True)


class FalseInfeasible:
    def solve(self, case, request, monitor):
        return Answer(proven=True)
