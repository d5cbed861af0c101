"""The report's words, read without a browser."""

import html
import re
from dataclasses import replace

import pytest

from ppmso.cases import load_case
from ppmso.cases.published import published_note
from ppmso.compare.report import page, write_report
from ppmso.compare.report.tables import period_table
from ppmso.compare.report.view import ScheduleView
from ppmso.compare.results.comparison import Comparison
from ppmso.models import InputError, Mode, Outage, Replan, Result, Schedule, Task, assess_risk
from tests.support.report_samples import (
    AWKWARD_NAMES,
    every_rule,
    fleet,
    hourly,
    infeasible,
    named,
    result,
    scenario_case,
    solved,
)


@pytest.fixture
def read(tmp_path):
    """The text of each section of a comparison's report, in order."""

    def sections(comparison):
        write_report(comparison, tmp_path / "report.html")
        found = re.findall(
            r'<section id="(\w+)".*?>(.*?)</section>',
            (tmp_path / "report.html").read_text("utf-8"),
            re.S,
        )
        return {
            name: " ".join(html.unescape(re.sub("<.*?>", " ", body)).split())
            for name, body in found
        }

    return sections


def test_a_case_with_every_rule(read):
    case, schedule = every_rule()
    report = read(solved(case, schedule))
    assert " ".join(report) == (
        "verdict gantt reserve margin resources risk cuts moves solvers convergence schedule "
        "periods"
    )
    assert report["verdict"].startswith(
        "Proven optimal With the fewest moves, the optimum is 988.5, proven by mip"
    )
    assert (
        "Best 988.5 MW found by aco Bound 988.5 MW none is better without more moves Gap 0%"
        in report["verdict"]
    )
    assert (
        "move the fewest tasks, then minimise the mean deviation of reserve (MW) × (lost work + 1)"
        in report["verdict"]
    )
    assert (
        "Area South Tightest in the week of 2027-03-29: 50 MW, with 40 MW required."
        in report["reserve"]
    )
    assert (
        "crew Tightest in the week of 2027-02-08: 12 of 12. Overall use: 54%."
        in report["resources"]
    )
    assert (
        f"is {assess_risk(case, schedule).lole:.4g} weeks in 20 with this schedule"
        in report["risk"]
    )
    assert "Load basis: each week's peak load. Taken never to fail: 1 unit" in report["risk"]
    assert report["cuts"].endswith("Birch 250 shortened 4 2 2 Elm 150 deferred 3 0 3")
    assert report["moves"].endswith(
        "Ash 2 boiler 400 2027-01-25 to 2027-02-21 2027-02-08 to 2027-03-07 2 weeks later"
    )
    assert (
        "Dam 50 of 200 2027-01-25 2027-02-28 5 South 2027-01-11 to 2027-05-09 partial outage"
        in report["schedule"]
    )
    assert "8 2027-02-22 1,160 0 450 90 58" in report["periods"]


def test_hourly_risk_and_money_stand_beside_their_values_with_no_maintenance(read):
    report = read(solved(*hourly()))
    assert "LOLE (hours) 9.24 1.68 with no maintenance" in report["verdict"]
    assert "Unserved energy (MWh) Highest in week 2: 420 MWh." in report["risk"]
    assert "Production cost that maintenance adds In all: 126,000." in report["cost"]
    assert report["periods"].endswith("0.7 8.4 420 336,000 336,000")


def test_a_case_without_load_has_no_reserve_and_no_megawatts(read):
    report = read(solved(*scenario_case()))
    assert (
        " ".join(report) == "verdict gantt scenarios resources solvers convergence schedule periods"
    )
    assert "Minimum" in report["resources"]
    assert not [text for text in report.values() if "MW" in text or "hortened" in text]


def test_requests_are_drawn_and_listed(read):
    case, schedule = named("A", "B")
    tasks = [replace(task, requested_start=1) for task in case.tasks]
    report = read(solved(replace(case, tasks=tasks), schedule))
    assert "Requested" in report["gantt"]
    moved = "B 100 periods 1–2 periods 2–3 1 period later No rule stands in the way"
    assert f"{moved}, only the objective. A 100" in report["requests"]
    assert "Requests granted 1 of 2" in report["verdict"]


def test_of_two_known_outages_on_one_unit_the_worse_counts(read):
    derate = Task("derate", "A", (Mode(3),), outage_mw=30, fixed_start=1)
    trip = Task("trip", "A", (Mode(1),), fixed_start=2)
    case = replace(named("A")[0], tasks=(derate, trip))
    report = read(solved(case, Schedule(case.known_outages.values())))
    columns = period_table(ScheduleView(case, Schedule(case.known_outages.values()))).columns
    (known,) = (column.cells for column in columns if column.heading == "Known outages (MW)")
    assert known == ["30", "100", "30"]
    assert "broken" not in report


def test_a_negligible_risk_has_its_digits_in_the_risk_section_only(read):
    case, schedule = named(*"ABCDEFGHIJKL")
    report = read(solved(replace(case, load_mw=[50] * case.periods), schedule))
    assert "LOLE below 0.000001 periods in 14" in report["verdict"]
    # 11 periods have 10 units in service, 2 have 11, and 1 has 12.
    assert "is 1.12e-09 periods in 14" in report["risk"]


def test_the_solvers_side_by_side(read):
    solvers = read(solved(*every_rule()))["solvers"]
    assert "solved by HiGHS proved optimal 988.5 988.5 0% 9.0" in solvers
    assert "solved by CP-SAT stopped early -" in solvers
    assert solvers.endswith("no schedule yet")


def test_an_infeasible_case_gives_its_reasons_and_the_work_that_is_due(read):
    comparison = infeasible(every_rule()[0])
    report = read(comparison)
    assert list(report) == ["verdict", "gantt", "reserve", "risk", "solvers", "periods"]
    assert report["verdict"].startswith("Infeasible")
    assert f"collide {comparison.why_not[0]} Ways out {comparison.ways_out[0]}" in report["verdict"]
    assert report["gantt"].startswith("The work that is due")


@pytest.mark.parametrize(
    ("results", "opening"),
    [
        ((), "No schedule found"),
        ((Result("cp", 1, "unknown", bound=0.0),), "No schedule found"),
        ((Result("cp", 1, "error", message="out of memory"),), "Solver error"),
    ],
)
def test_no_schedule_is_not_called_infeasible(read, results, opening):
    report = read(Comparison(every_rule()[0], results))
    assert report["verdict"].startswith(opening)
    assert "schedule" not in report


def test_a_contradiction_comes_first_and_voids_the_gap(read):
    case, schedule = named("A")
    found = result(case, schedule)
    liar = Result("mip", 1, "unknown", bound=2 * found.objective)
    report = read(Comparison(case, (found, liar, Result("cp", 1, "infeasible"))))
    assert report["verdict"].startswith("Contradiction")
    assert "cp calls the case infeasible" in report["verdict"]
    assert "in doubt Gap - not certified" in report["verdict"]
    assert "%" not in report["solvers"]


def test_every_kind_of_move_is_named(read):
    case, schedule = every_rule()
    old = [
        Outage("Birch", 14, 4),
        Outage("Dam", None, 0),
        Outage("Elm", 30, 3),
        Outage("Ash 2", 17, 2, "turbine"),
    ]
    report = read(solved(replace(case, replan=Replan(Schedule(old), 1)), schedule))
    for change in (
        "1 week earlier",
        "5 weeks later, 2 weeks shorter",
        "brought back",
        "2027-08-15 deferred deferred",
    ):
        assert change in report["moves"]
    assert "fixed, new" in report["schedule"]


def test_a_users_objective_is_not_run_again(read):
    case, schedule = named("A")
    calls = []
    comparison = solved(
        replace(case, objective=lambda schedule: calls.append(schedule) or -3.0), schedule
    )
    calls.clear()
    assert "minimise your own objective" in read(comparison)["verdict"]
    assert not calls


def test_nothing_due_and_a_score_of_zero(read):
    case = replace(named("A")[0], tasks=(), objective="lvl")
    report = read(solved(case, Schedule([])))
    assert "Best 0 " in report["verdict"]
    assert "No maintenance is due." in report["gantt"]


def test_the_published_value_stands_beside_the_verdict(read):
    case = load_case("22unit")
    assert published_note(case) in read(Comparison(case, ()))["verdict"]


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_a_name_stays_as_written_wherever_it_is_used(read, name):
    report = read(solved(*named(name, "other"), heuristic=name))
    sections = ("verdict", "gantt", "reserve", "resources", "solvers", "convergence", "schedule")
    assert [section for section in sections if name not in report[section]] == []


def test_control_characters_and_undecodable_file_names_are_spelled_out(read):
    assert r"a\x1bb\udcff" in read(solved(*named("a\x1bb\udcff")))["gantt"]


def test_past_the_limit_the_chart_keeps_the_largest_and_the_table_keeps_all(read, monkeypatch):
    monkeypatch.setattr(page, "MOST_ROWS_DRAWN", 70)
    case, schedule = fleet(90, 30)
    report = read(solved(case, schedule))
    drawn, listed = (
        {*report[section].split()} & {*case.unit_by_name} for section in ("gantt", "schedule")
    )
    assert "The 70 largest tasks of 90" in report["gantt"]
    assert (len(drawn), len(listed)) == (70, 90)
    sizes = [
        [case.unit_by_name[name].capacity_mw for name in names] for names in (drawn, listed - drawn)
    ]
    assert min(sizes[0]) >= max(sizes[1])


def test_one_file_is_written_or_none(tmp_path):
    comparison = solved(*named("A"))
    write_report(comparison, str(tmp_path / "out" / "report.html"))
    with pytest.raises(InputError, match="cannot write"):
        write_report(comparison, tmp_path / "out")
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["out", "report.html"]
