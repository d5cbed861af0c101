"""Small random grids with storage, dispatched by PyPSA itself with each day's storage cyclic.

For every attribute of links, lines, transformers and storage, our cost for a plan is PyPSA's, or a
note names the attribute. PyPSA takes far longer to build a model than to solve one of these, so
the grids without a note are laid side by side as the islands of one network.
"""

import random
import re
import warnings

import pytest

from ppmso.cases import InputNote
from ppmso.cases.importing.options import ImportOptions, Pair
from ppmso.cases.pypsa.assets import COMMITMENT, INVESTMENT, RAMPING
from ppmso.cases.pypsa.availability import write_availability
from ppmso.cases.pypsa.case import import_network
from ppmso.cases.pypsa.network import CsvFolder
from ppmso.models import Outage, Schedule
from ppmso.models.money import production_costs
from tests.cases.pypsa import test_against_pypsa as one_bus
from tests.support.load_files import table

pypsa = one_bus.pypsa
pytestmark = one_bus.pytestmark

DAYS = 2
EACH_DAY = 4
SNAPSHOTS = DAYS * EACH_DAY
# The row that is changed, by what it is. The converters of a Store are links of another kind.
TARGETS = {
    "link": ("links", "tie"),
    "charger": ("links", "charger"),
    "discharger": ("links", "discharger"),
    "line": ("lines", "line"),
    "transformer": ("transformers", "step"),
    "storage unit": ("storage_units", "pumped"),
    "store": ("stores", "battery"),
}
SHARE, MONEY, BOTH = ((0.5, 0.95), {}), ((1, 9), {}), ([True, False], {})
DRAWS = one_bus.DRAWS["generators"] | {
    **dict.fromkeys(["efficiency_store", "efficiency_dispatch", "s_max_pu", "e_max_pu"], SHARE),
    **dict.fromkeys(["marginal_cost", "marginal_cost_storage", "spill_cost", "inflow"], MONEY),
    **dict.fromkeys(["length", "terrain_factor", "max_hours", "e_initial", "e_set"], MONEY),
    **dict.fromkeys(["p_dispatch_set", "p_store_set", "state_of_charge_set"], MONEY),
    **dict.fromkeys(["state_of_charge_initial", "v_ang_max", "phase_shift"], MONEY),
    **dict.fromkeys(["x", "r", "g", "b", "tap_ratio", "phase_shift_max"], SHARE),
    **dict.fromkeys(["e_min_pu", "standing_loss"], ((0.01, 0.3), {})),
    **dict.fromkeys(["v_ang_min", "phase_shift_min"], ((-9, -1), {})),
    **dict.fromkeys(["num_parallel", "tap_side", "tap_position", "delay"], ([1], {})),
    **dict.fromkeys(["cyclic_state_of_charge", "cyclic_state_of_charge_per_period"], BOTH),
    **dict.fromkeys(["e_cyclic", "e_cyclic_per_period", "cyclic_delay"], BOTH),
    **dict.fromkeys(["state_of_charge_initial_per_period", "e_initial_per_period"], BOTH),
    **dict.fromkeys(["bus0", "bus1"], (["heat"], {})),
    "p_min_pu": ((-0.9, -0.2), {}),
    "maintenance_duration": ((5, 24), {"maintainable": True}),
    "maintenance_pu": ((0.1, 0.9), {"maintainable": True, "maintenance_duration": 24.0}),
    "maintenance_events": ([2], {"maintainable": True, "maintenance_duration": 24.0}),
}
TYPES = {"lines": "Al/St 240/40 4-bundle 380.0", "transformers": "25 MVA 110/20 kV"}
# With a static value of one of these, no note may name it.
EXACT = {
    "link": ["p_nom", "p_max_pu", "p_min_pu", "active", "maintenance_pu", "maintenance_events"],
    "charger": ["marginal_cost", "efficiency"],
    "discharger": ["marginal_cost"],
    "line": ["s_nom", "s_max_pu", "type", "num_parallel"],
    "transformer": ["s_nom", "s_max_pu", "type"],
    "storage unit": ["p_nom", "max_hours", "efficiency_store", "efficiency_dispatch"],
    "store": ["e_nom", "e_min_pu", "e_max_pu", "marginal_cost"],
}


def grid(rng):
    """Four buses in a row, and three kinds of storage. A list is a series."""

    def some(low, high):
        return round(rng.uniform(low, high), 1)

    def swinging(low, high):
        return [some(low, high) for _ in range(SNAPSHOTS)]

    due = {"maintainable": True, "maintenance_duration": 24.0}
    by_day = [share for share in (1, 0.8) for _ in range(EACH_DAY)]
    return {
        "buses": {name: {"carrier": "AC", "v_nom": 380} for name in "NCST"}
        | {name: {"carrier": name} for name in ("cell", "heat")},
        "generators": {
            "coal": {"bus": "N", "p_nom": 300, "marginal_cost": some(5, 15), "p_max_pu": by_day},
            "wind": {"bus": "N", "p_nom": 300, "p_max_pu": swinging(0, 1)},
            "gas": {"bus": "C", "p_nom": 90, "marginal_cost": some(30, 50)} | due,
            "oil": {"bus": "S", "p_nom": 100, "marginal_cost": some(80, 120)},
        }
        | {f"shed {bus}": {"bus": bus, "p_nom": 900, "marginal_cost": 4000} for bus in "NCST"},
        "loads": {bus: {"bus": bus, "p_set": swinging(0, 130)} for bus in "NCST"},
        "links": {
            "tie": {"bus0": "N", "bus1": "C", "p_nom": some(80, 140), "p_min_pu": -1},
            "charger": {"bus0": "C", "bus1": "cell", "p_nom": 32, "efficiency": 0.9},
            "discharger": {"bus0": "cell", "bus1": "C", "p_nom": 40, "efficiency": 0.8},
        },
        "lines": {"line": {"bus0": "C", "bus1": "S", "s_nom": some(40, 90), "x": 1, "length": 9}},
        "transformers": {"step": {"bus0": "S", "bus1": "T", "s_nom": some(70, 120), "x": 0.1}},
        "storage_units": {
            "pumped": {"bus": "S", "p_nom": 30, "max_hours": 5, "efficiency_dispatch": 0.8}
        },
        "stores": {
            "battery": {"bus": "cell", "e_nom": some(100, 300)},
            "tank": {"bus": "T", "e_nom": some(50, 150)},
        },
    }


def draw(network, rng, target, attribute, is_series):
    component, name = TARGETS[target]
    size = {"lines": "s_nom", "transformers": "s_nom", "stores": "e_nom"}.get(component, "p_nom")
    values, needs = DRAWS[attribute.replace(size, "p_nom")]
    if attribute == "type" and component in TYPES:
        values = [TYPES[component]]

    def one():
        return rng.choice(values) if isinstance(values, list) else round(rng.uniform(*values), 2)

    row = network[component][name]
    row |= {needed.replace("p_nom", size): value for needed, value in needs.items()}
    row[attribute] = [one() for _ in range(SNAPSHOTS)] if is_series else one()


def save(islands, folder):
    """The grids as one folder of CSV files. Each one's names end in its number."""
    folder.mkdir()
    times = [
        f"2030-01-{7 + each // EACH_DAY:02} {each % EACH_DAY * 6:02}:00"
        for each in range(SNAPSHOTS)
    ]
    weights = {name: [24 / EACH_DAY] * SNAPSHOTS for name in ("objective", "stores", "generators")}
    tables = {"snapshots": {"": range(SNAPSHOTS), "snapshot": times} | weights}
    for component in islands[0]:
        static, series = {}, {}
        for number, island in enumerate(islands):
            for name, row in island[component].items():
                static[f"{name} {number}"] = cells = {}
                for attribute, value in row.items():
                    if isinstance(value, list):
                        series.setdefault(attribute, {})[f"{name} {number}"] = value
                    else:
                        cells[attribute] = f"{value} {number}" if "bus" in attribute else value
        tables[component] = {"name": list(static)}
        for attribute in dict.fromkeys(each for cells in static.values() for each in cells):
            default = DEFAULTS[component][attribute]
            tables[component][attribute] = [row.get(attribute, default) for row in static.values()]
        for attribute, columns in series.items():
            tables[f"{component}-{attribute}"] = {"": range(SNAPSHOTS)} | columns
    for name, columns in tables.items():
        rows = zip(*columns.values(), strict=True)
        (folder / f"{name}.csv").write_text(table(",".join(columns), rows))
    return folder


DEFAULTS = {
    component: one_bus.attribute_table(component)["default"].fillna("").to_dict()
    for component in grid(random.Random(0))
}


def read(path, *due):
    """The case, in which these rows are due too, and the notes on it without the names of files."""
    options = ImportOptions(durations=[Pair(name, "1 day") for name in due], area_by="name")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        case = import_network("case", path, {"period": "day"}, options).case
    notes = [str(each.message) for each in caught if each.category is InputNote]
    return case, "\n".join(note.partition(": ")[2] for note in notes)


def random_plan(case, rng):
    """A day for each task. The two events of one unit take both."""
    return Schedule(
        Outage(
            task.unit,
            int(task.name[-1]) if "#" in task.name else rng.randint(1, DAYS),
            1,
            task.name,
        )
        for task in case.tasks
    )


def assert_same_cost(source, rng, *due, out="planned"):
    case, _ = read(source, *due)
    plan = random_plan(case, rng)
    with warnings.catch_warnings(action="ignore"):
        write_availability(case, plan, source, source.with_name(out))
    network = pypsa.Network(source.with_name(out))
    network.storage_units["cyclic_state_of_charge"] = True
    network.stores["e_cyclic"] = True
    theirs = 0
    for day in range(DAYS):
        status, _ = network.optimize(
            network.snapshots[day * EACH_DAY : (day + 1) * EACH_DAY],
            solver_options={"mip_rel_gap": 0, "threads": 1, "output_flag": False},
        )
        assert status == "ok"
        theirs += network.objective
    assert float(sum(production_costs(case, plan))) == pytest.approx(theirs, abs=0.5)
    return case


@pytest.fixture
def parsing_each_table_once(monkeypatch):
    """Most of an import's time goes into parsing tables, and most of those are the same here."""
    parsed, parse = {}, CsvFolder.read

    def read_once(folder, name, *, as_text):
        key = (folder.path / f"{name}.csv").read_bytes(), as_text
        if key not in parsed:
            parsed[key] = parse(folder, name, as_text=as_text)
        return parsed[key]

    monkeypatch.setattr(CsvFolder, "read", read_once)


def rows_without_a_note(target, folder):
    """The target's row with each attribute changed in turn, where no note names that."""
    component, name = TARGETS[target]
    for attribute, row in one_bus.attribute_table(component).iterrows():
        if not row["status"].startswith("Input") or attribute == "name":
            continue
        if attribute in COMMITMENT | RAMPING | INVESTMENT and target not in ("link", "store"):
            continue  # one piece of code notes these for every component
        for is_series in [False, True][: 1 + ("series" in row["type"])]:
            draws = f"{target} {attribute} {is_series}"
            network = grid(random.Random(0))
            draw(network, random.Random(draws), target, attribute, is_series)
            _, notes = read(save([network], folder / draws))
            if re.search(rf"\b{attribute}\b", notes):
                assert is_series or attribute not in EXACT[target], notes
            else:
                yield component, name, network[component][name]


@pytest.mark.usefixtures("parsing_each_table_once")
def test_the_cost_is_pypsas_or_a_note_names_the_attribute(tmp_path):
    changes = {target: list(rows_without_a_note(target, tmp_path)) for target in TARGETS}
    # An island takes one change of each, but a Store's two links would affect each other.
    changes["charger"] += changes.pop("discharger")
    rng = random.Random(1)
    islands = [grid(rng) for _ in range(max(map(len, changes.values())))]
    for rows in changes.values():
        for island, (component, name, row) in zip(islands, rows, strict=False):
            island[component][name] = row
    assert_same_cost(save(islands, tmp_path / "islands"), rng)


@pytest.mark.parametrize("name", ["network", "network.nc"])
def test_the_outages_of_every_component_are_written_back(name, tmp_path):
    rng = random.Random(name)
    islands = [grid(rng) for _ in range(2)]
    for island in islands[::2]:
        for target in ("link", "line", "transformer", "storage unit", "store"):
            draw(island, rng, target, rng.choice(EXACT[target][:3]), is_series=False)
        island["links"]["tie"] |= {"p_min_pu": -0.6, "maintenance_pu": 0.3, "maintainable": True}
        island["links"]["tie"]["maintenance_duration"] = 24.0
    source = save(islands, tmp_path / "network")
    if name.endswith(".nc"):
        source = one_bus.save(pypsa.Network(source), tmp_path / name)
    due = ["coal *", "tie *", "line *", "step *", "pumped *", "battery *", "tank *"]
    case = assert_same_cost(source, rng, *due, out=name.replace("network", "planned"))
    assert len(case.tasks) == 2 * (len(due) + 1)


def test_a_reservoir_whose_inflow_is_the_same_each_day(tmp_path):
    rng = random.Random(0)
    network = grid(rng)
    lake = {"p_min_pu": 0, "max_hours": 100, "inflow": [2, 9, 4, 1, 9, 1, 2, 4]}
    network["storage_units"]["pumped"] |= lake
    case = assert_same_cost(save([network], tmp_path / "network"), rng)
    assert float(case.unit_by_name["pumped 0"].period_energy_mwh) == pytest.approx(16 * 6 * 0.8)
