"""The figures that the terminal, the report and the editor share."""

from dataclasses import replace

import pytest

from ppmso.compare.report import charts
from ppmso.compare.report.summary import comparison_banner, schedule_facts
from ppmso.compare.report.tables import period_table
from ppmso.compare.report.view import ScheduleView
from ppmso.compare.results.comparison import Comparison
from ppmso.compare.results.figures import baseline_objective, gap_basis, shown_gap
from ppmso.models import evaluate
from ppmso.models.scenarios import Scenarios, TaskRisk
from tests.support.builders import schedule_of, small_case, task
from tests.support.report_samples import every_rule, hourly, result

RISKS_AND_COSTS = ["lole", "lole_days", "lole_hours", "eue", "production_cost", "lost_profit"]


def with_known_outage(objective):
    """The hourly case, in whose first week the dear unit is known to be out."""
    case, _ = hourly()
    tasks = [*case.tasks, task("Dear", 1, fixed_start=1)]
    case = replace(case, tasks=tasks, objective=objective)
    return case, schedule_of(case, Cheap=2, Dear=1)


@pytest.mark.parametrize("sample", [every_rule(), hourly(), with_known_outage("eue")])
def test_a_charts_readings_are_the_cells_of_the_table(sample):
    view = ScheduleView(*sample)
    cells = {column.heading: column.cells for column in period_table(view).columns}
    for series in charts.reserve_charts(view)[0].series:
        assert series.readings == cells[f"{series.label} (MW)"]
    cells["Loss-of-load probability (LOLP)"] = cells["LOLP"]
    for chart in charts.outlook_charts(view):
        if not chart.title.endswith("adds"):
            assert chart.series[0].readings == cells[chart.title]


def test_an_areas_chart_reads_what_is_out_in_that_area():
    _, north, south = charts.reserve_charts(ScheduleView(*every_rule()))
    in_week_6 = {series.label: series.readings[5] for series in north.series}
    assert in_week_6 == {
        "Known outages": "0",
        "Out for maintenance": "400",
        "Reserve": "150",
        "Required": "100",
    }
    assert [series.readings[12] for series in south.series] == ["300", "0", "50", "40"]


@pytest.mark.parametrize("objective", RISKS_AND_COSTS)
def test_known_outages_alone_add_nothing(objective):
    case, _ = with_known_outage(objective)
    case = replace(case, tasks=case.tasks[1:])
    schedule = schedule_of(case, Dear=1)
    assert baseline_objective(case) == float(evaluate(case, schedule).objective) > 0
    for view in (ScheduleView(case, schedule), ScheduleView(case, None)):
        for figures in (*view.peak_risks, *view.risk_indices, *view.money):
            assert figures.baseline == figures.by_period
        assert (
            view.reserves.by_area[0].before_maintenance
            == view.reserves.by_area[0].left
            == [50, 150]
        )


@pytest.mark.parametrize("objective", RISKS_AND_COSTS)
def test_the_gap_of_a_risk_or_a_cost_is_a_share_of_what_maintenance_adds(objective):
    case, schedule = with_known_outage(objective)
    best, baseline = float(evaluate(case, schedule).objective), baseline_objective(case)
    bound = baseline + 0.875 * (best - baseline)
    assert shown_gap(case, best, bound) == pytest.approx(12.5)
    assert (shown_gap(case, best, best), shown_gap(case, best, 0)) == (0, 100)
    comparison = Comparison(case, (result(case, schedule, bound=bound, settled=True),))
    (gap,) = (fact for fact in comparison_banner(comparison).facts if fact.name == "Gap")
    assert gap[1:] == ("12.50%", "of what maintenance adds, to the bound")
    first = charts.outlook_charts(ScheduleView(case, schedule))[0]
    assert sum(first.series[0].values) == pytest.approx(best)


def test_any_other_gap_is_a_share_of_the_score():
    case, _ = hourly()
    assert (shown_gap(case, 200, 150), gap_basis(case)) == (25, "of the score")


def test_the_cost_of_a_start_is_money_and_no_risk():
    case, schedule = hourly()
    costs = Scenarios([1, 1], {"Cheap": TaskRisk.from_starts({1: [[5]], 2: [[900]]})})
    view = ScheduleView(replace(case, scenarios=costs, objective="production_cost"), schedule)
    assert view.scenario_risk is None
    assert (view.money[-1].name, view.money[-1].total) == ("Cost of the work", 900)


def test_the_smallest_reserve_and_the_tightest_are_told_apart():
    case = small_case({"A": 50, "B": 200}, [task("A", 1)], [100, 120], min_reserve_mw=[140, 10])
    view = ScheduleView(case, schedule_of(case, A=2))
    assert list(schedule_facts(view)) == [
        ("Smallest reserve", "80 MW", "in period 2"),
        ("Tightest margin", "10 MW", "over the reserve that is required, in period 1"),
    ]
    assert charts.reserve_charts(view)[0].caption == (
        "Tightest in period 1: 150 MW, with 140 MW required. Smallest in period 2: 80 MW."
    )
