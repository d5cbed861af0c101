"""The benchmarks of a fleet over years, on a small one."""

import pytest

from ppmso.compare.bench import years
from ppmso.compare.bench.trials import Bench

pytestmark = pytest.mark.slow


def test_the_gap_is_a_share_of_what_maintenance_adds(monkeypatch):
    monkeypatch.setattr(years, "UNITS", 6)
    monkeypatch.setattr(years, "YEARS", (2,))
    ((count, status, tasks, valid_after, added, gap, _),) = years.years(Bench(1, 0.1, 1)).rows
    assert count == 2
    assert status in ("optimal", "feasible")
    assert tasks > 6
    assert valid_after is not None
    assert added > 0
    assert 0 <= gap < 100


def test_each_horizon_gets_the_same_moves_in_a_year(monkeypatch):
    monkeypatch.setattr(years, "UNITS", 6)
    monkeypatch.setattr(years, "GROWTH_SIZES", ((3, 2),))
    ((_, _, seconds, each, _),) = years.growth_with_years(Bench(1, 0.01, 1)).rows
    assert 1e6 * seconds / each == pytest.approx(3 * 4000)
