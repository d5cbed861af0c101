"""A row shows what its solver did itself."""

from dataclasses import replace

from ppmso.compare import Comparison
from ppmso.compare.report.tables import solver_table
from ppmso.models import Result
from tests.support.report_samples import hourly
from tests.support.station import PLAN, STATION


def cells(comparison, heading):
    (column,) = [each for each in solver_table(comparison).columns if each.heading == heading]
    return column.cells


def test_a_handed_schedule_is_no_find_and_a_heuristic_has_no_bound():
    handed = {"objective": 100, "schedule": PLAN, "inherited": True}
    results = (
        Result("aco-mmas", 1, "feasible", objective=125, bound=8, schedule=PLAN),
        Result("aco", 1, "feasible", objective=100, bound=8, schedule=PLAN),
        Result("dp", 1, "optimal", bound=100, proven_by="dp", **handed),
        Result("cp", 1, "feasible", bound=90, ending="stopped", **handed),
    )
    comparison = Comparison(replace(STATION, objective="lvl"), results, confirming=True)
    assert cells(comparison, "Best it found") == ["125", "100", "none better", "none better"]
    assert cells(comparison, "Its own bound") == ["", "", "100", "90"]
    assert cells(comparison, "Off optimum") == ["25.00%", "0%", "0%", "10.00%"]
    assert cells(comparison, "Result")[2:] == ["proved optimal", "no proof"]
    assert "Foong" in cells(comparison, "What it is")[0]


def test_the_gap_of_a_cost_is_a_share_of_what_maintenance_adds():
    case, schedule = hourly()  # it costs 420,000 with no maintenance
    results = (
        Result("aco", 1, "feasible", objective=520_000, schedule=schedule),
        Result("mip", 1, "unknown", bound=510_000),
        Result("cp", 1, "unknown", bound=470_000),
    )
    comparison = Comparison(replace(case, objective="production_cost"), results)
    assert cells(comparison, "Gap") == ["10.00%", "10.00%", "50.00%"]
