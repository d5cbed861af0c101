"""Notes on where a study's solvers did not race on equal terms."""

from collections.abc import Iterator, Sequence

from ...models import Result
from .plan import BUDGETS, Setting
from .summary import CaseSamples

OVERRUN = 1.1  # times its budget, past which a run has not kept to it
GRACE_SECONDS = 1.0  # for handing in an answer


def fairness_notes(cases: Sequence[CaseSamples]) -> list[str]:
    """What a reader must know before comparing the solvers, a sentence for each thing."""
    samples = [sample for case in cases for sample in case.samples]
    settings = [sample.setting for sample in samples]
    notes = []
    for setting in settings:
        if setting.dp_helped:
            notes.append(f"{setting.name} is not {setting.solver} alone: it ran dp first.")
    limits = {each.solver: each.time_limit for each in settings if each.time_limit}
    if len(set(limits.values())) > 1:
        listed = ", ".join(f"{solver} {limit:g} s" for solver, limit in limits.items())
        notes.append(f"The time limits differ: {listed}.")
    notes += ignored_budgets(settings)
    for sample in samples:
        departures = {_departure(sample.setting, result) for result in sample.found}
        notes += [f"A run of {sample.setting.name} {each}." for each in sorted(departures) if each]
    return list(dict.fromkeys(notes))


def ignored_budgets(settings: Sequence[Setting]) -> Iterator[str]:
    """A sentence for each budget in the grid that binds only some of the solvers."""
    for budget in BUDGETS:
        free = dict.fromkeys(each.solver for each in settings if budget not in each.parameters)
        if free and any(budget in each.parameters for each in settings):
            yield (
                f"The budget '{budget}' does not bind {', '.join(free)}, for lack of such a "
                "parameter, so the race is unequal."
            )


def _departure(setting: Setting, result: Result) -> str:
    """How a run used more or less than it was given, or nothing if it did not."""
    limit, budget = setting.time_limit, setting.parameters.get("evaluations")
    used = result.statistics.get("evaluations")
    if limit and result.seconds > OVERRUN * limit + GRACE_SECONDS:
        return "overran its time limit"
    if isinstance(budget, int | float) and used is not None:
        if used > OVERRUN * budget:
            return "overran its budget of evaluations"
        if limit and result.seconds >= limit and OVERRUN * used < budget:
            return "met the time limit before it had used its evaluations"
    only_timed = not any(name in setting.parameters for name in BUDGETS)
    if limit and only_timed and result.status != "optimal" and result.seconds < limit / 2:
        return "stopped by its own rule in under half of its time limit"
    return ""
