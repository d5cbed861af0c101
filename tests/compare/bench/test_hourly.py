"""The benchmark of the hourly year: the cases that it grows."""

from ppmso.compare.bench.fleets import generate_hourly_case
from ppmso.compare.bench.hourly import generate_risk_case, with_finer_load, with_more_units
from ppmso.models.validation import find_faults


def test_a_finer_load_has_more_readings_and_the_same_peaks():
    case = generate_hourly_case(units=6, weeks=8)
    finer = with_finer_load(case, 4)
    assert not find_faults(finer)
    assert [len(week) for week in finer.readings.load_mw] == [4 * 168] * 8
    assert finer.readings.peaks_mw == case.load_mw


def test_more_units_serve_as_much_more_load():
    case = generate_hourly_case(units=6, weeks=8)
    larger = with_more_units(case, 3)
    assert not find_faults(larger)
    assert (len(larger.tasks), larger.capacity_mw) == (18, 3 * case.capacity_mw)
    assert larger.load_mw == tuple(3 * load for load in case.load_mw)


def test_a_generated_fleet_has_rates_and_a_load_for_each_hour():
    case = generate_risk_case(12)
    assert all(unit.forced_outage_rate for unit in case.units)
    assert {len(loads) for loads in case.readings.load_mw} == {168}
    assert max(case.load_mw) <= 0.83 * case.capacity_mw
