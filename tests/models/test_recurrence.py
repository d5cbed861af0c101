"""Recurring work, held to a brute-force reading of its definition."""

import random
from itertools import product

import pytest

from ppmso.models import Case, InputError, Mode, Outage, Schedule, Task, Unit, evaluate
from ppmso.models.recurrence import make_recurring


def one_unit(periods, duration=1, service=(1, None), **task):
    unit = Unit("A", 10, first_in_service=service[0], last_in_service=service[1])
    return Case("case", [unit], [Task("A", "A", [Mode(duration)], **task)], [0] * periods)


def sequences(service, window, longest, shortest, last_done, cycle):
    """All the shortest sequences of starts that leave nothing overdue."""
    origin = service.start - 1 if last_done is None else last_done
    first_due = origin + longest
    if first_due < service.start:
        first_due = window.start
    partial = [()]
    for count in range(len(service) + 1):
        duration = cycle[count % len(cycle)]

        def due(starts):
            return starts[-1] + longest if starts else first_due

        def soonest(starts):
            if not starts:
                return window.start if last_done is None else last_done + shortest
            return starts[-1] + max(shortest, cycle[(len(starts) - 1) % len(cycle)])

        complete = {starts for starts in partial if due(starts) + duration - 1 > service[-1]}
        if complete:
            return complete
        partial = [
            (*starts, start)
            for starts, start in product(partial, window)
            if soonest(starts) <= start <= due(starts) and start + duration - 1 in window
        ]
    return set()


@pytest.mark.parametrize("seed", range(150))
def test_the_valid_schedules_are_those_of_the_definition(seed):
    rng = random.Random(seed)
    periods = rng.randint(6, 13)
    cycle = [rng.randint(1, 3) for _ in range(rng.randint(1, 3))]
    longest = rng.randint(max(3, *cycle), 7)
    shortest = rng.choice([0, rng.randint(0, longest)])
    last_done = rng.choice([None, *range(-8, 1)])
    first, last = rng.choice([1, 1, 3]), periods - rng.choice([0, 0, 2])
    earliest, latest = rng.choice([1, 1, 1, 2]), periods - rng.choice([0, 0, 0, 2])
    window = range(max(first, earliest), min(last, latest) + 1)
    expected = sequences(range(first, last + 1), window, longest, shortest, last_done, cycle)

    plain = one_unit(periods, service=(first, last), earliest=earliest, latest=latest)
    figures = {"min_interval": shortest, "last_done": last_done, "durations": cycle}
    if not expected:
        with pytest.raises(InputError, match="cannot be done on time"):
            make_recurring(plain, "A", longest, **figures)
        return
    case = make_recurring(plain, "A", longest, **figures)
    count = len(min(expected))
    assert [task.name for task in case.tasks] == [f"A {number + 1}" for number in range(count)]
    allowed = [range(task.earliest, task.latest - task.duration + 2) for task in case.tasks]
    assert list(map(set, allowed)) == list(map(set, zip(*expected, strict=True)))

    def is_valid(starts):
        pairs = zip(case.tasks, starts, strict=True)
        outages = [Outage("A", start, task.duration, task.name) for task, start in pairs]
        return not evaluate(case, Schedule(outages)).violations

    assert set(filter(is_valid, product(*allowed))) == expected


def test_the_last_one_is_late_enough_for_the_next_not_to_fall_due():
    case = make_recurring(one_unit(156), "A", 52, last_done=-10, durations=[2, 2, 6])
    windows = [(task.duration, task.earliest, task.latest) for task in case.tasks]
    assert windows == [(2, 1, 43), (2, 52, 95), (6, 104, 151)]


def test_work_done_inside_the_horizon_is_a_known_outage():
    done, following = make_recurring(one_unit(20, 3), "A", 10, last_done=4).tasks
    assert (done.name, done.fixed_start, done.duration) == ("A 0", 4, 3)
    assert (following.name, following.earliest, following.latest) == ("A 1", 9, 16)


@pytest.mark.parametrize(
    ("task", "figures", "message"),
    [
        ({"can_defer": True}, {}, "cannot have can_defer"),
        ({"fixed_start": 2}, {}, "cannot have fixed_start"),
        ({"by_start": {1: Mode(2)}}, {}, "cannot have durations by start"),
        ({}, {"min_interval": 6}, "from 0 to its max_interval"),
        ({}, {"durations": [1, 6]}, "at least the duration, 6"),
        ({}, {"durations": [0]}, "at least 1"),
    ],
)
def test_what_cannot_recur_is_refused(task, figures, message):
    with pytest.raises(InputError, match=message):
        make_recurring(one_unit(20, **task), "A", 5, **figures)
