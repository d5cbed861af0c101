"""Whether settings differ by more than luck: on one case over its seeds, and across cases.

On a case, Student's unpaired t-test compares mean objectives, as Foong et al. (2007) do. The
Mann-Whitney test compares the ranks of the runs, so it needs no normal distribution and can count
runs without a schedule. Across cases, Friedman's test asks whether the solvers differ at all, and
Wilcoxon's signed-rank test which pairs do. Holm's correction allows for the number of pairs.
"""

import math
import warnings
from collections.abc import Sequence
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

from ...models.text import counted
from .summary import CaseSamples, Sample, mean_of

SIGNIFICANCE_LEVEL = 0.05
FRIEDMAN_CASES = 5  # with fewer, the chi-squared approximation is too poor for a p-value
MOST_PERMUTATIONS = 13_000  # for an exact rank test, as of 8 seeds against 8
WIDEST_DIFFERENCE = 2.0  # that two means can have, as a share of the larger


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
    a12: float  # Vargha and Delaney's effect size
    equal_budgets: bool


class RankTest(NamedTuple):
    """The outcome of a Mann-Whitney test."""

    p: float
    a12: float  # the chance that a run of the first setting is the better, with ties as halves


class RankRow(NamedTuple):
    """A row of friedman.csv: one solver's mean rank, and the test of all solvers together."""

    solver: str
    mean_rank: float  # 1 is the best
    cases: int
    chi_squared: float | None
    p: float | None
    kendall_w: float | None  # how far the cases agree on the order, from 0 to 1
    note: str  # why there is no p


class SignedRankTest(NamedTuple):
    """A row of signed_rank.csv. The first solver has the better mean rank; p is two-sided."""

    solver: str
    other_solver: str
    wins: int
    ties: int
    losses: int
    p: float
    p_holm: float
    rank_biserial: float  # the effect size, from -1 to 1 where the first wins on every case
    beats: bool
    enough_cases: bool  # whether winning every untied case would have been significant
    equal_budgets: bool


def compare_settings(case: CaseSamples) -> list[PairTest]:
    """Test the pairs of a case's settings that are of most interest."""
    pairs = _pairs_to_test(case)
    t_values = [_t_test_of_samples(one, other) for one, other in pairs]
    rank_tests = [rank_test(one, other) for one, other in pairs]
    t_values_holm = holm(t_values)
    rank_values_holm = holm([test.p for test in rank_tests])

    tests = []
    for index, (one, other) in enumerate(pairs):
        beats = is_significant(rank_values_holm[index]) and rank_tests[index].a12 > 0.5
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
            a12=rank_tests[index].a12,
            equal_budgets=one.setting.budget == other.setting.budget,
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
    """Objectives at unequal lost work or moves, where those rank first, cannot be averaged."""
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
        return RankTest(p=1.0, a12=0.5)

    from scipy import stats

    place = {rank: float(index) for index, rank in enumerate(distinct)}
    places = [place[rank] for rank in ranks]
    other_places = [place[rank] for rank in other_ranks]
    outcome = stats.mannwhitneyu(places, other_places)
    # The statistic counts the pairs of runs in which the first setting's is the worse.
    a12 = 1 - float(outcome.statistic) / (len(places) * len(other_places))
    everyone = [*places, *other_places]
    if math.comb(len(everyone), len(places)) > MOST_PERMUTATIONS:
        return RankTest(float(outcome.pvalue), a12)

    # With ties SciPy approximates, which for a few seeds gives a p that no outcome could have.
    midranks = stats.rankdata(everyone).tolist()
    sums = list(map(sum, combinations(midranks, len(places))))
    own = sum(midranks[: len(places)])
    tail = min(sum(each <= own for each in sums), sum(each >= own for each in sums))
    return RankTest(min(1.0, 2 * tail / len(sums)), a12)


def contests(cases: Sequence[CaseSamples]) -> list[dict[str, Sample]]:
    """Each solver's best setting, on each case that all have run and some have a schedule for."""
    solvers = {solver for case in cases for solver in case.leaders}
    return [
        case.leaders for case in cases if case.leaders.keys() == solvers and case.comparison.winner
    ]


def friedman_test(cases: Sequence[CaseSamples]) -> list[RankRow]:
    """The solvers by their mean rank over the cases, the best first."""
    ranks = _ranks(cases)
    if len(ranks) < 2:
        return []
    count = len(contests(cases))
    statistic = p = concordance = None
    if len(ranks) < 3:
        note = "needs three solvers"
    elif len({rank for each in ranks.values() for rank in each}) == 1:
        note = "the solvers tie on every case"
    elif count < FRIEDMAN_CASES:
        note = f"too few cases; it needs {FRIEDMAN_CASES}"
    else:
        from scipy import stats

        note = ""
        statistic, p = map(float, stats.friedmanchisquare(*ranks.values()))
        concordance = statistic / (count * (len(ranks) - 1))
    return [
        RankRow(_name(cases, solver), fmean(each), count, statistic, p, concordance, note)
        for solver, each in ranks.items()
    ]


def signed_rank_tests(cases: Sequence[CaseSamples]) -> list[SignedRankTest]:
    """Wilcoxon's test of each pair of solvers, with one difference from each case."""
    entrants = contests(cases)
    pairs = list(combinations(_ranks(cases), 2))
    leads = [[_lead(each[one], each[other]) for each in entrants] for one, other in pairs]
    outcomes = [_signed_ranks(each) for each in leads]
    corrected = holm([p for p, _ in outcomes])

    tests = []
    for index, (one, other) in enumerate(pairs):
        wins = sum(lead > 0 for lead in leads[index])
        losses = sum(lead < 0 for lead in leads[index])
        (p, effect), p_holm = outcomes[index], corrected[index]
        assert p_holm is not None
        least_p = 2.0 ** (1 - wins - losses)
        test = SignedRankTest(
            solver=_name(cases, one),
            other_solver=_name(cases, other),
            wins=wins,
            ties=len(entrants) - wins - losses,
            losses=losses,
            p=p,
            p_holm=p_holm,
            rank_biserial=effect,
            beats=is_significant(p_holm) and effect > 0,
            enough_cases=is_significant(p_holm) or is_significant(len(pairs) * least_p),
            equal_budgets=all(
                each[one].setting.budget == each[other].setting.budget for each in entrants
            ),
        )
        tests.append(test)
    return tests


def _ranks(cases: Sequence[CaseSamples]) -> dict[str, list[float]]:
    """Each solver's rank on each case, the best solver first. Ties share the mean of theirs."""
    ranks: dict[str, list[float]] = {}
    for leaders in contests(cases):
        merits = [sample.merit for sample in leaders.values()]
        for solver, sample in leaders.items():
            better = sum(merit < sample.merit for merit in merits)
            ranks.setdefault(solver, []).append(better + (merits.count(sample.merit) + 1) / 2)
    return dict(sorted(ranks.items(), key=lambda item: fmean(item[1])))


def _name(cases: Sequence[CaseSamples], solver: str) -> str:
    """A solver's name, which is marked if `dp` helped its best setting on any case."""
    return max((each[solver].setting.name for each in contests(cases)), key=len)


def _lead(one: Sample, other: Sample) -> float:
    """By how much the first setting is better, as a share, so that no case's scale counts.

    Finding schedules more often, or losing less work where that ranks first, outweighs any mean.
    """
    if one.merit == other.merit:
        return 0.0
    (*first, mean), (*other_first, other_mean) = one.merit, other.merit
    if first != other_first:
        return WIDEST_DIFFERENCE if one.merit < other.merit else -WIDEST_DIFFERENCE
    return (other_mean - mean) / max(abs(mean), abs(other_mean))


def _signed_ranks(differences: Sequence[float]) -> tuple[float, float]:
    """The two-sided p and the rank-biserial correlation. Differences of 0 are left out."""
    untied = [each for each in differences if each]
    if not untied:
        return 1.0, 0.0

    from scipy import stats

    ranks = stats.rankdata([abs(each) for each in untied])
    signed = sum(rank if each > 0 else -rank for rank, each in zip(ranks, untied, strict=True))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of few cases, which the caller reports
        p = float(stats.wilcoxon(untied).pvalue)
    # With equal differences an older SciPy approximates, and can pass the least p that there is.
    return max(p, 2.0 ** (1 - len(untied))), float(signed / ranks.sum())


def across_cases(ranks: Sequence[RankRow], tests: Sequence[SignedRankTest]) -> list[str]:
    """What the tests across cases show, in sentences."""
    if not ranks:
        return []
    first = ranks[0]
    listed = ", ".join(f"{row.solver} {row.mean_rank:.2f}" for row in ranks)
    sentences = [f"Mean ranks over {counted(first.cases, 'case')}: {listed}."]
    if first.note:
        sentences.append(f"No Friedman test: {first.note}.")
    else:
        evidence = f"p {p_value_text(first.p)}, Kendall's W {first.kendall_w:.2f}"
        verb = "differ" if is_significant(first.p) else "are not shown to differ"
        sentences.append(f"The solvers {verb} (Friedman's {evidence}).")
    for test in tests:
        if test.enough_cases:
            sentences.append(
                f"{finding(test)} (won {test.wins}, tied {test.ties}, lost {test.losses}; "
                f"signed-rank test, Holm's p {p_value_text(test.p_holm)}, "
                f"effect {test.rank_biserial:.2f})."
            )
    undecidable = sum(not test.enough_cases for test in tests)
    if undecidable:
        needed = math.floor(math.log2(len(tests) / SIGNIFICANCE_LEVEL)) + 2
        sentences.append(
            f"Too few cases for the signed-rank test of {counted(undecidable, 'pair')}: it needs "
            f"{needed} on which the two solvers differ."
        )
    return sentences


def finding(test: PairTest | SignedRankTest) -> str:
    """Such as "aco beats greedy"."""
    verb = "beats" if test.beats else "is not shown to beat"
    terms = "" if test.equal_budgets else ", on unequal budgets"
    return f"{test.solver} {verb} {test.other_solver}{terms}"


def p_value_text(p: float | None) -> str:
    """A p-value in short."""
    if p is None:
        return "-"
    return "<0.001" if p < 0.001 else f"{p:.3g}"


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
