"""How many schedules a second a user's heuristic can score, with `evaluate` as the baseline."""

import time
from collections.abc import Callable
from dataclasses import replace

from ...cases import load_case
from ...models import Case, evaluate
from .pypsa import generate_hourly_case
from .trials import Bench, Sheet

POPULATION = 1000
SECONDS = 1  # for each figure


def arrays(bench: Bench) -> Sheet:
    """`ArrayEvaluator` on a level reserve, on risk and on production cost."""
    sheet = Sheet(
        "Schedules scored in a second of one core's time",
        ("case", "objective", "evaluate", "in a population", "by single moves"),
    )
    rts79 = replace(load_case("rts79"), objective="lole_hours")
    for case in (load_case("21unit"), load_case("22unit"), rts79, generate_hourly_case()):
        rates = scoring_rates(case, SECONDS * bench.scale)
        sheet.rows.append([case.name, case.goal.name, *map(round, rates)])
    return sheet


def scoring_rates(case: Case, seconds: float) -> tuple[float, float, float]:
    """The schedules a second of `evaluate`, of `score` and of `score_moves`, on random ones."""
    import numpy as np

    from ...models.arrays import ArrayEvaluator

    evaluator = ArrayEvaluator(case)
    rng = np.random.default_rng(1)
    allowed = map(evaluator.allowed_starts, range(len(case.tasks)))
    starts = np.column_stack([rng.choice(own, POPULATION) for own in allowed])
    tasks = rng.integers(len(case.tasks), size=POPULATION)
    new_starts = starts[np.arange(POPULATION), tasks]
    schedules = [evaluator.to_schedule(row) for row in starts[:10]]

    def rate(count: int, call: Callable[[], object]) -> float:
        began, done = time.process_time(), 0
        while (spent := time.process_time() - began) <= seconds:
            call()
            done += count
        return done / spent

    evaluate(case, schedules[0])  # it prepares the case once
    return (
        rate(len(schedules), lambda: [evaluate(case, schedule) for schedule in schedules]),
        rate(POPULATION, lambda: evaluator.score(starts)),
        rate(POPULATION, lambda: evaluator.score_moves(starts[0], tasks, new_starts)),
    )
