"""The editor's benchmark runs against the server as it is."""

from ppmso.compare.bench.editor import time_answers
from tests.support.station import PLAN, STATION


def test_each_answer_is_timed():
    evaluator, move, slow_move, starts, risk = time_answers(STATION, PLAN, moves=3)
    assert 0 < move <= slow_move
    assert min(evaluator, starts, risk) > 0
