"""Reading PyPSA's CSV export, and writing a plan back to it."""

import sys
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from ppmso.cases import load_case, write_schedule
from ppmso.models import Outage, Schedule, Unit, evaluate
from tests.support.load_files import table

DAYS = 14
GENERATORS = """\
name,bus,carrier,p_nom,marginal_cost,sign,maintainable,maintenance_duration,maintenance_pu,\
maintenance_events
coal,north,coal,400,20,1,True,168,1,1
gas,south,gas,300,50,1,True,48,0.5,2
oil,south,oil,500,120,1,False,0,1,1
wind,north,wind,200,0,1,False,0,1,1
north load,north,load,1e9,3,0.001,False,0,1,1
"""
FILES = {
    "buses": "name,carrier\nnorth,AC\nsouth,AC\nboiler,heat\n",
    "generators": GENERATORS,
    "generators-p_max_pu": table(",wind", [(day, day / 20) for day in range(DAYS)]),
    "loads": "name,bus,p_set\ntown,north,0\nmill,south,100\nbaths,boiler,70\n",
    "loads-p_set": table(",town", [(day, 400 + 20 * day) for day in range(DAYS)]),
    "snapshots": table(
        ",snapshot,objective,stores,generators",
        [(day, date(2027, 1, 4 + day), 24, 24, 24) for day in range(DAYS)],
    ),
}
PLAN = Schedule(
    [Outage("coal", 1, 7), Outage("gas", 8, 2, "gas #1"), Outage("gas", 12, 2, "gas #2")]
)


@pytest.fixture
def network(importer):
    """Writes the network with some files changed, and imports it."""

    def write_and_import(options="", exit_code=0, **changed):
        Path("net").mkdir(exist_ok=True)
        for name, text in (FILES | changed).items():
            Path(f"net/{name}.csv").write_text(text)
        importer.run(f"import net --out case {options}", exit_code)
        return None if exit_code else load_case("case")

    return write_and_import


def test_generators_become_units_renewables_and_lost_load(network):
    case = network()
    assert case.units == (
        Unit("coal", 400, marginal_cost=20),
        Unit("gas", 300, marginal_cost=50),
        Unit("oil", 500, marginal_cost=120),
    )
    assert [(task.name, task.duration, task.outage_mw) for task in case.tasks] == [
        ("coal", 7, None),
        ("gas #1", 2, 150),
        ("gas #2", 2, 150),
    ]
    assert case.load_mw == tuple(500 + 10 * day for day in range(DAYS))
    assert (case.objective, case.value_of_lost_load) == ("production_cost", 3000)
    assert (case.period, case.start_date) == ("day", date(2027, 1, 4))


def test_what_is_left_out_is_said(network, importer):
    network(global_constraints="name,constant\nco2,9\n")
    for words in ("the network (2 buses, no line", "1 global constraint", "'baths'"):
        assert words in importer.said


def test_a_series_for_no_load_and_a_blank_reading_are_pointed_out(network, importer):
    rows = [(day, 400 * (day > 0) or "", 9) for day in range(DAYS)]
    assert network(**{"loads-p_set": table(",town,twon", rows)}).load_mw[0] == 100
    assert "ignored 'twon'" in importer.said
    assert "1 cell without a number" in importer.said


def test_snapshots_that_a_spreadsheet_has_saved_keep_their_dates(network):
    rows = [(day, f"{4 + day:02}/01/2027 00:00", 24) for day in range(DAYS)]
    assert network(snapshots=table(",Snapshot, Generators", rows)).start_date == date(2027, 1, 4)


def test_snapshots_of_unequal_length_keep_their_hours(network):
    weights = [12, 36] * (DAYS // 2)
    snapshots = table(",objective,generators", [(n, w, w) for n, w in enumerate(weights)])
    readings = network("--period week", snapshots=snapshots).chronology
    assert (readings.hours, readings.load_mw[0][:5]) == (12, (500, 520, 520, 520, 540))


def test_a_profile_that_would_not_run_first_stays_a_unit(network, importer):
    case = network(generators=GENERATORS.replace("wind,200,0", "wind,200,90"))
    assert [case.rating_mw("wind", day + 1) for day in range(DAYS)] == list(range(0, 140, 10))
    assert "its mean is taken" not in importer.said
    case = network("--period week", generators=GENERATORS.replace("wind,200,0", "wind,200,90"))
    assert [case.rating_mw("wind", week) for week in (1, 2)] == [30, 100]
    assert "p_max_pu varies within a week, and its mean is taken" in importer.said


@pytest.mark.parametrize(
    ("changed", "units", "first_load"),
    [
        ({}, ["coal", "gas"], 500),
        ({"network": "name,pypsa_version\nold,0.30.0\n"}, ["coal", "gas", "oil"], 500),
        ({"generators-p_set": table(",oil", enumerate([70] * DAYS))}, ["coal", "gas"], 430),
        (
            {"generators-p_set": table(",oil", enumerate([70] + [""] * (DAYS - 1)))},
            ["coal", "gas", "oil"],
            500,
        ),
    ],
)
def test_a_set_point_fixes_a_generator_only_if_it_always_holds(network, changed, units, first_load):
    generators = (
        "name,bus,p_nom,p_set,maintainable,maintenance_duration\n"
        "coal,north,400,,True,168\ngas,north,900,,False,0\noil,north,500,0,False,0\n"
    )
    case = network("--period day", generators=generators, **changed)
    assert ([unit.name for unit in case.units], case.load_mw[0]) == (units, first_load)


def test_durations_can_be_given_by_carrier(network, importer):
    plain = GENERATORS.replace("True", "False")
    network(exit_code=2, generators=plain)
    assert "no generator is maintainable" in importer.said
    case = network('--duration "oil=3 days" --skip name=gas --period day', generators=plain)
    assert ([task.duration for task in case.tasks], case.capacity_mw) == ([3], 900)


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"generators": GENERATORS.replace("400", "big")}, "row 2, column p_nom: 'big'"),
        ({"generators": GENERATORS.replace("True", "maybe")}, "not True or False"),
        ({"loads-p_set": ",town\n0,1\n"}, "has 1 rows for 14 snapshots"),
        ({"snapshots": ",period,timestep\n0,2030,0\n1,2040,0\n"}, "investment periods"),
        ({"loads-p_set": FILES["loads-p_set"].replace(",", ";")}, "parted by commas"),
        ({"generators": "Our fleet,2027\n" + "name,p_nom\ncoal,400\n"}, "must be the header"),
        ({"snapshots": ""}, "not a table"),
        ({"loads-p_set": "Load in 2027,\n" + FILES["loads-p_set"]}, "must be the header"),
        ({"loads": "name,bus\nTown,north\n"}, "never adds up to more than 0"),
        ({"generators": GENERATORS + "Total,,,1400\n"}, "row 7, column bus"),
        ({"generators": "p_nom,bus,name\n400,north,coal\n"}, "first column must be the names"),
        ({"generators": GENERATORS.replace("north,coal,", "north,coal,hard,")}, "not a table"),
        ({"generators": GENERATORS.replace("carrier", "p_nom")}, "'p_nom' appears twice"),
        ({"generators": GENERATORS.replace("400", "-400")}, "row 2, column p_nom"),
        ({"generators": GENERATORS.replace("0.5,2", "1.5,2")}, "column maintenance_pu"),
        ({"generators": GENERATORS.replace("0.5,2", "0.5,2.5")}, "column maintenance_events"),
        ({"loads-p_set": table(",town", enumerate([10**23] * DAYS))}, "row 2, column town"),
        ({"loads-p_set": table(",town", enumerate([10**15 - 1] * DAYS))}, "1e15 or more"),
    ],
)
def test_a_network_that_cannot_be_read(network, importer, changed, words):
    network(exit_code=2, **changed)
    assert words in importer.said


def fleet(*rows, more=""):
    """Two units that are due and a dear one, with some further generators."""
    header = f"name,bus,p_nom,marginal_cost,maintainable,maintenance_duration,{more}".rstrip(",")
    usual = ["A,north,400,10,True,168", "B,north,400,20,True,168", "C,north,400,50,False,0"]
    return "\n".join([header, *usual, *rows, ""])


def profile(name, *values):
    return {"generators-p_max_pu": table(f",{name}", enumerate((values * DAYS)[:DAYS]))}


def unit_names(case):
    return [unit.name for unit in case.units]


@pytest.mark.parametrize(
    ("row", "lost_load"),
    [
        ("peak load turbine,north,100,90", None),
        ("Refurbished,north,900,120", None),
        ("emergency diesel,north,500,3000", None),
        ("dear currency,north,500,30000", None),
        ("x,north,900,3000", 3000),
        ("x,north,inf,300", 300),
    ],
)
def test_lost_load_is_told_by_its_figures_and_not_by_its_name(network, row, lost_load):
    case = network(generators=fleet(row), **profile("A", 1))
    assert len(case.units) == (3 if lost_load else 4)
    assert not lost_load or case.value_of_lost_load == lost_load


@pytest.mark.parametrize(
    ("cost", "values", "options", "is_unit"),
    [
        (5, (1,), "", True),
        (0, (0.7,), "", True),
        (5, (0.95, 0.9), "--duration 1", True),
        (9, (1, 0, 0.3), "", True),
        (0, (0.95, 0.9), "", False),
        (0.015, (0, 0.6), "--duration 1", False),
        (0, (0.1, 0.6), "--duration X=1", True),
        (0, (0.1, 0.6), "--duration 1 --duration X=0", False),
    ],
)
def test_only_free_output_that_varies_is_taken_off_the_load(
    network, cost, values, options, is_unit
):
    case = network(options, generators=fleet(f"X,north,100,{cost}"), **profile("X", *values))
    assert ("X" in unit_names(case)) == is_unit
    assert ("X" in case.task_by_name) == (is_unit and bool(options))
    assert bool(case.chronology and case.chronology.renewable_mw) != is_unit


def test_a_profile_with_an_energy_limit_is_not_free_output(network, importer):
    generators = fleet("X,north,100,0,False,0,5000", more="e_sum_max")
    case = network(generators=generators, **profile("X", 1, 0.9))
    assert (case.periods, case.unit_by_name["X"].period_energy_mwh) == (2, 2500)
    assert "'X': e_sum_max is shared evenly" in importer.said


def test_a_unit_of_negative_cost_runs_before_wind(network):
    generators = fleet("chp,north,450,-20", "X,north,2000,0")
    case = network(generators=generators, **profile("X", 0.5, 0.9))
    plan = Schedule([Outage("A", 1, 1), Outage("B", 2, 1)])
    assert evaluate(case, plan).objective == -20 * 450 * 24 * DAYS


def test_years_count_only_in_an_investment_period(network, importer):
    rows = ["closed,north,200,5,,,1987,40", "new,north,200,5,,,2027,1", "later,north,200,4,,,2028,"]
    files = {"generators": fleet(*rows, more="build_year,lifetime"), **profile("A", 1)}
    assert len(network(**files).units) == 6
    assert "'closed' and 'later': kept" in importer.said
    snapshots = table(",period,generators", [(day, 2027, 24) for day in range(DAYS)])
    assert unit_names(network(snapshots=snapshots, **files)) == ["A", "B", "C", "new"]


def test_years_in_a_row_give_dates_of_service(network):
    rows = ["closed,north,200,5,,,1988,40", "new,north,200,5,,,2028,30"]
    weeks = [(week, 2027 + week // 52, 168) for week in range(104)]
    case = network(
        generators=fleet(*rows, more="build_year,lifetime"),
        snapshots=table(",period,generators", weeks),
        **{"generators-p_max_pu": ",A\n" + "0,1\n" * 104, "loads-p_set": ",town\n" + "0,9\n" * 104},
    )
    service = [(unit.first_in_service, unit.last_in_service) for unit in case.units[2:]]
    assert service == [(1, None), (1, 52), (53, None)]


def test_renewable_output_can_be_skipped(network):
    assert network("--skip carrier=wind").load_mw[-1] == 500 + 20 * (DAYS - 1)


def test_a_duration_by_name_replaces_the_networks_events(network):
    case = network('--duration "gas=3 days"')
    assert [(task.name, task.duration) for task in case.tasks] == [("coal", 7), ("gas", 3)]


def test_an_ambiguous_first_date_is_asked_about(network, importer):
    rows = [(day, f"02/01/2027 {day}:00", 24) for day in range(DAYS)]
    snapshots = table(",snapshot,generators", rows)
    network(exit_code=2, snapshots=snapshots)
    assert "--date-order dmy" in importer.said
    assert network("--date-order mdy", snapshots=snapshots).start_date == date(2027, 2, 1)
    assert "13 hours after the first, but 312" in importer.said


def test_an_attribute_that_pypsa_lacks_is_pointed_out(network, importer):
    network(generators=GENERATORS.replace("maintenance_pu", "maintenance_p"))
    assert "ignored 'maintenance_p'" in importer.said


def test_a_netcdf_file_that_cannot_be_read(importer, monkeypatch):
    pytest.importorskip("xarray")
    Path("network.nc").write_text("name,bus")
    importer.run("import network.nc --out case", 2)
    assert "no netCDF file" in importer.said
    monkeypatch.setitem(sys.modules, "xarray", None)
    importer.run("import network.nc --out case", 2)
    assert "needs PyPSA or xarray" in importer.said


@pytest.mark.parametrize(
    ("plan", "arguments", "words"),
    [
        ("unit,start,duration\ncaol,1,7", "net --out new", "Did you mean 'coal'?"),
        ("unit,task,start,duration\ncoal,x,1,7", "net --out new", "no task 'x'"),
        ("unit,task,start,duration\noil,coal,1,7", "net --out new", "not one of unit 'oil'"),
        ("unit,start,duration\ncoal,12,7", "net --out new", "beyond the case's 14 periods"),
        ("unit,start\ncoal,1", "nte --out new", "no folder or file nte"),
        ("unit,start\ncoal,1", "kept --out new", "not a PyPSA network"),
        ("unit,start\ncoal,1", "plan.csv --out new", "not a .nc file"),
        ("unit,start\ncoal,1", "net --out new.nc", "is a folder"),
        ("unit,start\ncoal,1", "net --out plan.csv/new", "cannot write"),
    ],
)
def test_a_plan_that_cannot_be_written_back(network, importer, plan, arguments, words):
    network()
    Path("case").rename("kept")
    Path("plan.csv").write_text(plan)
    source, out = arguments.split(" ", 1)
    importer.run(f"pypsa {source} kept plan.csv {out}", 2)
    assert words in importer.said
    assert not list(Path().glob("new*"))


def test_a_name_that_the_case_tidies_still_gets_its_outage(network, importer):
    network(generators=fleet("Cha\u0302teau\u00a01,north,100,5,True,168"), **profile("A", 1))
    Path("case").rename("kept")
    Path("plan.csv").write_text("unit,start\nCh\u00e2teau 1,2\n", encoding="utf-8")
    importer.run("pypsa net kept plan.csv --out planned", 0)
    shares = pd.read_csv("planned/generators-p_max_pu.csv", index_col=0)
    assert list(shares["Cha\u0302teau\u00a01"]) == [1] * 7 + [0] * 7


def test_the_plan_is_written_as_availability(network, importer):
    write_schedule(network(), PLAN, "plan.csv")
    Path("case").rename("kept")
    importer.run("pypsa net kept plan.csv --out planned", 0)
    shares = pd.read_csv("planned/generators-p_max_pu.csv", index_col=0)
    assert list(shares["coal"]) == [0] * 7 + [1] * 7
    assert list(shares["gas"]) == [1] * 7 + [0.5, 0.5, 1, 1, 0.5, 0.5, 1]
    assert list(shares["wind"]) == [day / 20 for day in range(DAYS)]
    assert not pd.read_csv("planned/generators.csv")["maintainable"].any()
    assert Path("net/generators.csv").read_text() == GENERATORS
    importer.run("pypsa net kept plan.csv --out net", 2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_round_trip_agrees_with_pypsa_itself(network, importer):
    pypsa = pytest.importorskip("pypsa")
    network()
    source = pypsa.Network("net")
    source.add("Line", "tie", bus0="north", bus1="south", x=0.1, s_nom=5000)
    source.remove("Load", "baths")
    source.export_to_csv_folder("exported")
    source.optimize(solver_name="highs", solver_options={"mip_rel_gap": 0})

    importer.run("import exported --out case --area-by none", 0)
    Path("case").rename("kept")
    case = load_case("kept")
    schedules = [
        Schedule(
            [
                Outage("coal", coal, 7),
                Outage("gas", one, 2, "gas #1"),
                Outage("gas", two, 2, "gas #2"),
            ]
        )
        for coal in range(1, 9)
        for one in range(1, 12)
        for two in range(one + 2, 14)
    ]
    scores = [evaluate(case, schedule) for schedule in schedules]
    assert float(min(score.objective for score in scores)) == pytest.approx(
        source.objective, abs=0.01
    )

    write_schedule(case, PLAN, "plan.csv")
    importer.run("pypsa exported kept plan.csv --out planned", 0)
    planned = pypsa.Network("planned")
    planned.optimize(solver_name="highs")
    assert planned.objective == pytest.approx(float(evaluate(case, PLAN).objective), abs=0.01)
