"""Fleets as registers and other programs list them."""

import pytest

NO_DURATIONS = "name,p_nom,carrier\nAlder,900,coal\nBirch,700,gas\nCedar,400,gas\n"


def capacities(case):
    return {unit.name: unit.capacity_mw for unit in case.units}


def durations(case):
    return {task.unit: task.duration for task in case.tasks}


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
