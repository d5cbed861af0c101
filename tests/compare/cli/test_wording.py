"""A planner's messages and pages: no solver's terms, and gaps that do not flatter."""

import ast
import re
from dataclasses import replace
from pathlib import Path

import pytest

import ppmso.compare
from ppmso.compare import Comparison, ProgressUpdate
from ppmso.compare.api import Solution
from ppmso.compare.cli.display import check_gaps
from ppmso.models import Result
from tests.support.report_samples import hourly, result
from tests.support.station import PLAN, STATION

SOLVER_TERMS = re.compile(
    r"relax|lagrang|\bduals?\b|\bplanes?\b|presolve|incumbent|subproblem|pheromone", re.IGNORECASE
)
PACKAGE = Path(ppmso.compare.__file__).parent
DECLINED = Result("dp", 1, "unknown", ending="declined", message="it sums no cost of dispatch")


def phrases(path):
    """The texts of several words in a module, but for its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = (
        each.value for each in nodes if isinstance(each, ast.Constant) and each not in docstrings
    )
    return [text for text in texts if isinstance(text, str) and " " in text]


@pytest.mark.parametrize("folder", ["cli", "editor", "infeasibility", "report", "results"])
def test_no_message_or_page_has_a_solvers_term(folder):
    files = list((PACKAGE / folder).rglob("*"))
    texts = [text for path in files if path.suffix == ".py" for text in phrases(path)]
    texts += [path.read_text("utf-8") for path in files if path.suffix in (".html", ".js")]
    assert len(texts) > 20
    assert [found[0] for found in map(SOLVER_TERMS.search, texts) if found] == []


@pytest.mark.parametrize(
    ("options", "has_schedule", "is_shown"),
    [("", True, False), ("", False, True), ("--solver dp", False, True)],
)
def test_a_solver_that_does_not_apply_has_a_line_only_where_that_is_news(
    compare, monkeypatch, options, has_schedule, is_shown
):
    results = (result(STATION, PLAN), DECLINED) if has_schedule else (DECLINED,)

    def solve(case, progress, **_):
        progress(ProgressUpdate("dp", 1, "finished", result=DECLINED))
        return Solution(results[0], Comparison(case, results))

    monkeypatch.setattr("ppmso.compare.cli.commands.solving.solve_in_full", solve)
    outcome = compare(f"solve station {options}")
    assert (DECLINED.message in outcome.stdout) == is_shown
    assert ("declined" in outcome.stderr) == bool(options)


def test_a_missed_gap_of_a_cost_is_told_as_a_share_of_what_maintenance_adds(capsys):
    case, schedule = hourly()  # it costs 420,000 with no maintenance
    found = Result("aco", 1, "feasible", objective=520_000, bound=510_000, schedule=schedule)
    assert check_gaps(Comparison(replace(case, objective="production_cost"), (found,)), [], 1) == 1
    assert "a gap of 10.00% of what maintenance adds" in capsys.readouterr().err
