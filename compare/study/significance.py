"""Whether two settings differ by more than the luck of their seeds.

Student's unpaired t-test compares their mean objectives, as Foong et al. (2007) do. The
Mann-Whitney test compares the ranks of their runs, so it needs no normal distribution and can count
runs without a schedule. Holm's step-down correction allows for the number of tests on a case.
"""

import warnings
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from .summary import CaseSamples, Sample, mean_of

SIGNIFICANCE_LEVEL = 0.05


class PairTest(NamedTuple):
    """A row of tests.csv. The first setting is the better by `Sample.merit`; p is two-sided."""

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
    beats: bool  # every test that could be made is significant, and favours the first setting


class RankTest(NamedTuple):
    """The outcome of a Mann-Whitney test."""

    p: float
    favours_first: bool


def compare_settings(case: CaseSamples) -> list[PairTest]:
    """Test the pairs of a case's settings that are of most interest."""
    pairs = _pairs_to_test(case)
    t_values = [_t_test_of_samples(one, other) for one, other in pairs]
    rank_tests = [rank_test(one, other) for one, other in pairs]
    t_values_holm = holm(t_values)
    rank_values_holm = holm([test.p for test in rank_tests])

    tests = []
    for index, (one, other) in enumerate(pairs):
        beats = is_significant(rank_values_holm[index]) and rank_tests[index].favours_first
        if t_values[index] is not None:
            has_better_mean = one.mean_rank < other.mean_rank
            beats = beats and is_significant(t_values_holm[index]) and has_better_mean
        test = PairTest(
            case=case.name,
            solver=one.setting.solver,
            setting=one.setting.label,
            other_solver=other.setting.solver,
            other_setting=other.setting.label,
            mean=mean_of(one.objectives),
            other_mean=mean_of(other.objectives),
            t_p=t_values[index],
            t_p_holm=t_values_holm[index],
            rank_p=rank_tests[index].p,
            rank_p_holm=rank_values_holm[index],
            beats=beats,
        )
        tests.append(test)
    return tests


def _pairs_to_test(case: CaseSamples) -> list[tuple[Sample, Sample]]:
    """The solvers' best settings against each other, and each against its solver's others.

    All pairs of a large grid would leave Holm's correction no power.
    """
    leaders = sorted(case.leaders.values(), key=lambda sample: sample.merit)
    pairs = list(combinations(leaders, 2))
    for sample in case.samples:
        if not case.is_leader(sample):
            pairs.append((case.leaders[sample.setting.solver], sample))
    return [
        (one, other)
        for one, other in pairs
        if one.found and len(one.results) > 1 and len(other.results) > 1
    ]


def _t_test_of_samples(one: Sample, other: Sample) -> float | None:
    """Objectives at different cuts or moves, where those rank first, have no mean to compare."""
    priorities = {result.priority for result in (*one.found, *other.found)}
    if len(priorities) > 1:
        return None
    return t_test(one.objectives, other.objectives)


def is_significant(p: float | None) -> bool:
    """Whether a test could be made, and shows a difference."""
    return p is not None and p < SIGNIFICANCE_LEVEL


def t_test(one: Sequence[float], other: Sequence[float]) -> float | None:
    """The two-sided p of Student's t-test with pooled variance, or None with too few values."""
    if len(one) < 2 or len(other) < 2:
        return None
    both_are_constant = len(set(one)) == len(set(other)) == 1
    if both_are_constant:
        return float(one[0] == other[0])

    from scipy import stats

    with warnings.catch_warnings():
        # SciPy warns of one constant sample, as when every seed finds the optimum.
        warnings.simplefilter("ignore", RuntimeWarning)
        return float(stats.ttest_ind(one, other).pvalue)


def rank_test(one: Sample, other: Sample) -> RankTest:
    """The Mann-Whitney test on the case's own order, in which a run without a schedule is last."""
    ranks = [one.rank(result) for result in one.results]
    other_ranks = [other.rank(result) for result in other.results]
    distinct = sorted({*ranks, *other_ranks})
    if len(distinct) == 1:
        return RankTest(p=1.0, favours_first=False)

    from scipy import stats

    place = {rank: float(index) for index, rank in enumerate(distinct)}
    places = [place[rank] for rank in ranks]
    other_places = [place[rank] for rank in other_ranks]
    outcome = stats.mannwhitneyu(places, other_places)
    # The statistic counts the pairs of runs in which the first setting's is the worse.
    pairs = len(places) * len(other_places)
    return RankTest(p=float(outcome.pvalue), favours_first=bool(outcome.statistic < pairs / 2))


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Adjust p-values for their number. A test that was not made stays None, and does not count."""
    ascending = sorted((p, index) for index, p in enumerate(p_values) if p is not None)
    adjusted: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for place, (p, index) in enumerate(ascending):
        tests_left = len(ascending) - place
        highest = max(highest, min(1.0, tests_left * p))
        adjusted[index] = highest
    return adjusted
