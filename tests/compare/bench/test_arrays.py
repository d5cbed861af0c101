"""The benchmark of `ArrayEvaluator` runs against the class as it is."""

import pytest

from ppmso.cases import load_case
from ppmso.compare.bench.arrays import scoring_rates


@pytest.mark.slow
def test_each_way_to_score_is_timed():
    rates = scoring_rates(load_case("22unit"), seconds=0.05)
    assert len(rates) == 3
    assert min(rates) > 0
