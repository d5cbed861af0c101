"""The suites of scoring run against `ArrayEvaluator` and the editor's server as they are."""

import pytest

from ppmso.cases import load_case
from ppmso.compare.bench.scoring import scoring_rates, time_answers
from tests.support.station import PLAN, STATION


@pytest.mark.slow
def test_each_way_to_score_is_timed():
    rates = scoring_rates(load_case("22unit"), seconds=0.05)
    assert len(rates) == 3
    assert min(rates) > 0


def test_each_answer_is_timed():
    evaluator, move, slow_move, starts, risk = time_answers(STATION, PLAN, moves=3)
    assert 0 < move <= slow_move
    assert min(evaluator, starts, risk) > 0
