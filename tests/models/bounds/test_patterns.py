"""Period patterns against the sets of jobs that can run together."""

import pytest

from ppmso.models.bounds.patterns import enumerate_patterns
from ppmso.models.translation import to_problem
from tests.support.builders import small_case, task


def megawatts_out(case, budget=1000):
    """For each period, the MW out in each of its patterns, ascending."""
    problem = to_problem(case)
    patterns = enumerate_patterns(problem, budget)
    return patterns and [sorted(each.out * int(problem.step)) for each in patterns]


@pytest.fixture
def case():
    tasks = [task("A", 1), task("B", 1), task("C", 2, 2, 3)]
    return small_case({"A": 100, "B": 100, "C": 250, "D": 500}, tasks, [500, 500, 700])


def test_patterns_keep_the_windows_and_the_reserve_and_count_alike_units(case):
    assert megawatts_out(case) == [
        [0, 100, 200],
        [0, 100, 200, 250, 350, 450],
        [0, 100, 200, 250],
    ]


def test_none_are_listed_beyond_the_budget(case):
    assert megawatts_out(case, 13) is not None
    assert megawatts_out(case, 12) is None
