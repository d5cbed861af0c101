"""Whether two settings differ: Student's unpaired t-test and the Mann-Whitney test, with Holm's correction."""

import warnings
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from .sample import CaseSamples, Sample
from .summary import mean_of

LEVEL = 0.05


class PairTest(NamedTuple):
    """The first of the two settings is the better on average. The p-values are two-sided."""

    case: str
    solver: str
    setting: str
    other_solver: str
    other_setting: str
    mean: float | None
    other_mean: float | None
    t_p: float | None
    t_p_holm: float | None
    rank_p: float | None
    rank_p_holm: float | None


def compare_settings(case: CaseSamples) -> list[PairTest]:
    """The solvers' best settings against each other, and each against its solver's other settings.

    All pairs of a large grid would leave Holm's correction no power.
    """
    leaders = sorted(case.leaders.values(), key=lambda sample: sample.merit)
    within = [
        (case.leaders[sample.setting.solver], sample)
        for sample in case.samples
        if sample not in leaders
    ]
    pairs = [
        (one, other)
        for one, other in [*combinations(leaders, 2), *within]
        if min(len(one.results), len(other.results)) > 1 and one.found
    ]
    t_values = [
        t_test(one.objectives, other.objectives) if _one_priority(one, other) else None
        for one, other in pairs
    ]
    rank_values = [rank_test(one, other) for one, other in pairs]
    p_values = zip(t_values, holm(t_values), rank_values, holm(rank_values), strict=True)
    return [
        PairTest(
            case.name,
            one.setting.solver,
            one.setting.label,
            other.setting.solver,
            other.setting.label,
            mean_of(one.objectives),
            mean_of(other.objectives),
            *values,
        )
        for (one, other), values in zip(pairs, p_values, strict=True)
    ]


def _one_priority(one: Sample, other: Sample) -> bool:
    """Objectives at different cuts or moves, where those rank first, have no common mean."""
    return len({result.priority for result in (*one.found, *other.found)}) == 1


def t_test(one: Sequence[float], other: Sequence[float]) -> float | None:
    if min(len(one), len(other)) < 2:
        return None
    if len(set(one)) == len(set(other)) == 1:
        return float(one[0] == other[0])
    from scipy import stats

    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", RuntimeWarning
        )  # one constant sample, as when every seed finds the optimum
        return float(stats.ttest_ind(one, other).pvalue)


def rank_test(one: Sample, other: Sample) -> float:
    """On the case's own order of results, in which a run without a schedule comes last."""
    ranks = [[sample.rank(result) for result in sample.results] for sample in (one, other)]
    places = {rank: place for place, rank in enumerate(sorted({*ranks[0], *ranks[1]}))}
    if len(places) == 1:
        return 1.0
    from scipy import stats

    ours, theirs = ([float(places[rank]) for rank in each] for each in ranks)
    return float(stats.mannwhitneyu(ours, theirs).pvalue)


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Adjust for the number of tests. One that could not be made stays None, and does not count."""
    ordered = sorted((value, index) for index, value in enumerate(p_values) if value is not None)
    adjusted: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for place, (value, index) in enumerate(ordered):
        adjusted[index] = highest = max(highest, min(1.0, (len(ordered) - place) * value))
    return adjusted
