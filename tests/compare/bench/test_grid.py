"""The suite on production cost over links and stores."""

import pytest

from ppmso.cases import write_case
from ppmso.compare.bench.grid import generate_grid, grid_cost, one_bus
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
