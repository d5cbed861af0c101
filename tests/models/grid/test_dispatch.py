"""The dispatch over links and stores, against a plain linear programme and worked examples."""

import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from ppmso.models import Area, Case, Chronology, Link, Unit, evaluate
from ppmso.models.grid.dispatch import dispatches, flow_model
from ppmso.models.money import full_link_hours, production_costs
from tests.models.grid.costed_grids import any_schedule, costed_grid, plain_cost
from tests.support.builders import schedule_of, small_case, task


def two_areas():
    """Cheap power in the north, and a city behind a link of 50 MW."""
    own = {"North": Chronology([[10, 10]] * 2, 12), "City": Chronology([[40, 80]] * 2, 12)}
    chronology = Chronology.of_areas(own)
    return Case(
        "two areas",
        [
            Unit("Dam", 200, area="North", marginal_cost=10),
            Unit("Gas", 100, area="City", marginal_cost=50),
        ],
        [task("Tie", 1)],
        chronology.peaks_mw,
        "production_cost",
        areas=[Area(name, each.peaks_mw, [0, 0]) for name, each in own.items()],
        period="day",
        chronology=chronology,
        links=[Link("Tie", "North", "City", 50)],
    )


def test_a_full_link_leaves_the_rest_to_the_dearer_unit():
    case = two_areas()
    schedule = schedule_of(case, Tie=2)
    linked, apart = 12 * (110 * 10 + 30 * 50), 12 * (20 * 10 + 120 * 50)
    assert production_costs(case, schedule) == [linked, apart]
    assert evaluate(case, schedule).objective == linked + apart
    assert full_link_hours(case, schedule) == {"Tie": [12, 0]}


def test_a_store_moves_energy_to_the_dear_hours_at_a_loss():
    units = {
        "Coal": Unit("Coal", 100, marginal_cost=10),
        "Gas": Unit("Gas", 100, marginal_cost=50),
        "Store": Unit("Store", 30, energy_mwh=120, efficiency=0.8),
    }
    chronology = Chronology([[150, 50]], 12)
    case = small_case(units, [], [150], "production_cost", period="day", chronology=chronology)
    assert production_costs(case) == [12 * (150 * 10 + 50 * 50) - 120 * 50 + 150 * 10]
    assert full_link_hours(case) == {}


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 100))]
)
def test_each_period_costs_what_a_plain_linear_programme_says(seed):
    case = costed_grid(seed)
    schedule = any_schedule(case, seed)
    years = range(case.chronology.years)
    plain = np.array([[plain_cost(case, schedule, p, year) for year in years] for p in (1, 2, 3)])
    costs = list(map(float, production_costs(case, schedule)))
    assert costs == pytest.approx(plain.mean(axis=1), rel=1e-9, abs=1e-6)
    by_weather = np.array([period.by_weather for period in dispatches(case, schedule)], float)
    assert by_weather == pytest.approx(plain, rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_a_plane_touches_the_cost_and_lies_nowhere_above_it_from_any_start(seed):
    model = flow_model(costed_grid(seed))
    draw = np.random.default_rng(seed)
    rated = model.limits(0)
    points = [rated * draw.choice([0, 0.3, 1, 1], (len(rated), 1)) for _ in range(4)]
    costs = np.array([np.mean(model.dispatch(0, limits, [])) for limits in points])
    flows = []
    for limits, cost in zip(points, costs, strict=True):
        assert np.mean(model.dispatch(0, limits, flows)) == pytest.approx(cost, rel=1e-9, abs=1e-6)
        paid, earnings = model.plane(0, flows)
        assert paid - np.sum(earnings * limits) == pytest.approx(cost, rel=1e-9, abs=1e-5)
        assert (paid - np.sum(earnings * points, axis=(1, 2)) <= costs + 1e-4).all()


def test_links_that_are_never_full_cost_what_a_copper_plate_does():
    case = two_areas()
    wide = replace(case, links=[Link("Tie", "North", "City", Fraction(10**12, 3))])
    assert production_costs(wide) == production_costs(replace(case, links=(), tasks=()))


def test_a_cost_depends_on_nothing_that_was_asked_before_and_the_memo_stays_behind():
    case = costed_grid(5, readings=24)
    production_costs(case, any_schedule(case, 9))
    pickled = pickle.dumps(case)
    costs = [production_costs(case, any_schedule(case, seed)) for seed in range(6)]
    assert len(pickle.dumps(case)) == len(pickled)
    assert production_costs(pickle.loads(pickled), any_schedule(case, 5)) == costs[5]
