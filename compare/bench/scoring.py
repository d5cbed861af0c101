"""How quickly a schedule is scored, for a user's heuristic and in the editor, beside `evaluate`."""

import random
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median, quantiles

from ...cases import generate_case, load_case
from ...cases.output import check_output
from ...models import Case, Schedule, evaluate
from .fleets import generate_hourly_case
from .trials import Bench, Cell, Sheet, Trial

POPULATION = 1000
SECONDS = 1  # for each figure

FLEET_SIZES = (100, 300, 1000)
MOVES = 40  # in each case, before the benchmark's scale is applied
FEWEST_MOVES = 3
PLAN_SECONDS = 20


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


def editor(bench: Bench) -> Sheet:
    """Move outages of a valid plan at random, and time each of the server's answers."""
    sheet = Sheet(
        "Milliseconds for the editor's server to answer (medians), without the browser. A move is "
        "rescored, written to the journal and encoded with its charts",
        ("case", "evaluator alone", "move", "move, 95th percentile", "valid starts", "risk"),
    )
    cases = [load_case("rts79"), *map(generate_case, FLEET_SIZES)]
    # Any valid plan will do, and the greedy solver takes only objectives of the reserve.
    levelling = [replace(case, objective="ssr") for case in cases]
    plans = bench.measure([Trial(case, "greedy", PLAN_SECONDS / bench.scale) for case in levelling])
    moves = max(round(MOVES * bench.scale), FEWEST_MOVES)
    for case, plan in zip(cases, plans, strict=True):
        if plan.schedule is None:
            sheet.rows.append((case.name, "no plan", None, None, None, None))
        else:
            sheet.rows.append((case.name, *time_answers(case, plan.schedule, moves)))
    return sheet


def time_answers(case: Case, schedule: Schedule, moves: int) -> list[Cell]:
    """The figures of one row. Each move stays in its window, and is undone before the next."""
    from ..editor.journal import Journal, Saver, opening_record
    from ..editor.server import Guard, create_app
    from ..editor.session import Session
    from ..editor.solves import SolveSettings

    rng = random.Random(1)
    evaluating, moving, listing, assessing = [], [], [], []
    with tempfile.TemporaryDirectory() as folder, Journal(Path(folder), case.name) as journal:
        record = opening_record(case, schedule, None)
        session = Session(case, record, journal, Saver([], check_output), SolveSettings())
        guard = Guard(port=8000)  # nothing listens: the requests are made in this process
        client = create_app(session, guard).test_client()

        def ask(path: str, body: object = None) -> None:
            method = "GET" if body is None else "POST"
            response = client.open(f"{guard.address}api/{path}", method=method, json=body)
            if response.status_code != 200:
                raise RuntimeError(f"the editor refused {path}: {response.text}")

        ask("outlook", {})  # the page asks for this as it opens
        for _ in range(moves):
            position = rng.randrange(len(case.tasks))
            task = case.tasks[position]
            window = case.window(task)
            start = rng.randrange(window.start, window.stop - task.duration + 1)
            move = {"action": "move", "task": position, "start": start, "work": task.duration}
            listing.append(_milliseconds(partial(ask, f"starts/{position}")))
            edit = {"revision": session.state()["revision"], "edit": move}
            moving.append(_milliseconds(partial(ask, "edit", edit)))
            assessing.append(_milliseconds(partial(ask, "outlook", {})))
            moved = session.snapshot.draft.schedule
            evaluating.append(_milliseconds(partial(evaluate, case, moved)))
            ask("edit", {"revision": session.state()["revision"], "edit": {"action": "undo"}})
    slow_move = quantiles(moving, n=20, method="inclusive")[-1]
    return [median(evaluating), median(moving), slow_move, median(listing), median(assessing)]


def _milliseconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - began)
