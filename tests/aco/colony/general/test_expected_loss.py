"""The short tables of a large fleet's risk, against the evaluator."""

from dataclasses import replace

import numpy as np
import pytest

from ppmso.aco.colony.general.local_search import Cooling, LocalSearch, cost_scales
from ppmso.aco.colony.general.space import SearchSpace, Subproblem
from ppmso.compare.bench.hourly import generate_risk_case
from ppmso.models import Monitor, evaluate
from ppmso.models.native.rng import new_stream
from ppmso.models.translation import to_problem, to_schedule


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["lole_days", "eue"])
def test_the_tables_follow_the_risk_through_a_search(objective):
    case = replace(generate_risk_case(50), objective=objective)
    space, halt = SearchSpace(to_problem(case)), np.zeros(1, np.int64)
    hot, cold, weight = cost_scales(space, halt)
    search = LocalSearch(space, Subproblem(counts_cost=True), weight, new_stream(1), halt)
    search.construct(space.by_size, np.ones(len(space.charges)), 0.0)
    ratios = []
    for temperature in (hot, cold):
        search.cool(Cooling(5_000, temperature, temperature, 1.0), Monitor())
        schedule = to_schedule(case, space.packed.to_plan(search.ant.chosen))
        ratios.append(search.base() / float(evaluate(case, schedule).objective))
    assert ratios == pytest.approx([1, 1], abs=0.03)
    assert ratios[0] == pytest.approx(ratios[1], abs=0.005)
