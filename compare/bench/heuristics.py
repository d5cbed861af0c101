"""The colony against its baselines: on the bundled cases, on generated fleets, by size and by threads."""

from statistics import median
from typing import Any

from ...cases import bundled_cases, generate_case, load_case
from ...models import Result
from .trials import Bench, Sheet, Trial, seconds_to

# The chapter's colony would stop at its own 30,000 evaluations; here it gets the same time as the rest.
CONTENDERS: dict[str, tuple[str, dict[str, Any]]] = {
    "aco": ("aco", {}),
    "aco alpha=0": ("aco", {"alpha": 0.0}),
    "anneal": ("anneal", {}),
    "aco-mmas": ("aco-mmas", {"evaluations": 10**12}),
    "greedy": ("greedy", {}),
    "mip": ("mip", {}),
    "cp": ("cp", {}),
}
PROOF_SECONDS = 300


def _median(values: list[float | None]) -> float | None:
    """A run without a value counts as the worst."""
    middle = median(float("inf") if value is None else value for value in values)
    return None if middle == float("inf") else middle


def _above(result: Result, bound: float) -> float | None:
    return None if result.objective is None else 100 * (result.objective / bound - 1)


def optimum(bench: Bench) -> Sheet:
    title = f"Reaching the proven optimum within {10 * bench.scale:g} s on one core (medians)"
    sheet = Sheet(title, ("case", "solver", "reached", "seconds to it", "% above it"))
    cases = [load_case(name) for name in bundled_cases()]
    proofs = bench.measure([Trial(case, "mip", PROOF_SECONDS / bench.scale) for case in cases])
    for case, proof in zip(cases, proofs, strict=True):
        if proof.status != "optimal" or proof.objective is None:
            sheet.rows.append((case.name, "not proven", None, None, None))
            continue
        trials = {
            (label, seed): Trial(
                case, solver, 10, seed, parameters=parameters, target=proof.objective
            )
            for label, (solver, parameters) in CONTENDERS.items()
            for seed in range(
                1, 1 + {"aco": bench.seeds, "mip": 1, "cp": 1}.get(label, bench.baseline_seeds)
            )
        }
        results = dict(zip(trials, bench.measure(list(trials.values())), strict=True))
        for label in CONTENDERS:
            runs = [result for (name, _), result in results.items() if name == label]
            times = [seconds_to(result, proof.objective) for result in runs]
            reached = f"{len(runs) - times.count(None)} of {len(runs)}"
            sheet.rows.append(
                (
                    case.name,
                    label,
                    reached,
                    _median(times),
                    _median([_above(r, proof.objective) for r in runs]),
                )
            )
    return sheet


def fleets(bench: Bench) -> Sheet:
    title = f"Generated fleets over 365 days, {60 * bench.scale:g} s on one core"
    sheet = Sheet(
        title, ("units", "solver", "s to feasible", "% above bound", "beside greedy", "peak MB")
    )
    for units in (100, 1000):
        case = generate_case(units)
        trials = [
            Trial(case, solver, 60, parameters=parameters)
            for solver, parameters in CONTENDERS.values()
        ]
        results = dict(zip(CONTENDERS, bench.measure(trials), strict=True))
        bound = max(result.bound or 0 for result in results.values())
        greedy = _above(results["greedy"], bound)
        for label, result in results.items():
            above = _above(result, bound)
            ratio = above / greedy if above is not None and greedy else None
            sheet.rows.append(
                (
                    f"{units:,}",
                    label,
                    seconds_to(result),
                    above,
                    ratio,
                    result.statistics["peak_mb"],
                )
            )
    return sheet


def sizes(bench: Bench) -> Sheet:
    title = f"Growth with the fleet: aco for {20 * bench.scale:g} s on one core"
    headers = (
        "units",
        "million evaluations a second",
        "s to feasible",
        "peak MB",
        "% above own bound",
    )
    sheet = Sheet(title, headers)
    cases = [generate_case(units) for units in (100, 1000, 10_000)]
    for case, result in zip(
        cases, bench.measure([Trial(case, "aco", 20) for case in cases]), strict=True
    ):
        above = _above(result, result.bound) if result.bound else None
        sheet.rows.append(
            (
                f"{len(case.units):,}",
                result.statistics.get("evaluations", 0) / result.seconds / 1e6,
                seconds_to(result),
                result.statistics["peak_mb"],
                above,
            )
        )
    return sheet


def threads(bench: Bench) -> Sheet:
    title = (
        f"Millions of evaluations a second, by threads (median of 3 runs of {5 * bench.scale:g} s)"
    )
    sheet = Sheet(title, ("case", "one thread", "two threads", "ratio"))
    for case in (load_case("22unit"), load_case("32unit"), generate_case(1000)):
        results = bench.measure(
            [Trial(case, "aco", 5, seed, count) for seed in (1, 2, 3) for count in (1, 2)],
            alone=True,
        )
        one, two = (
            median(r.statistics.get("evaluations", 0) / r.seconds / 1e6 for r in results[at::2])
            for at in (0, 1)
        )
        sheet.rows.append((case.name, one, two, two / one if one else None))
    return sheet
