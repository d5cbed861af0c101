"""The simulation beside `assetra`, where that is installed, and importance sampling beside it.

The first two get the IEEE Reliability Test System with a battery that begins empty. `assetra` draws
each hour's failures afresh, so the repairs here take an hour, which comes to the same.
"""

import importlib.util
import math
import time
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...cases import load_case
from ...models import Area, Case, Chronology, Link, Unit, assess_risk
from ..results.figures import figure, with_error
from ..simulation import simulate
from .trials import Bench, Sheet

YEARS = 400
HEADERS = ("tool", "years", "LOLE, hours", "unserved MWh", "CPU seconds", "ms for a year")

Estimate = tuple[float, float]  # a mean and its standard error


def simulation(bench: Bench) -> Sheet:
    """The same number of years in each tool, from a case in memory to the figures."""
    case, years = with_a_battery(load_case("rts79")), max(2, round(YEARS * bench.scale))
    simulate(case, samples=2)  # which compiles it
    runs = [("ppmso", in_ppmso, years), ("ppmso", in_ppmso, 25 * years)]
    if importlib.util.find_spec("assetra"):
        in_assetra(case, 2)  # which imports it
        runs.append(("assetra", in_assetra, years))
    else:
        bench.announce("assetra is not installed, so the simulation has no baseline")
    sheet = Sheet("Chronological simulation of rts79 with a battery, on one core", HEADERS)
    for tool, run, count in runs:
        began = time.process_time()
        estimates = run(case, count)
        seconds = time.process_time() - began
        cells = [with_error(mean, error) if error else figure(mean) for mean, error in estimates]
        sheet.rows.append((tool, count, *cells, seconds, 1000 * seconds / count))
    return sheet


def sampling(bench: Bench) -> Sheet:
    """The unserved energy of linked areas by importance sampling, and from whole years."""
    case = three_times(load_case("rts79"))
    years = max(2, round(25 * YEARS * bench.scale))
    assess_risk(replace(case))  # which compiles it
    simulate(case, samples=2)

    headers = ("method", "unserved MWh", "error, %", "CPU seconds")
    sheet = Sheet(f"The risk of {case.name} with no maintenance, on one core", headers)
    for method in ("importance sampling", f"{years:,} whole years"):
        began = time.process_time()
        is_plain = method.endswith("years")
        risk = simulate(case, samples=years, threads=1).risk if is_plain else assess_risk(case)
        seconds = time.process_time() - began
        mean, error = risk.eue_mwh, risk.error.eue_mwh if risk.error else None
        if mean and error:
            sheet.rows.append((method, with_error(mean, error), 100 * error / mean, seconds))
        else:
            sheet.rows.append((method, figure(mean), None, seconds))
    return sheet


def three_times(case: Case) -> Case:
    """Three areas in a ring, each with the units and the load of a case, and no work."""
    assert case.readings is not None
    chronology = Chronology.of_areas(dict.fromkeys("ABC", case.readings))
    no_reserve = (Fraction(0),) * case.periods
    return Case(
        f"{case.name} three times",
        tuple(
            replace(unit, name=area + unit.name, area=area) for area in "ABC" for unit in case.units
        ),
        (),
        chronology.peaks_mw,
        period=case.period,
        chronology=chronology,
        areas=tuple(Area(area, case.load_mw, no_reserve) for area in "ABC"),
        links=tuple(
            Link(one + other, one, other, Fraction(400), None, Fraction("0.01"))
            for one, other in ("AB", "BC", "CA")
        ),
    )


def with_a_battery(case: Case) -> Case:
    """A case of one area with independent hours, and a battery of 100 MW for four hours."""
    battery = Unit("battery", Fraction(100), energy_mwh=Fraction(400), efficiency=Fraction("0.81"))
    units = [replace(unit, repair_hours=Fraction(1)) for unit in case.units]
    return replace(case, units=(*units, battery))


def in_ppmso(case: Case, years: int) -> list[Estimate]:
    """The hours of lost load and the unserved energy, with no maintenance."""
    risk = simulate(case, samples=years, threads=1).risk
    return [(getattr(risk, name), getattr(risk.error, name)) for name in ("lole_hours", "eue_mwh")]


def in_assetra(case: Case, years: int) -> list[Estimate]:
    """The same from `assetra`."""
    import xarray as xr
    from assetra.simulation import ProbabilisticSimulation
    from assetra.system import EnergySystemBuilder
    from assetra.units import DemandUnit, StochasticUnit, StorageUnit

    assert case.readings is not None
    load = case.readings.net_load().floats()
    hours = xr.date_range("2001-01-01", periods=len(load), freq="h")

    def hourly(values: object) -> xr.DataArray:
        return xr.DataArray(np.full(len(load), values), coords={"time": hours})

    builder = EnergySystemBuilder()
    builder.add_unit(DemandUnit(0, hourly(load)))
    for index, unit in enumerate(case.units, 1):
        mw, efficiency = float(unit.capacity_mw), float(unit.efficiency)
        if unit.energy_mwh is None:
            rate = float(unit.forced_outage_rate or 0)
            builder.add_unit(StochasticUnit(index, mw, hourly(mw), hourly(rate)))
        else:  # it takes half of the loss on the way out, so it must hold that much more
            size = float(unit.energy_mwh) / math.sqrt(efficiency)
            builder.add_unit(StorageUnit(index, mw, mw, mw, size, efficiency, initial_soc=0.0))
    run = ProbabilisticSimulation(hours[0], hours[-1], years)
    run.assign_energy_system(builder.build())
    run.run()
    short = -run.net_hourly_capacity_matrix.to_numpy().clip(max=0)
    totals = (short > 1e-9).sum(axis=1), short.sum(axis=1)
    return [(float(each.mean()), float(each.std(ddof=1)) / math.sqrt(years)) for each in totals]
