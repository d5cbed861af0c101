"""Fleets as registers and other programs list them."""

from fractions import Fraction

import pytest

NO_DURATIONS = "name,p_nom,carrier\nAlder,900,coal\nBirch,700,gas\nCedar,400,gas\n"
# Each lists two units of 600 MW and two of 100 MW.
FOUR_UNITS = {
    "units": "Plant,Units,Unit size (MW)\nA,2,600\nB,2,100\n",
    "quantity": "Type,Qty,Capacity (MW)\nCoal,2,600\nGas,2,100\n",
    "count times size": "Station,Capacity (MW)\nA,2 x 600\nB,2x100\n",
    "kW inside a title": "Name,PotenciaKw\nA,600000\nB,600000\nC,100000\nD,100000\n",
    "tens of MW": "name,Capacity (10 MW)\nA,60\nB,60\nC,10\nD,10\n",
    "a year before MW": "name,2027 MW\nA,600\nB,600\nC,100\nD,100\n",
    "the measure in the title": "Fleet, in GW\nname,capacity\nA,0.6\nB,0.6\nC,0.1\nD,0.1\n",
    "no known word": "発電所名,号機,出力(万kW)\n鹿島,1,60\n鹿島,2,60\n広野,1,10\n広野,2,10\n",
    "the plant on its first row": "Plant,Unit,MW\nA,1,600\n,2,600\nB,1,100\n,2,100\n",
    "MW among the data": "Tranche,Puissance,Unité\nA,600,MW\nB,600,MW\nC,100,MW\nD,100,MW\n",
    "some without a code": "Site,DUID,MW\nA,A1,600\nA,A2,600\nB,,100\nC,,100\n",
    "a second header": (
        "Name,Year,Code,Capacity\nPNAME,YR,ORIS,CAP\n"
        "A,1990,1,600\nB,1990,2,600\nC,1990,3,100\nD,1990,4,100\n"
    ),
    "headings, subtotals and a footnote": (
        "Station name,Fuel,County,Status,Summer rating\nThermal\nA,coal,X,OP,600\nB,coal,X,OP,600\n"
        "Thermal total,,,,1200\nHydro\nC,water,Y,OP,100\nD,water,Y,OP,100\nHydro total,,,,200\n"
        "Total less derates,,,,1350\nNOTE: ratings are those of June.\n"
    ),
}


def capacities(case):
    return {unit.name: unit.capacity_mw for unit in case.units}


def durations(case):
    return {task.unit: task.duration for task in case.tasks}


@pytest.mark.parametrize("shape", FOUR_UNITS)
def test_every_shape_gives_the_same_fleet(importer, shape):
    case = importer.case("--duration 1", units=FOUR_UNITS[shape])
    assert list(capacities(case).values()) == [600, 600, 100, 100]


def test_a_load_that_suits_only_the_rows_totals_makes_the_import_ask(importer):
    importer.error(units="Station,No. of units,Capacity (MW),Weeks\nAlder,4,1200,1\n")
    each, in_all = importer.offered("--column")
    assert (importer.case(each).capacity_mw, importer.case(in_all).capacity_mw) == (4800, 1200)


def test_capacities_in_another_measure(importer):
    importer.case(units="name,capacity,weeks\nAlder,1200000,1\n")
    assert "--capacity-unit" in importer.said
    assert importer.case("--capacity-unit kW").capacity_mw == 1200


def test_a_years_maintenance_and_rates_in_percent(importer):
    units = "name,mw,EFORd,MTTR (hours),Planned maint. (days/year)\nA,900,5,40,15\nB,300,0.5,9,7\n"
    case = importer.case(units=units)
    assert durations(case) == {"A": 3, "B": 1}
    assert [unit.forced_outage_rate for unit in case.units] == [Fraction(1, 20), Fraction(1, 200)]


def test_a_column_that_is_not_what_its_header_suggests_can_be_left_out(importer):
    importer.error(units="name,mw,Maintenance\nAlder,1200,Yes\n")
    assert durations(importer.case(f"{importer.offered('--column')[0]} --duration 2")) == {
        "Alder": 2
    }


def test_retired_units_are_pointed_out(importer):
    importer.case("--duration 1", units="name,mw,status\nA,600,on\nB,600,on\nC,90,Retired\n")
    assert importer.case(f"--duration 1 {importer.offered('--skip')[0]}").capacity_mw == 1200


def test_a_count_gives_alike_units(importer):
    units = "Plant,Number of units,Pmax (MW),Duration (weeks)\nAlder,2,300,1\nBirch,1,500,2\n"
    case = importer.case(units=units)
    assert capacities(case) == {"Alder-1": 300, "Alder-2": 300, "Birch": 500}
    assert durations(case) == {"Alder-1": 1, "Alder-2": 1, "Birch": 2}


def test_a_stations_total_is_not_taken_for_each_of_its_units(importer):
    units = (
        "Power Station Name,Capacity (MW),Unit size (MW),Number units\n"
        "Alder I,900,300,3\nAlder II,900,300,3\nBirch,800,200,4\n"
    )
    case = importer.case("--duration 1", units=units)
    assert (len(case.units), case.capacity_mw) == (10, 2600)
    assert "totals row" not in importer.said


def test_a_capacity_that_may_be_a_total_is_asked_about(importer):
    importer.error(units="Station,Installed capacity,Num units,Weeks\nAlder,1200,3,1\n")
    each, in_all = importer.offered("--column")
    assert (importer.case(each).capacity_mw, importer.case(in_all).capacity_mw) == (3600, 1200)


def test_a_total_is_divided_into_units_of_a_size(importer):
    units = "Resource,Existing_Cap_MW,Cap_Size,weeks\nccgt,1000,240,1\nnew,0,250,1\n"
    case = importer.case(
        "--column total_mw=Existing_Cap_MW --column capacity_mw=Cap_Size", units=units
    )
    assert list(capacities(case).values()) == [250] * 4


@pytest.mark.parametrize(
    "header", ["Plant Name,Generator ID", "Plant Name,Unit", "Station,Set no", "Plant,Block"]
)
def test_names_are_made_of_a_plant_and_a_number(importer, header):
    rows = "Alder,1,600,1\nAlder,2,600,1\nBirch,1,400,1\n"
    case = importer.case(units=f"In service\n{header},Nameplate Capacity (MW),Outage weeks\n{rows}")
    assert list(capacities(case)) == ["Alder 1", "Alder 2", "Birch 1"]


def test_names_that_nothing_tells_apart_can_take_their_row(importer):
    importer.error(units="name,mw,weeks\nAlder,600,1\nAlder,700,1\n")
    case = importer.case(" ".join(importer.offered("--column")))
    assert capacities(case) == {"Alder 2": 600, "Alder 3": 700}


def test_names_under_no_header_and_a_capacity_under_another(importer):
    case = importer.case(units=",MinimumPower,MaximumPower,weeks\nAlder,100,1200,1\n")
    assert capacities(case) == {"Alder": 1200}


def test_several_capacities_are_asked_about(importer):
    importer.error(units="name,Summer (MW),Winter (MW),weeks\nAlder,1100,1200,1\n")
    assert importer.case(importer.offered("--column")[1]).capacity_mw == 1200


def test_empty_capacities_give_one_error_with_its_remedy(importer):
    blanks = "".join(f"U{number},,1\n" for number in range(60))
    importer.error(units=f"unit,capacity_mw,weeks\nAlder,1200,1\n{blanks}")
    assert importer.case(*importer.offered("--skip")).capacity_mw == 1200


def test_each_remedy_for_missing_durations_works(importer):
    importer.error(units=NO_DURATIONS)
    for_all, by_fuel, none = importer.offered("--duration")
    assert durations(importer.case(for_all)) == {"Alder": 2, "Birch": 2, "Cedar": 2}
    assert durations(importer.case(by_fuel)) == {"Alder": 4}
    assert "no duration is given for 'gas'" in importer.said
    assert durations(importer.case(none)) == {}


def test_durations_by_fuel_come_before_the_one_for_all(importer):
    case = importer.case('--duration "COAL=15 days" --duration 1', units=NO_DURATIONS)
    assert durations(case) == {"Alder": 3, "Birch": 1, "Cedar": 1}


def test_values_in_two_columns_are_asked_about(importer):
    units = "name,mw,Fuel,Backup\nAlder,900,oil,gas\nBirch,700,gas,oil\n"
    importer.error("--duration gas=2", units=units)
    by_backup = importer.offered("--duration-by")[1]
    assert durations(importer.case(f"--duration gas=2 {by_backup}")) == {"Alder": 2}


def test_an_assumed_unit_of_duration_is_noted(importer):
    units = "Resource,Cap_Size,maintenance_duration\nnorth,900,3\nsouth,900,2\n"
    assert durations(importer.case(units=units)) == {"north": 3, "south": 2}
    assert "--duration-unit" in importer.said
    assert durations(importer.case("--duration-unit hours")) == {"north": 1, "south": 1}
    assert "--duration-unit" not in importer.said


def test_wind_and_solar_are_pointed_out(importer):
    importer.case("--duration 1", units=NO_DURATIONS + "Dune,300,Onshore wind\n")
    assert importer.case(f"--duration 1 {importer.offered('--skip')[0]}").capacity_mw == 2000


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--duration cole=2", "Did you mean 'coal'?"),
        ("--duration soon", "'soon' is not a number"),
        ("--duration 5MW", "no length"),
        ("--duration 1 --load-unit furlongs", "unknown measure"),
        ("--duration 1 --only carrier=coal --skip name=Alder", "leave none"),
    ],
)
def test_a_bad_option(importer, options, words):
    assert words in importer.error(options, units=NO_DURATIONS)


# Each lists units of 200, 400, 100, 300 and 200 MW, and the totals of their stations.
STATIONS = {
    "above": "name,code,mw\nA,,600\nP,1,200\nQ,2,400\nB,,400\nR,3,100\nS,4,300\nC,,200\nT,5,200\n",
    "below": "name,code,mw\nP,1,200\nQ,2,400\nA,,600\nR,3,100\nS,4,300\nB,,400\nT,5,200\nC,,200\n",
    "names": "name,mw\nA,600\nA 1,200\nA 2,400\nB,400\nB 1,100\nB 2,300\nC,200\n",
}
DOUBTFUL_STATIONS = {
    "labels": "name,row,mw\nA,s,600\nP,u,200\nQ,u,400\nB,s,400\nR,u,100\nS,u,300\nC,s,200\n",
    "only one": "name,mw\nA,600\nA 1,200\nA 2,400\nB,100\nC,300\nD,200\n",
}


@pytest.mark.parametrize("shape", STATIONS)
def test_a_stations_row_is_not_added_to_its_units(importer, shape):
    case = importer.case("--duration 1", units=STATIONS[shape])
    assert list(capacities(case).values()) == [200, 400, 100, 300, 200]
    (keep,) = importer.offered("--station-totals")
    assert importer.case(f"--duration 1 {keep}").capacity_mw > 2000


@pytest.mark.parametrize("shape", DOUBTFUL_STATIONS)
def test_what_may_be_a_stations_row_is_asked_about(importer, shape):
    importer.error("--duration 1", units=DOUBTFUL_STATIONS[shape])
    skip, keep = importer.offered("--station-totals")
    assert importer.case(f"--duration 1 {skip}").capacity_mw == 1200
    assert importer.case(f"--duration 1 {keep}").capacity_mw >= 1800


def test_the_duration_that_is_given_overrules_a_column_that_was_not_named(importer):
    importer.error(units="name,mw,Duration,Storage (MWh)\nA,900,,0\nB,300,3,900\n")
    (column,) = importer.offered("--column")
    assert durations(importer.case("--duration 2")) == {"A": 2, "B": 2}
    assert importer.offered("--column") == [column, '--column "energy_mwh="']
    assert durations(importer.case(f"--duration 2 {column}")) == {"A": 2, "B": 3}


@pytest.mark.parametrize(
    ("units", "names"),
    [
        ("Company Name,Station Name,mw\nX,A,600\nY,B,300\nZ,C,300\n", ["A", "B", "C"]),
        (
            "Owner name,Site name,Fuel,mw\nX,A,coal,600\nX,B,oil,300\nX,B,gas,300\n",
            ["A", "B oil", "B gas"],
        ),
        ("id,Name,mw,projectID\n0,A,600,{'S1'}\n1,A,600,{'S2'}\n", ["A 0", "A 1"]),
    ],
)
def test_units_are_not_named_by_their_owners_or_by_records(importer, units, names):
    assert list(capacities(importer.case("--duration 1", units=units))) == names


def test_wind_is_found_by_its_fuel_and_not_by_its_owner(importer):
    rows = "Gale Wind,A,Gas,1200\nGale Wind,B,Wind,60\nX,C,Wind,60\nX,D,Solar,20\n"
    importer.case("--duration 1", units=f"Company Name,Site Name,Fuel,MW\n{rows}")
    assert "(3 rows, 140 MW)" in " ".join(importer.said.split())
    assert importer.case(f"--duration 1 {' '.join(importer.offered('--skip'))}").capacity_mw == 1200
    assert "firm" not in importer.said


def test_nothing_is_said_of_a_row_that_is_left_out(importer):
    importer.case("--duration 1 --only land=N", units="name,land,mw\nA,N,1200\nSumma Park,S,30\n")
    assert "Summa" not in importer.said


def test_one_column_may_be_named_for_two_of_ours(importer):
    options = "--duration 1 --column unit=Ort --column area=Ort"
    (unit,) = importer.case(options, units="Ort,mw\nAlder,1200\n").units
    assert (unit.name, unit.area) == ("Alder", "Alder")


def test_unit_numbers_saved_with_a_point_are_whole_in_the_names(importer):
    units = "Plant,Unit ID,Capacity (MW)\nAlder,1.0,600\nAlder,2.0,500\nBirch,1.0,400\n"
    case = importer.case("--duration 1", units=units)
    assert [unit.name for unit in case.units] == ["Alder 1", "Alder 2", "Birch 1"]
