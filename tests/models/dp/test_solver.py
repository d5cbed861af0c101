"""The solver `dp`, from a case to its answer."""

from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.cases import load_case
from ppmso.cases.generator import generate_case
from ppmso.models import DeclinedError, Monitor, Request, evaluate
from ppmso.models.dp.solver import DpReducer, DpSolver, supports
from ppmso.models.search.lexicographic import LexicographicSearch
from ppmso.models.translation import to_problem
from tests.support.claims import answers_of, assert_proves, wrong_claims
from tests.support.extended_cases import COST_OBJECTIVES, RULES, extended_case, ranked_schedules
from tests.support.fuzz_cases import OBJECTIVES, best_schedules, strained_case
from tests.support.random_cases import FLAVOURS, random_case

pytestmark = pytest.mark.slow

STRAINED_SEEDS = [n for n in range(40) if OBJECTIVES[n % len(OBJECTIVES)] in ("ssr", "lvl")]

OPTIMUM = 3_155_208  # which HiGHS proves too, by itself
# No schedule fits in some of the cuts that the search goes through, so their diagrams are empty.
EMPTY_CUTS = {
    "case.toml": """\
objective = "ssr"
cut_policy = "product"
reserve_margin = 0
[resources]
crew = 2.666664
""",
    "groups.csv": """\
group,units,max_out,max_out_mw
G0,U7+U4,1,
G1,U2+U10,1,99.999999999
""",
    "load.csv": """\
period,load_mw,min_reserve_mw,crew
1,3300,0,2.666664
2,3478,0,1.999998
3,3367,44,1.666665
4,3497,0,4.333329
5,3530,0,3.999996
6,3150,0,3.666663
7,3338,0,4.666662
8,3496,25,3.999996
9,3350,0,1.999998
10,3200,0,2.666664
11,3383,0,3.666663
12,3601,0,1.999998
""",
    "precedence.csv": """\
before,after,min_gap,max_gap
U3,U4,2,17
""",
    "shortened.csv": """\
task,duration,crew
U1,2,0.666666+0.666666
U3,2,0.666666+0.666666
U4,2,0.666666+0.666666
U5,2,0.666666+0.666666
U6,2,1.666665+1.666665
U6,3,1.666665+1.666665+1.666665
U9,2,1.666665+1.666665
U9,3,1.666665+1.666665+1.666665
U11,1,0
""",
    "units.csv": """\
unit,capacity_mw,area,duration,earliest,latest,fixed_start,can_defer,outage_mw,crew
U0,50,S,2,1,12,,yes,,1.333332+1.333332
U1,150,S,3,1,7,,no,,0.333333+0.333333+0.333333
U2,50,S,2,1,12,,yes,,1.333332+1.333332
U3,150,S,3,1,7,,no,,0.333333+0.333333+0.333333
U4,150,S,3,1,7,,no,,0.333333+0.333333+0.333333
U5,150,S,3,1,7,,no,,0.333333+0.333333+0.333333
U6,50,S,4,1,12,,no,,1.333332+1.333332+1.333332+1.333332
U7,150,S,1,1,12,,no,,1.333332
U8,100,S,4,4,12,4,no,,0+0+0+0
U9,50,S,4,1,12,,no,,1.333332+1.333332+1.333332+1.333332
U10,50,S,1,1,12,,no,25,1.666665
U11,150,S,3,1,12,,no,112,1.333332+1.333332+1.333332
BN,1250,N,0,,,,,,
BS,1250,S,0,,,,,,
""",
}


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("flavour", FLAVOURS)
def test_it_proves_the_optimum(flavour, seed):
    case = random_case(flavour, seed)
    _, best = ranked_schedules(case)[0]
    assert_proves("dp", case, best)


@pytest.mark.parametrize("objective", ["ssr", "lvl"])
@pytest.mark.parametrize("rule", RULES)
def test_it_proves_the_optimum_under_the_rules_of_a_planners_year(rule, objective):
    case = extended_case(rule, objective, 0)
    (_, best), (_, worst) = ranked_schedules(case)[0], ranked_schedules(case)[-1]
    assert_proves("dp", case, best, start=worst)


def test_it_proves_the_optimum_from_watts_to_terawatts():
    for seed in STRAINED_SEEDS:
        case = strained_case(seed)
        best, *others = best_schedules(case) or [None]
        assert_proves("dp", case, best, start=others[0] if others else None)


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_it_proves_that_there_is_no_schedule(flavour):
    assert_proves("dp", random_case(flavour, len(flavour) % 2, feasible=False), None)


@pytest.mark.parametrize(
    ("name", "optimum"), [("21unit", Fraction(13_664_879)), ("22unit", Fraction(34_406, 676))]
)
def test_it_proves_a_classic_case_from_a_cold_start(name, optimum):
    case = load_case(name)
    answer = answers_of("dp", case)[-1]
    assert (answer.proven_by, answer.bound) == ("dp", optimum)
    assert evaluate(case, answer.schedule).objective == optimum


@pytest.mark.parametrize("objective", ["min_reserve", *COST_OBJECTIVES])
def test_it_declines_what_it_cannot_state(objective):
    case = extended_case("plain", objective, 0)
    assert not supports(to_problem(case))
    with pytest.raises(DeclinedError, match="the dynamic programme needs"):
        answers_of("dp", case)


def test_it_says_why_it_gives_only_a_bound():
    case = replace(generate_case(150, 52), objective="ssr")
    answer = answers_of("dp", case)[-1]
    assert not answer.proven
    assert answer.bound > 0
    assert "too large" in answer.message


class Counting(Monitor):
    """A monitor whose clock moves on by a second each time that it is asked whether to stop."""

    asked = 0

    @property
    def seconds(self):
        return self.asked

    def should_stop(self):
        self.asked += 1
        return super().should_stop()


def test_a_search_through_empty_cuts_can_be_stopped_at_any_moment(tmp_path):
    for name, text in EMPTY_CUTS.items():
        (tmp_path / name).write_text(text)
    case = load_case(tmp_path)
    proof = answers_of("dp", case)[-1]
    assert proof.proven
    assert proof.objective == OPTIMUM
    assert wrong_claims(case, proof.schedule, answers_of("dp", case, seconds=0.05)) == []

    problem = to_problem(case)
    for limit in (1, 3, 10, 30, 100, 200, 400, 800):
        search = LexicographicSearch(problem, Counting(limit), reducer=DpReducer())
        search.run()
        assert search.record.state.bound * problem.scale <= OPTIMUM


@pytest.mark.slow
def test_where_no_diagram_reaches_a_plan_a_beam_supplies_one(monkeypatch):
    monkeypatch.setattr("ppmso.models.dp.programme.Programme.run", lambda self: None)
    monkeypatch.setattr("ppmso.models.search.beam.PATIENCE", 0)
    case = load_case("21unit")
    answer = DpSolver().solve(case, Request(), Monitor(600))
    assert evaluate(case, answer.schedule).feasible
