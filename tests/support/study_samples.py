"""A tiny case, quick solvers and helpers that the study tests share."""

import csv
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import ClassVar

from ppmso.models import Answer, Case, DeclinedError, Mode, Outage, Parameter, Schedule, Task, Unit

PATIENCE_SECONDS = 120  # only so that a broken test ends


def tiny_case(name="tiny", load=(10, 20, 30, 40)):
    """Every schedule is feasible. The optimum, `placed(1, 2)`, has an SSR of 15,700."""
    units = [Unit("A", 30), Unit("B", 20), Unit("C", 50)]
    return Case(name, units, [Task(unit, unit, [Mode(1)]) for unit in "AB"], load)


def placed(a, b):
    """A schedule of the tiny case with these starts for A and B."""
    return Schedule([Outage("A", a, 1), Outage("B", b, 1)])


class Dice:
    """Draws a schedule at random. It logs each call, and from seed 3 waits for the file `gate`."""

    parameters: ClassVar = {"salt": Parameter(int), "log": Parameter(str), "gate": Parameter(str)}

    def solve(self, case, request, monitor):
        given = request.parameters
        if "log" in given:
            with open(given["log"], "a") as log:
                print(request.seed, os.getpid(), os.getppid(), file=log)
        while (
            request.seed >= 3
            and not os.path.exists(given.get("gate", os.curdir))
            and not monitor.should_stop()
        ):
            time.sleep(0.01)
        dice = random.Random(f"{request.seed} {given.get('salt')}")
        heard = {
            "limit": request.time_limit or 0,
            "all_time": request.use_all_time,
            "evaluations_to_best": 7,
        }
        return Answer(placed(dice.randint(1, 4), dice.randint(1, 4)), statistics=heard)


class Prover:
    """Claims the tiny case's optimum."""

    exact = True

    def solve(self, case, request, monitor):
        return Answer(placed(1, 2), proven=True)


class Faulty:
    """Goes wrong on seed 2, in the way that `fault` names, unless the file `cure` exists."""

    parameters: ClassVar = {"fault": Parameter(str), "cure": Parameter(str)}

    def solve(self, case, request, monitor):
        fault, cure = request.parameters["fault"], request.parameters.get("cure", "")
        if request.seed != 2 or os.path.exists(cure):
            return Answer(placed(4, 4))
        if fault == "crash":
            os._exit(7)
        if fault == "killed once":
            Path(cure).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        if fault == "decline":
            raise DeclinedError("=not for me")
        if fault == "lie":
            return Answer(placed(4, 4), objective=1)
        raise RuntimeError("broken")


def logged(log):
    """The seed, the process and the parent process of each call of Dice."""
    if not log.exists():
        return []
    return [tuple(map(int, line.split())) for line in log.read_text().splitlines()]


def read_rows(path):
    """The rows of a CSV file, or none if it does not exist yet."""
    if not path.exists():
        return []
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(pid):
    import psutil

    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def gated_study(folder, seeds):
    """Write a study of Dice, and return its file, its log and its gate."""
    from ppmso.cases import write_case

    write_case(tiny_case(), folder / "tiny")
    file, log, gate = folder / "study.toml", folder / "log", folder / "gate"
    file.write_text(
        f"cases = ['tiny']\nsolvers = ['{__name__}:Dice']\nseeds = {seeds}\n"
        f"[grid]\nlog = '{log}'\ngate = '{gate}'"
    )
    return file, log, gate


def start_compare(*arguments):
    """Start the command in a process of its own."""
    # A shell's background job inherits an ignored SIGINT, which would leave Ctrl-C untested.
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "from ppmso.compare.cli import main; main()"
    )
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def invoke(*arguments):
    """Run the command in this process."""
    from click.testing import CliRunner

    from ppmso.compare.cli.app import cli

    return CliRunner().invoke(
        cli, list(map(str, arguments)), env={"COLUMNS": "80"}, catch_exceptions=False
    )


def undisturbed_objectives(seeds):
    """What Dice gives for each seed when it is called directly."""
    from ppmso.models import Monitor, Request, evaluate

    answers = [
        Dice().solve(tiny_case(), Request(seed=seed), Monitor()) for seed in range(1, seeds + 1)
    ]
    return [float(evaluate(tiny_case(), answer.schedule).objective) for answer in answers]
