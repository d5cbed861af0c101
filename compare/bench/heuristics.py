"""The colony beside its baselines: on proven cases, on generated fleets, by size and by threads."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from statistics import geometric_mean, median
from typing import Any, NamedTuple, TypeVar

from ...cases import generate_case, load_case
from ...cases.generator import generate_weekly_case
from ...models import Case, Result
from .trials import Bench, Cell, Sheet, Trial, levelling_cases, seconds_to

Key = TypeVar("Key")


class Contender(NamedTuple):
    """A solver with its parameters."""

    solver: str
    parameters: Mapping[str, Any]


CONTENDERS = {
    "aco": Contender("aco", {}),
    "aco alpha=0": Contender("aco", {"alpha": 0.0}),
    "anneal": Contender("anneal", {}),
    # The colony of Foong et al. (2007) would stop at 30,000 evaluations. It gets the same time.
    "aco-mmas": Contender("aco-mmas", {"evaluations": 10**12}),
    "greedy": Contender("greedy", {}),
}
SEEDS = (1, 2)  # of each contender on a weekly fleet
OBJECTIVES = ("lvl", "ssr")

PROOF_SECONDS = 300  # for a bundled case, whatever the scale
OPTIMUM_SECONDS = 3
SMALL_UNITS = 30
SMALL_FLEET_SEEDS = range(11, 17)  # the colony was tuned on lower ones
SMALL_PROOF_SECONDS = 30
SMALL_SECONDS = 10
WEEKLY_UNITS = (40, 70, 100)
WEEKLY_SECONDS = 15
LONGER = 4  # times as long, to show whether more time helps
ABLATION_UNITS = (40, 60, 80)
ABLATION_FLEET_SEEDS = (2, 3)
ABLATION_SECONDS = 5
DAILY_SECONDS = {100: 60, 1000: 30}  # by the number of units
DAILY_BOUND_SECONDS = 30
SIZE_SECONDS = {100: 3, 1000: 3, 10_000: 20}
THREAD_SECONDS = 2


def optimum(bench: Bench) -> Sheet:
    """How often and how soon each heuristic reaches the proven optimum of a bundled case."""
    limit = OPTIMUM_SECONDS * bench.scale
    title = f"Reaching the proven optimum within {limit:g} s on one core (medians)"
    sheet = Sheet(title, ("case", "solver", "reached", "seconds to it", "% above it"))
    cases = levelling_cases()
    proofs = bench.measure([Trial(case, "mip", PROOF_SECONDS / bench.scale) for case in cases])
    seed_counts = dict.fromkeys(CONTENDERS, bench.baseline_seeds)
    if "aco" in seed_counts:
        seed_counts["aco"] = bench.seeds
    sheet.rows.extend(_race(bench, cases, proofs, seed_counts, OPTIMUM_SECONDS))
    return sheet


def small_fleets(bench: Bench) -> Sheet:
    """Whether the colony reaches the optima that `dp` proves on generated weekly fleets."""
    limit = SMALL_SECONDS * bench.scale
    title = f"Reaching the optimum of {SMALL_UNITS} units within {limit:g} s on one core (medians)"
    sheet = Sheet(title, ("case", "solver", "reached", "seconds to it", "% above it"))
    cases = [
        generate_weekly_case(SMALL_UNITS, objective, seed)
        for objective, seed in product(OBJECTIVES, SMALL_FLEET_SEEDS)
    ]
    proofs = bench.measure([Trial(case, "dp", SMALL_PROOF_SECONDS) for case in cases])
    seed_counts = {"aco": len(SEEDS), "anneal": 1}
    sheet.rows.extend(_race(bench, cases, proofs, seed_counts, SMALL_SECONDS))
    return sheet


def weekly_fleets(bench: Bench) -> Sheet:
    """The colony on weekly fleets, beside annealing and with more time."""
    limit = WEEKLY_SECONDS * bench.scale
    title = (
        f"Weekly fleets, {limit:g} s on one core, {len(SEEDS)} seeds: how far the objective is "
        "above the water-filling bound, in MW for lvl and in MW² a week for ssr"
    )
    labels = ("aco", "anneal")
    by_rank = [f"{label}, {rank}" for label in labels for rank in ("best", "worst")]
    longer = f"aco, {LONGER * limit:g} s"
    sheet = Sheet(title, ("case", *by_rank, "aco's worst ≤ anneal's best", longer))
    for units, objective in product(WEEKLY_UNITS, OBJECTIVES):
        case = generate_weekly_case(units, objective)
        trials = {longer: [Trial(case, "aco", LONGER * WEEKLY_SECONDS)]}
        for label in labels:
            trials[label] = _trials(case, label, WEEKLY_SECONDS, SEEDS)
        results = _measure_groups(bench, trials)
        excesses = {label: sorted(_excess(case, run) for run in results[label]) for label in trials}

        row: list[Cell] = [case.name]
        for label in labels:
            row += [_finite(excesses[label][0]), _finite(excesses[label][-1])]
        has_schedules = math.isfinite(excesses["aco"][-1])
        holds = has_schedules and excesses["aco"][-1] <= excesses["anneal"][0]
        sheet.rows.append([*row, "yes" if holds else "no", _finite(excesses[longer][0])])
    return sheet


def pheromone(bench: Bench) -> Sheet:
    """What the trails add on weekly fleets: the same colony, with and without them."""
    limit = ABLATION_SECONDS * bench.scale
    seeds = range(1, max(1, bench.seeds // 2) + 1)
    title = (
        f"With and without the pheromone, {limit:g} s on one core, {len(seeds)} seeds: the median "
        "distance above the water-filling bound, in MW for lvl and in MW² a week for ssr"
    )
    labels = ("aco", "aco alpha=0")
    sheet = Sheet(title, ("case", *labels, "ratio", "% of pairs of runs that aco wins"))
    ratios, wins = [], []
    for units, objective, fleet_seed in product(ABLATION_UNITS, OBJECTIVES, ABLATION_FLEET_SEEDS):
        case = generate_weekly_case(units, objective, fleet_seed)
        trials = {label: _trials(case, label, ABLATION_SECONDS, seeds) for label in labels}
        results = _measure_groups(bench, trials)
        guided, unguided = ([_excess(case, run) for run in results[label]] for label in labels)
        medians = _median(guided), _median(unguided)
        ratio = None
        if medians[0] and medians[1]:
            ratio = medians[0] / medians[1]
            ratios.append(ratio)
        wins.append(_percent_won(guided, unguided))
        sheet.rows.append((case.name, *medians, ratio, wins[-1]))
    mean_ratio = geometric_mean(ratios) if ratios else None
    sheet.rows.append(("all", None, None, mean_ratio, sum(wins) / len(wins)))
    return sheet


def fleets(bench: Bench) -> Sheet:
    """How near the heuristics come to the linear relaxation on fleets planned by the day."""
    title = "Generated fleets over 365 days on one core, beside the Lagrangian bound of dp"
    headers = ("units", "solver", "limit, s", "s to feasible", "% above bound", "peak MB")
    sheet = Sheet(title, headers)
    for units, seconds in DAILY_SECONDS.items():
        case = generate_case(units)
        labels = ("aco", "aco alpha=0", "anneal", "greedy")
        trials = [trial for label in labels for trial in _trials(case, label, seconds, [1])]
        *results, relaxation = bench.measure([*trials, Trial(case, "dp", DAILY_BOUND_SECONDS)])
        bound = max(result.bound or 0 for result in (*results, relaxation))
        for label, result in zip(labels, results, strict=True):
            figures = seconds_to(result), _above(result, bound), result.statistics["peak_mb"]
            sheet.rows.append((f"{units:,}", label, seconds * bench.scale, *figures))
    return sheet


def sizes(bench: Bench) -> Sheet:
    """How the colony's speed and memory change with the number of units."""
    headers = ("units", "limit, s", "million evaluations a second", "s to feasible", "peak MB")
    sheet = Sheet("Growth with the fleet: aco on one core", headers)
    trials = [Trial(generate_case(units), "aco", limit) for units, limit in SIZE_SECONDS.items()]
    for trial, result in zip(trials, bench.measure(trials), strict=True):
        figures = _speed(result), seconds_to(result), result.statistics["peak_mb"]
        sheet.rows.append((f"{len(trial.case.units):,}", trial.seconds * bench.scale, *figures))
    return sheet


def threads(bench: Bench) -> Sheet:
    """What a second thread adds to the colony's speed."""
    limit = THREAD_SECONDS * bench.scale
    title = f"Millions of evaluations a second, by threads (median of 3 runs of {limit:g} s)"
    sheet = Sheet(title, ("case", "one thread", "two threads", "ratio"))
    # Neither has priced ants, whose cheap evaluations would make the count say little of speed.
    for case in (load_case("22unit"), generate_weekly_case(60)):
        speeds = []
        for count in (1, 2):
            trials = [Trial(case, "aco", THREAD_SECONDS, seed, count) for seed in (1, 2, 3)]
            speeds.append(median(map(_speed, bench.measure(trials, alone=True))))
        one, two = speeds
        sheet.rows.append((case.name, one, two, two / one if one else None))
    return sheet


def _race(
    bench: Bench,
    cases: Sequence[Case],
    proofs: Sequence[Result],
    seed_counts: Mapping[str, int],
    seconds: float,
) -> list[Sequence[Cell]]:
    """A row for each case and contender, then for all cases. A run stops at the proven optimum."""
    optima = {}
    trials = {}
    for case, proof in zip(cases, proofs, strict=True):
        if proof.status == "optimal" and proof.objective is not None:
            optima[case.name] = proof.objective
            for label, count in seed_counts.items():
                seeds = range(1, count + 1)
                trials[case.name, label] = _trials(case, label, seconds, seeds, proof.objective)
    results = _measure_groups(bench, trials)

    def figures(label: str, names: Iterable[str]) -> tuple[Cell, ...]:
        runs = [(run, optima[name]) for name in names for run in results[name, label]]
        times = [seconds_to(run, target) for run, target in runs]
        reached = f"{len(runs) - times.count(None)} of {len(runs)}"
        return label, reached, _median(times), _median(_above(run, target) for run, target in runs)

    rows: list[Sequence[Cell]] = [(name, *figures(label, [name])) for name, label in trials]
    rows += [
        (case.name, "not proven", None, None, None) for case in cases if case.name not in optima
    ]
    if len(optima) > 1:
        rows += [("all", *figures(label, optima)) for label in seed_counts]
    return rows


def _trials(
    case: Case, label: str, seconds: float, seeds: Iterable[int], target: float | None = None
) -> list[Trial]:
    """A contender's trial for each seed."""
    solver, parameters = CONTENDERS[label]
    return [
        Trial(case, solver, seconds, seed, parameters=parameters, target=target) for seed in seeds
    ]


def _measure_groups(bench: Bench, trials: Mapping[Key, list[Trial]]) -> dict[Key, list[Result]]:
    """Run groups of trials as one batch, so that no core waits between them."""
    results = iter(bench.measure([trial for group in trials.values() for trial in group]))
    return {label: [next(results) for _ in group] for label, group in trials.items()}


def _excess(case: Case, result: Result) -> float:
    """How far a run is above its bound, for one period. Without a schedule, infinitely far."""
    if result.objective is None or result.bound is None:
        return math.inf
    excess = result.objective - result.bound
    if case.objective_name == "ssr":
        return excess / case.periods
    return excess


def _percent_won(own: Sequence[float], others: Sequence[float]) -> float:
    """Of all pairs of one value from each, how often the first is lower. A tie counts half."""
    points = [(one < other) + (one == other) / 2 for one, other in product(own, others)]
    return 100 * sum(points) / len(points)


def _above(result: Result, bound: float) -> float | None:
    """A run's distance from a bound, in percent."""
    if result.objective is None or not bound:
        return None
    return 100 * (result.objective / bound - 1)


def _speed(result: Result) -> float:
    """In millions of evaluations a second."""
    return result.statistics.get("evaluations", 0) / result.seconds / 1e6


def _median(values: Iterable[float | None]) -> float | None:
    """The median, where a run without a value counts as the worst."""
    return _finite(median(math.inf if value is None else value for value in values))


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
