"""The plans between two measures, held to the frontier that brute force finds."""

import json
import threading
from dataclasses import replace

import pytest
from click.testing import CliRunner

from ppmso.cases import write_case
from ppmso.compare import check, tradeoff
from ppmso.compare.cli.app import cli
from ppmso.compare.frontier import held_to
from ppmso.models import InputError, evaluate
from ppmso.models.objectives import OBJECTIVES
from tests.support.extended_cases import all_schedules, ranked_schedules
from tests.support.infeasible_cases import CREW
from tests.support.year_cases import across_new_year, with_binding_cap, year_case

pytestmark = pytest.mark.filterwarnings("ignore:the trade-off does not use")


def values_of(case, schedule, between):
    return tuple(float(OBJECTIVES[name].value(case, schedule)) for name in between)


def true_frontier(case, between):
    """The pairs of values that no valid schedule dominates, the best in the first measure first."""
    signs = [-1 if OBJECTIVES[name].maximise else 1 for name in between]
    scored = [(evaluate(case, schedule), schedule) for schedule in all_schedules(case)]
    least_lost = min(score.cut for score, _ in scored if score.feasible)
    valid = [schedule for score, schedule in scored if score.feasible and score.cut == least_lost]
    frontier = []
    pairs = {values_of(case, schedule, between) for schedule in valid}
    for pair in sorted(pairs, key=lambda pair: (signs[0] * pair[0], signs[1] * pair[1])):
        if not frontier or signs[1] * pair[1] < signs[1] * frontier[-1][1]:
            frontier.append(pair)
    return frontier


def pairs_of(found):
    return [tuple(point.values[name] for name in found.between) for point in found.points]


@pytest.mark.slow
@pytest.mark.parametrize(
    "between", [("total_cost", "requests"), ("min_reserve", "lost_profit"), ("requests", "ssr")]
)
def test_with_time_for_proofs_it_finds_the_whole_frontier(between):
    case = year_case(1, "ssr")
    found = tradeoff(case, between, points=50, time_limit=3000, threads=2)
    assert pairs_of(found) == true_frontier(case, between)
    assert len(found.points) > 1
    assert found.complete
    assert {point.gap for point in found.points} == {0}


@pytest.mark.slow
def test_the_cases_own_cap_holds_and_each_bound_is_true():
    between = ("eue", "total_cost")
    case = with_binding_cap(year_case(1, "total_cost"), "requests")
    found = tradeoff(case, between, points=3, time_limit=20, threads=2)
    frontier = true_frontier(case, between)
    assert 2 <= len(found.points) <= 3
    for point, (risk, _) in zip(found.points, pairs_of(found), strict=True):
        assert check(case, point.schedule).feasible
        assert tuple(point.values.values()) == values_of(case, point.schedule, between)
        assert point.bound <= min(cost for other, cost in frontier if other <= risk)


def test_over_several_years_the_limit_is_on_the_total_beside_the_yearly_cap():
    case = across_new_year(year_case(1, "requests"))
    _, schedule = ranked_schedules(year_case(1, "requests"))[0]
    total = OBJECTIVES["total_cost"].value(case, schedule)

    def breaches(case, limit):
        broken = evaluate(held_to(case, "total_cost", limit), schedule).violations
        return [len(each.periods) for each in broken]

    assert breaches(case, total) == []
    assert breaches(case, total - 1) == [case.periods]
    assert breaches(replace(case, caps={"total_cost": 1}), total) == [3, 366]


@pytest.mark.slow
def test_stopping_keeps_the_plans_so_far():
    stop = threading.Event()

    def stop_at_two(so_far):
        if len(so_far.points) > 1:
            stop.set()

    case = year_case(1, "ssr")
    found = tradeoff(case, ("total_cost", "requests"), progress=stop_at_two, stop=stop, threads=2)
    assert (len(found.points), found.interrupted, found.complete) == (2, True, False)


@pytest.mark.parametrize(
    ("between", "message"),
    [
        (("ssr", "ssr"), "two different"),
        (("ssr", "eeu"), "unknown objective 'eeu'"),
        (("ssr", "eue"), "forced_outage_rate"),
    ],
)
def test_measures_that_the_case_cannot_have_are_refused(between, message):
    with pytest.raises(InputError, match=message):
        tradeoff(CREW, between)


@pytest.mark.slow
def test_a_case_with_no_schedule_is_explained():
    found = tradeoff(CREW, ("ssr", "min_reserve"), threads=2)
    assert (found.points, found.failure.status) == ((), "infeasible")
    assert "crew" in found.to_dict()["why_not"][0]


@pytest.mark.slow
def test_the_command_saves_each_plan_and_clears_away_older_ones(tmp_path):
    source, out = tmp_path / "case", tmp_path / "out"
    write_case(year_case(1, "ssr"), source)
    command = f"tradeoff {source} --between total_cost requests --out {out} --threads 2 --json"
    for count in (3, 2):
        ran = CliRunner().invoke(cli, [*command.split(), "--points", str(count)])
        assert ran.exit_code == 0, ran.output
        points = json.loads(ran.stdout)["points"]
        assert len(points) == len(list(out.glob("plan-?.csv"))) == count
    for point in points:
        saved = check(source, out / f"plan-{point['plan']}.csv")
        assert saved.feasible
        assert point["schedule"]
    assert points[0]["total_cost"] < points[1]["total_cost"]
    assert points[0]["requests"] > points[1]["requests"]
    assert (out / "tradeoff.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_over_several_years_the_solvers_keep_the_limit_on_the_total():
    between, days = ("requests", "lost_profit"), year_case(1, "requests")
    found = tradeoff(across_new_year(days), between, points=3, time_limit=600, threads=2)
    assert (len(found.points), found.errors) == (3, ())
    assert set(pairs_of(found)) <= set(true_frontier(days, between))
