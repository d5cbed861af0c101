"""The suites of a planner's commands, on small cases."""

import pytest

from ppmso.cases import write_case
from ppmso.compare.bench import planning
from ppmso.compare.bench.fleets import generate_grid, generate_hourly_case
from ppmso.compare.bench.planning import grid_cost, one_bus
from ppmso.compare.bench.trials import Bench
from ppmso.models.money import full_link_hours


def test_a_generated_grid_is_congested_and_its_one_bus_twin_has_the_same_tasks():
    case = generate_grid(areas=3, units=72, years=2, weeks=8)
    assert any(map(sum, full_link_hours(case).values()))
    assert one_bus(case).is_copper_plate
    assert one_bus(case).tasks == case.tasks


@pytest.mark.slow
def test_each_plan_is_scored_on_the_grid_and_none_is_below_the_bound(tmp_path):
    write_case(generate_grid(areas=2, units=12, years=1, weeks=26), tmp_path / "grid")
    sheet = grid_cost(Bench(seeds=1, scale=0.1, jobs=1, cost_case=tmp_path / "grid"))
    rows = {row[1]: dict(zip(sheet.headers, row, strict=True)) for row in sheet.rows}
    assert list(rows) == ["no maintenance", "one bus", "plain Benders", "solve"]
    assert rows["no maintenance"]["cost"] < rows["solve"]["bound"] <= rows["solve"]["cost"]
    if rows["one bus"]["status"] == "feasible":
        assert rows["solve"]["bound"] <= rows["one bus"]["cost"]


@pytest.mark.slow
def test_the_gap_is_a_share_of_what_maintenance_adds(monkeypatch):
    monkeypatch.setattr(planning, "UNITS", 6)
    monkeypatch.setattr(planning, "YEARS", (2,))
    ((count, status, tasks, valid_after, gap, _),) = planning.years(Bench(1, 0.1, 1)).rows
    assert count == 2
    assert status in ("optimal", "feasible")
    assert tasks > 6
    assert valid_after is not None
    assert 0 <= gap < 100


@pytest.mark.slow
def test_each_horizon_gets_the_same_moves_in_a_year(monkeypatch):
    monkeypatch.setattr(planning, "UNITS", 6)
    monkeypatch.setattr(planning, "GROWTH_SIZES", ((3, 2),))
    ((_, _, seconds, each, _),) = planning.growth_with_years(Bench(1, 0.01, 1)).rows
    assert 1e6 * seconds / each == pytest.approx(3 * 4000)


@pytest.mark.slow
def test_the_time_of_the_workers_counts_towards_the_busy_cores(monkeypatch):
    monkeypatch.setattr(planning, "unproven_cases", lambda _: [generate_hourly_case(12, 26)])
    rows = planning.cores(Bench(1, 0.1, 2)).rows
    assert [row[2:4] for row in rows] == [["solve", 1], ["solve", 2], ["run", 2]]
    for *_, busy, seconds, gap, _ in rows:
        assert busy * seconds > 0.2
        assert 0 <= gap < 100
