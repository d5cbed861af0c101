"""Small random networks, built and solved by PyPSA itself.

For every attribute that PyPSA defines for generators and loads, our cost for a plan is PyPSA's, or
a note names the attribute. The attributes come from PyPSA's own tables, so a new one fails here.
"""

import random
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ppmso.cases import InputNote, load_case, write_schedule
from ppmso.cases.importing.options import ImportOptions
from ppmso.cases.pypsa.availability import write_availability
from ppmso.cases.pypsa.case import KNOWN_ATTRIBUTES, import_network
from ppmso.models import Outage, Schedule, evaluate

pypsa = pytest.importorskip("pypsa")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore", "always::ppmso.cases.InputNote"),
]

DAYS = 6
COMMITTED = {"committable": True}
EXTENDABLE = {"p_nom_extendable": True, "p_nom_max": 900.0}
# For each attribute, the range or the list of values to draw from, and what it needs to count.
DRAWS = {
    "generators": {
        "bus": (["heat"], {}),
        "control": (["Slack", "PV"], {}),
        "type": (["wind", "load"], {}),
        "carrier": (["wind", "load", "shedding"], {}),
        "p_nom": ((0, 300), {}),
        "p_nom_mod": ([70.0], EXTENDABLE),
        "p_nom_extendable": ([True], {"p_nom_max": 900.0}),
        "p_nom_min": ((400, 500), EXTENDABLE),
        "p_nom_max": ((10, 50), {"p_nom_extendable": True}),
        "p_nom_set": ((10, 300), EXTENDABLE),
        "p_min_pu": ((0.1, 0.3), {}),
        "p_max_pu": ((0.2, 1.1), {}),
        "p_set": ((5, 20), {}),
        "p_init": ((0, 10), {"ramp_limit_up": 0.1}),
        "e_sum_min": ((100, 900), {}),
        "e_sum_max": ((100, 900), {}),
        "q_set": ((1, 50), {}),
        "sign": ([0.5, 2.0], {}),
        "marginal_cost": ((-30, 90), {}),
        "marginal_cost_quadratic": ((0.01, 1), {}),
        "active": ([False], {}),
        "build_year": ([2020, 2030, 2031], {}),
        "lifetime": ([30.0, 31.0], {"build_year": 2000}),
        "capital_cost": ((1, 900), EXTENDABLE),
        "overnight_cost": ((1, 900), EXTENDABLE | {"discount_rate": 0.05, "lifetime": 3000.0}),
        "discount_rate": ((0.01, 0.1), EXTENDABLE | {"overnight_cost": 50.0, "lifetime": 3000.0}),
        "fom_cost": ((1, 900), EXTENDABLE),
        "efficiency": ((0.3, 0.6), {}),
        "committable": ([True], {}),
        "maintainable": ([True], {"maintenance_duration": 24.0}),
        "maintenance_duration": ((5, 70), {"maintainable": True}),
        "maintenance_pu": ((0.1, 0.9), {"maintainable": True, "maintenance_duration": 48.0}),
        "maintenance_events": ([2, 3], {"maintainable": True, "maintenance_duration": 24.0}),
        "start_up_cost": ((1, 900), COMMITTED),
        "shut_down_cost": ((1, 900), COMMITTED),
        "stand_by_cost": ((1, 90), COMMITTED),
        "min_up_time": ([2, 3], COMMITTED),
        "min_down_time": ([2, 3], COMMITTED),
        "up_time_before": ([0, 2], COMMITTED),
        "down_time_before": ([1, 2], COMMITTED),
        "ramp_limit_up": ((0.05, 0.3), {}),
        "ramp_limit_down": ((0.05, 0.3), {}),
        "ramp_limit_start_up": ((0.05, 0.3), COMMITTED),
        "ramp_limit_shut_down": ((0.05, 0.3), COMMITTED),
        "weight": ((2, 9), {}),
    },
    "loads": {
        "bus": (["heat"], {}),
        "carrier": (["heat"], {}),
        "type": (["wind"], {}),
        "p_set": ((10, 90), {}),
        "q_set": ((10, 90), {}),
        "sign": ([1.0, -0.5], {}),
        "active": ([False], {}),
    },
}
# With a static value of one of these, no note excuses a difference from PyPSA on a thermal unit.
EXACT = {
    "generators": [
        *("control", "type", "carrier", "p_nom", "p_nom_set", "p_max_pu", "q_set", "sign"),
        *("active", "build_year", "lifetime", "efficiency", "weight"),
        *("maintainable", "maintenance_duration", "maintenance_pu", "maintenance_events"),
    ],
    "loads": ["carrier", "type", "p_set", "q_set", "sign", "active"],
}


def attribute_table(component):
    return pd.read_csv(
        Path(pypsa.__file__).parent / "data" / "component_attrs" / f"{component}.csv", index_col=0
    )


INPUTS = [
    (component, attribute, is_series)
    for component in DRAWS
    for attribute, row in attribute_table(component).iterrows()
    if row["status"].startswith("Input") and attribute != "name"
    for is_series in [False, True][: 1 + ("series" in row["type"])]
]


def build(rng, *, investment_period=False):
    """Three thermal units of which two are due, a dear one, wind, shedding and two loads."""
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-07", periods=DAYS))
    if investment_period:
        network.investment_periods = [2030]
    network.snapshot_weightings.loc[:, :] = 24.0
    network.add("Bus", ["grid", "heat"], carrier=["AC", "heat"])
    network.add(
        "Generator",
        ["01", "02", "03", "04", "05", "06"],
        bus="grid",
        p_nom=[*(round(rng.uniform(80, 200), 1) for _ in range(3)), 150, 120, 5000],
        marginal_cost=[*(round(rng.uniform(5, 60), 2) for _ in range(3)), 140, 0, 4000],
        maintainable=[True, True, False, False, False, False],
        maintenance_duration=[48.0, 24.0, 0, 0, 0, 0],
    )
    network.add("Load", ["town", "mill"], bus="grid", p_set=[0.0, 40.0])
    network.generators_t.p_max_pu["05"] = [round(rng.random(), 2) for _ in range(DAYS)]
    network.loads_t.p_set["town"] = [round(rng.uniform(150, 550), 1) for _ in range(DAYS)]
    return network


def draw(network, rng, component, attribute, name, *, is_series=False):
    values, needs = DRAWS[component][attribute]

    def one():
        return rng.choice(values) if isinstance(values, list) else round(rng.uniform(*values), 2)

    static = network.c[component].static
    for needed, value in needs.items():
        static.loc[name, needed] = value
    if is_series:
        network.c[component].dynamic[attribute][name] = [one() for _ in range(DAYS)]
    else:
        static.loc[name, attribute] = one()


def save(network, path):
    if path.suffix == ".nc":
        network.export_to_netcdf(path)
    else:
        network.export_to_csv_folder(path)
    return path


def read(path):
    """The case, and the notes on it without the names of files."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        case = import_network("case", path, {"period": "day"}, ImportOptions()).case
    notes = [str(each.message) for each in caught if each.category is InputNote]
    return case, "\n".join(note.partition(": ")[2] for note in notes)


def random_plan(case, rng):
    """Each unit's tasks, one after another from a random day."""
    outages = []
    for unit in case.units:
        tasks = [task for task in case.tasks if task.unit == unit.name]
        start = rng.randint(1, DAYS + 1 - sum(task.duration for task in tasks))
        for task in tasks:
            outages.append(Outage(unit.name, start, task.duration, task.name))
            start += task.duration
    return Schedule(outages)


def pypsa_cost(network, plan=()):
    """PyPSA's least cost, with its own maintenance held to the plan's starts."""

    def hold_starts(network, _snapshots):
        for outage in plan:
            starts = network.model["Generator-maintenance_start"].sel(name=outage.unit)
            network.model.add_constraints(starts.isel(snapshot=outage.start - 1) == 1)

    status, _ = network.optimize(
        extra_functionality=hold_starts,
        solver_options={"mip_rel_gap": 0, "threads": 1, "output_flag": False},
    )
    assert status == "ok"
    return pytest.approx(network.objective, rel=1e-7, abs=0.05)


def our_cost(case, plan):
    return float(evaluate(case, plan).objective)


@pytest.mark.parametrize("component", DRAWS)
def test_the_reader_knows_every_attribute(component):
    assert set(attribute_table(component).index) <= KNOWN_ATTRIBUTES[component]


@pytest.mark.parametrize(("component", "attribute", "is_series"), INPUTS)
def test_the_cost_is_pypsas_or_a_note_names_the_attribute(
    component, attribute, is_series, tmp_path
):
    """On a unit that is due, on one that is not, or on wind, in turn."""
    targets = ["01", "03", "05"] if component == "generators" else ["mill"]
    name = targets[INPUTS.index((component, attribute, is_series)) % len(targets)]
    must_be_exact = attribute in EXACT[component] and not is_series
    if must_be_exact and name == "05":
        name = "01"
    rng = random.Random(f"{attribute} {is_series} {name}")
    network = build(rng)
    draw(network, rng, component, attribute, name, is_series=is_series)
    case, notes = read(save(network, tmp_path / name))
    plan = random_plan(case, rng)
    if must_be_exact or not re.search(rf"\b{attribute}\b", notes):
        assert our_cost(case, plan) == pypsa_cost(network, plan), (name, notes)


@pytest.mark.parametrize("seed", range(4))
def test_mixed_attributes_give_pypsas_cost_there_and_back(seed, tmp_path):
    rng = random.Random(seed)
    has_period = seed > 1
    network = build(rng, investment_period=has_period)
    for attribute in rng.sample(EXACT["generators"], 6):
        draw(network, rng, "generators", attribute, rng.choice(["03", "04"]))
    if has_period:
        network.add("Generator", "07", bus="grid", p_nom=99, build_year=1990, lifetime=40)
    draw(network, rng, "loads", rng.choice(EXACT["loads"]), "mill")
    source = save(network, tmp_path / ("network.nc" if seed % 2 else "network"))
    case, _ = read(source)
    plan = random_plan(case, rng)
    if not has_period:  # in an investment period, PyPSA 1.4 cannot build its own maintenance
        assert our_cost(case, plan) == pypsa_cost(network, plan)

    out = tmp_path / ("planned.nc" if seed == 1 else "planned")
    with warnings.catch_warnings(action="ignore"):
        write_availability(case, plan, source, out)
    assert our_cost(case, plan) == pypsa_cost(pypsa.Network(out))


def test_the_note_on_output_off_the_load_gives_the_whole_difference(tmp_path):
    rng = random.Random(0)
    network = build(rng)
    network.generators.loc["05", "marginal_cost"] = 0.75
    network.generators.loc["03", "p_set"] = 35.0
    case, notes = read(save(network, tmp_path / "network"))
    added = sum(float(sum_.replace(",", "")) for sum_ in re.findall(r"adds ([\d,.]+) to", notes))
    plan = random_plan(case, rng)
    assert our_cost(case, plan) + added == pypsa_cost(network, plan)


def test_a_solved_network_keeps_its_sizes_and_takes_a_plan_over_a_set_point(importer):
    network = build(random.Random(1))
    network.add("Generator", "07", bus="grid", p_nom=500, p_nom_extendable=True, capital_cost=1e9)
    network.generators_t.p_set["01"] = [np.nan, 50, np.nan, np.nan, np.nan, np.nan]
    pypsa_cost(network)
    save(network, Path("solved.nc"))
    case, notes = read(Path("solved.nc"))
    assert [unit.name for unit in case.units] == ["01", "02", "03", "04"]
    assert "does not define" not in notes

    importer.run("import solved.nc --out kept", 0)
    plan = Schedule([Outage("01", 2, 2), Outage("02", 5, 1)])
    write_schedule(load_case("kept"), plan, "plan.csv")
    importer.run("pypsa solved.nc kept plan.csv --out planned.nc", 0)
    assert "p_set" in importer.said
    planned = pypsa.Network("planned.nc")
    pypsa_cost(planned)
    assert list(planned.generators_t.p["01"])[1:3] == [0, 0]


def test_scenarios_are_refused(importer):
    network = build(random.Random(0))
    network.set_scenarios({"dry": 0.5, "wet": 0.5})
    importer.run(f"import {save(network, Path('network.nc'))} --out case", 2)
    assert "has scenarios" in importer.said


@pytest.mark.parametrize("name", ["network", "network.nc"])
def test_piecewise_costs_get_a_note(name, tmp_path):
    network = build(random.Random(0))
    network.add("Generator", "07", bus="grid", p_nom=90, marginal_cost={0.0: 0, 0.5: 20, 1.0: 30})
    assert "piecewise marginal_cost" in read(save(network, tmp_path / name))[1]
