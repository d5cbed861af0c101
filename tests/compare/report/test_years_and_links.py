"""What the terminal, the JSON, the report and the plots show of years, weather, caps and links."""

import html
import re
from dataclasses import replace
from itertools import combinations

import pytest

from ppmso.compare.cli.schedule_display import consequences_json, say_consequences
from ppmso.compare.report import gantt, plot_gantt, terminal_gantt
from ppmso.compare.report.page import render_checked
from ppmso.compare.report.summary import cap_facts, case_facts
from ppmso.compare.report.view import ScheduleView
from ppmso.models import Outage, assess_risk, evaluate
from ppmso.models.grid.reserve import reserve_rule
from tests.compare.report.years import three_years
from tests.support.builders import schedule_of, small_case, task
from tests.support.grids import random_grid


def words_of(case, schedule):
    score = evaluate(case, schedule)
    page = render_checked(ScheduleView(case, schedule, score), score, ".html").decode()
    return " ".join(html.unescape(re.sub("<.*?>", " ", page, flags=re.S)).split())


def earliest(case):
    return schedule_of(case, **dict.fromkeys(case.task_by_name, 2))


def test_recurring_work_has_one_line_with_its_ratings_and_its_service():
    case, plan = three_years()
    heading, elm, ash, key = terminal_gantt(case, plan, 120).splitlines()
    assert heading.startswith("unit")
    assert ash.split()[:4] == ["Ash", "300", "2027-03-08", "2+3+4"]
    assert len(re.findall("█+", ash)) == 3
    assert re.search("·/+$", elm) and "/ not in service" in key
    assert "Ash 270–300 3 outages" in words_of(case, plan)
    assert case_facts(case)[0] == "3 units, 700–900 MW"


@pytest.mark.slow
def test_the_plot_has_the_same_lines():
    (axes,) = plot_gantt(*three_years()).axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["Elm 2", "Ash"]
    drawn = {each.get_label(): len(each.get_paths()) for each in axes.collections}
    assert drawn == {"window": 2, "absent": 1, "outage": 4}


def test_only_numbered_tasks_of_one_unit_share_a_line():
    names = {"A 1": ["A 1", "mill 1", "mill 2", "pump 7"], "A 2": ["A 2", "mill 3"]}
    tasks = [task(name, 1, unit=unit) for unit in names for name in names[unit]]
    view = ScheduleView(small_case(dict.fromkeys(names, 10), tasks, [0] * 9), None)
    lanes = [lane.name for lane in gantt.lanes_of(gantt.task_rows(view))]
    assert lanes == ["A 1", "A 1: mill", "A 1: pump 7", "A 2", "A 2: mill 3"]


@pytest.mark.parametrize(
    ("options", "start", "size"),
    [
        ({}, 73, "270"),
        ({"outage_mw": 280}, 73, "270"),
        ({"outage_mw": 280}, 60, "280 of 300"),
        ({"available_mw": 200}, 71, "70–100 of 270–300"),
    ],
)
def test_a_tasks_megawatts_are_those_of_the_ratings_that_it_meets(options, start, size):
    case, _ = three_years()
    row = gantt.GanttRow(case, task("Ash", 3, **options), Outage("Ash", start, 3))
    assert (row.size, row.partial) == (size, " of " in size)


def test_the_json_has_each_calendar_year_and_each_weather_year():
    case, plan = three_years()
    document = consequences_json(ScheduleView(case, plan))
    years = document["by_year"]
    assert [(each["year"], each["work_cost"]) for each in years] == [
        (2027, 1070),
        (2028, 2000),
        (2029, 3000),
    ]
    total = float(evaluate(case, plan).objective)
    assert document["total_cost"] == pytest.approx(total, rel=1e-12)
    assert sum(each["total_cost"] for each in years) == pytest.approx(total, rel=1e-12)
    last = assess_risk(case, plan).during(case.calendar_years[2029])
    assert (years[2]["lole_days"], document["caps"][2]["value"]) == (last.lole_days, last.lole)
    hot = float(evaluate(case.in_weather("hot"), plan).objective)
    assert document["worst_weather"]["total_cost"] == {
        "weather": "hot",
        "value": pytest.approx(hot),
    }
    assert years[2]["worst_weather"]["lole"]["value"] == last.by_weather["hot"].lole
    assert document["risk_error"] is None


def test_a_cap_stands_beside_its_value_and_is_judged_as_the_evaluator_judges_it(capsys):
    case, plan = three_years()
    highest = max(use.value for use in ScheduleView(case, plan).caps)
    for limit, detail in ((highest, "kept in each year"), (highest * 0.99999, "broken in 2029")):
        view = ScheduleView(replace(case, caps={"lole": limit}), plan)
        assert view.violations == evaluate(view.case, plan).violations
        (fact,) = cap_facts(view)
        assert fact.detail == f"{detail}; the highest year is 2029"
    assert float(fact.value) > limit
    say_consequences(ScheduleView(case, plan))
    printed = capsys.readouterr().out
    assert "Cap of 2 on lole: " in printed and re.search(r"\nCap +2 ", printed)
    assert re.search(r"\n2028 +52 +[\d,]+ +2,000 +[\d,]+\n", printed)
    assert "Leaving service: Elm 2 (last in the week of 2028-12-25)." in printed


def test_the_report_has_the_years_the_worst_weather_and_the_remarks():
    words = words_of(*three_years())
    assert re.search(r"2029 52 [\d.]+ [\d.]+ \(hot\)", words)
    assert "means of 2 weather years" in words and "In the worst weather, hot: " in words
    assert re.search(r"Ticket .* 2 70 2027-01-04 to 2028-12-31 WO-<b>77", words)


@pytest.mark.parametrize("seed", range(4))
def test_the_tightest_set_is_the_tightest_of_all_that_links_hold_together(seed):
    case = random_grid(seed, areas=4, tasks=8, stores=True)
    plan, rule = earliest(case), case.derived(reserve_rule)
    reserves = ScheduleView(case, plan).reserves
    sets = [frozenset(each) for size in range(1, 5) for each in combinations(range(4), size)]
    sets = [each for each in sets if len(rule.network.components(each)) == 1]
    for period, supply in enumerate(rule.supply(plan)):
        spare = [rule.spare(each, period, supply) for each in sets]
        assert reserves.tightest_sets.margins[period] == min(spare)
        assert [each.margins[period] for each in reserves.by_area[1:]] == spare[:4]
    assert reserves.by_area[0].left == list(evaluate(case, plan).reserve_mw)


@pytest.mark.slow
def test_work_on_a_link_is_shown_and_a_sampled_risk_carries_its_error(capsys):
    case = random_grid(1, areas=9, objective="lole", stores=True)
    case = replace(case, tasks=[task("L0", 2), task("store", 1)], caps={"lole_days": 9})
    plan = earliest(case)
    view, risk = ScheduleView(case, plan), assess_risk(case, plan)
    assert risk.error is not None
    document = consequences_json(view)
    assert document["risk_error"].keys() == document["risk"].keys()
    assert document["by_area"][3]["risk"] == risk.by_area["Z3"].to_dict()
    assert evaluate(case, plan).error == risk.error.lole
    assert document["caps"][0]["error"] == risk.error.lole_days
    assert document["full_link_hours"]["L0"][1:3] == [0, 0]

    assert "L0" in terminal_gantt(case, plan)
    say_consequences(view)
    risks = [line for line in capsys.readouterr().out.splitlines() if "LOLE:" in line]
    assert risks and all(line.count("±") >= 2 for line in risks)
    words = words_of(case, plan)
    assert re.search(r"Objective [\d.]+ ± ", words) and "LOLE in Z3" in words
    assert re.search(r"Links Unit .* L0 [\d.]+ 2 3 2 Z0 to Z1", words)
    assert "store of 90 MWh, efficiency 80%, counts for 22.5 MW in the reserve" in words
