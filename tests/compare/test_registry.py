"""Finding solvers."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor

from ppmso.compare.registry import find_solver


def slow_solver(seconds):
    class Slow:
        def __init__(self):
            time.sleep(seconds)

        def solve(self, case, request, monitor):
            raise NotImplementedError

    return Slow


def test_finding_solvers_on_two_threads_leaves_standard_output_as_it_was():
    before = sys.stdout
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(find_solver, [slow_solver(0.05), slow_solver(0.1)]))
    assert sys.stdout is before
