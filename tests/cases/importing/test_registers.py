"""Seasons, dates of service and storage, under the headers that operators' registers have."""

from fractions import Fraction

import pytest

WEEKS = "week,load_mw\n" + "".join(f"{week},500\n" for week in range(1, 53))
DATED = "--duration 1 --start-date 2027-01-04"
SUMMER = '--summer "1 May to 31 Oct"'  # from a Saturday in week 17 to the Sunday of week 43
SEASONS = "Name,Summer Capacity (MW),Winter Capacity (MW)\nA,540,600\nB,310,300\n"
NAMEPLATES = (
    "Name,Nameplate Capacity (MW),Summer Capacity (MW),Winter Capacity (MW)\n"
    "A,650,540,600\nB,320,310,300\n"
)
TWO_PAIRS = (
    ",,In-Service Date,Plate,CRIS,,Capability,\nStation,Zone,YYYY-MM-DD,MW,SUM,WIN,SUM,WIN\n"
    "A,J,1959-08-01,650,1,2,540,600\nB,K,2027-03-01,320,3,4,310,300\n"
)


@pytest.fixture(autouse=True)
def a_year(importer):
    importer.write(load=WEEKS)


def ratings(case, unit, *weeks):
    return [case.rating_mw(unit, week) for week in weeks]


def service(case):
    return {
        unit.name: (case.service(unit.name)[0], case.service(unit.name)[-1]) for unit in case.units
    }


@pytest.mark.parametrize("units", [SEASONS, NAMEPLATES])
@pytest.mark.parametrize("season", [SUMMER, "--summer May-Oct", '--winter "1 Nov - 30 Apr"'])
def test_a_week_in_two_seasons_takes_the_lower_capacity(importer, units, season):
    case = importer.case(f"{DATED} {season}", units=units)
    assert ratings(case, "A", 16, 17, 43, 44) == [600, 540, 540, 600]
    assert ratings(case, "B", 17, 18, 43, 44) == [300, 310, 310, 300]
    assert "2 units rated by season, it has 840 to 900 MW" in importer.summary


def test_the_import_asks_for_the_seasons(importer):
    importer.error(DATED, units=SEASONS)
    (season,), (summer, _) = importer.offered("--summer"), importer.offered("--column")
    assert importer.case(f"{DATED} {season}").ratings
    assert importer.case(f"{DATED} {summer}").capacity_mw == 850


def test_a_nameplate_holds_all_year_until_a_season_is_given(importer):
    case = importer.case(DATED, units=NAMEPLATES)
    assert (case.capacity_mw, case.ratings) == (970, ())
    assert importer.offered("--summer") == [SUMMER]


def test_the_days_between_two_seasons_keep_the_capacity(importer):
    case = importer.case(f"{DATED} --summer Jun-Aug --winter Dec-Feb", units=NAMEPLATES)
    assert ratings(case, "A", 1, 15, 30) == [600, 650, 540]


@pytest.mark.parametrize("summer", [270, 540])
def test_a_season_of_a_counted_row_may_be_of_each_unit_or_of_all(importer, summer):
    units = f"Name,Units,Unit size (MW),Summer (MW)\nA,2,300,{summer}\nA,1,100,\n"
    case = importer.case(f"{DATED} {SUMMER}", units=units)
    assert [case.rating_mw(unit.name, 30) for unit in case.units] == [270, 270, 100]


def test_repeated_titles_are_offered_by_number(importer):
    importer.write(units=TWO_PAIRS)
    importer.run(f"import units.csv load.csv --out case {DATED} {SUMMER}", 2)
    _, summer, _, winter = importer.offered("--column")
    case = importer.case(f"{DATED} {SUMMER} {summer} {winter}")
    assert ratings(case, "A", 1, 30) == [600, 540]
    assert service(case)["B"] == (9, 52)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        (f"--duration 1 {SUMMER}", "Add --start-date"),
        (f"{DATED} --summer hot", "is no season"),
        (f"{DATED} {SUMMER} --winter Oct-Mar", "days in common"),
    ],
)
def test_a_season_that_cannot_be_placed_is_refused(importer, options, fault):
    assert fault in importer.error(options, units=SEASONS)


@pytest.mark.parametrize(
    ("header", "new", "old", "gone"),
    [
        (
            "Commissioning date,Decommissioning date",
            "2027-03-01,",
            "1970-01-01,2027-10-31",
            ",2001-01-01",
        ),
        (
            "In-Service Date,Retirement Date",
            "3/1/2027,12/31/9999",
            "1/2/68,10/31/2027",
            "1/1/2031,",
        ),
        (
            "Operating Month,Operating Year,Planned Retirement Month,Planned Retirement Year",
            "3,2027, , ",
            "88,1896,10,2027",
            "1,1960,12,2026",
        ),
        (
            "Full Commercial Use Date,Expected Closure Year,Closure Date",
            "Mar 2027,2060,",
            ",2027,31 Oct 2027",
            ",2020,",
        ),
        ("first_in_service,last_in_service", "2027-03,", "1967-1971,2027-10", "2028,"),
    ],
)
def test_dates_of_service(importer, header, new, old, gone):
    units = f"Name,MW,{header}\nNew,600,{new}\nOld,600,{old}\nGone,,{gone}\n"
    assert service(importer.case(DATED, units=units)) == {"New": (9, 52), "Old": (1, 43)}
    assert "left out 1 row" in importer.said


def test_the_note_on_what_is_left_out_says_how_to_keep_it(importer):
    units = "Name,MW,Year of commission or year generation began\nA,600,1990\nB,600,2030\n"
    assert len(importer.case(DATED, units=units).units) == 1
    (keep,) = importer.offered("--column")
    assert len(importer.case(f"{DATED} {keep}").units) == 2
    assert len(importer.case("--duration 1").units) == 2
    assert "add --start-date" in importer.said


def test_only_a_doubt_that_bears_on_the_plan_is_asked_about(importer):
    units = "Name,MW,Retirement date\nA,600,03/04/{}\nB,600,TBC\n"
    assert service(importer.case(DATED, units=units.format(2040)))["A"] == (1, 52)
    assert "'TBC'" in importer.said
    assert "--date-order" in importer.error(DATED, units=units.format(2027))


def test_columns_that_disagree_are_asked_about(importer):
    units = "Name,MW,Closure year,Retirement date\nA,600,2035,2027-10-31\n"
    importer.error(DATED, units=units)
    ends = [service(importer.case(f"{DATED} {each}")) for each in importer.offered("--column")]
    assert ends == [{"A": (1, 52)}, {"A": (1, 43)}]


def test_a_store_is_read_and_a_reservoir_is_not(importer):
    units = (
        "Name,Technology,MW,Storage Capacity (GWh),Round-trip efficiency\n"
        "A,Coal,600,0,0\nB,Battery,100,0.2,85\nC,Hydro,100,900,\n"
    )
    coal, battery, hydro = importer.case(DATED, units=units).units
    assert (battery.energy_mwh, battery.efficiency) == (200, Fraction("0.85"))
    assert not coal.is_store
    assert not hydro.is_store


def test_columns_with_the_case_formats_names_are_carried_over(importer):
    units = (
        "unit,capacity_mw,duration,cost,energy_mwh,efficiency,firm_mw,last_in_service\n"
        "A,600,2,5000,,,550,40\nB,100,1,,400,0.9,,\n"
    )
    case = importer.case(units=units)
    first, second = case.units
    assert (case.tasks[0].cost, first.firm_mw, first.last_in_service) == (5000, 550, 40)
    assert (second.energy_mwh, second.efficiency) == (400, Fraction("0.9"))


def test_a_rows_total_of_storage_is_shared_among_its_units(importer):
    units = (
        "Name,Type,Unit Count,Unit Capacity (MW),Agg Storage Capacity (MWh)\n"
        "A,Coal,1,600,\nB,Battery,4,25,200\n"
    )
    assert [unit.energy_mwh for unit in importer.case(DATED, units=units).units[1:]] == [50] * 4


@pytest.mark.parametrize("title", ["Available (MW)", "Firm MW"])
def test_headers_that_only_resemble_the_case_formats_are_not_taken_for_them(importer, title):
    case = importer.case(DATED, units=f"Name,{title},Energy (GWh)\nA,600,4\nB,100,\n")
    assert (case.capacity_mw, case.is_copper_plate) == (700, True)
    named = importer.case(f'{DATED} --column "energy_mwh=Energy (GWh)"')
    assert named.units[0].energy_mwh == 4000


def test_recurring_work_is_carried_over(importer):
    units = "Name,MW,duration,max_interval,last_done\nA,600,1,20 weeks,2026-11-02\nB,300,1,,\n"
    case = importer.case("--start-date 2027-01-04", units=units)
    assert [task.name for task in case.tasks] == ["A 1", "A 2", "A 3", "B"]


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("Name,Capacity,Size\n,MW,GWh", "--column energy_mwh=Size"),
        ("Name,Capacity,Storage capacity\n,MW,GWh", ""),
        ("Storage in GWh\nName,Capacity (MW),Size", "--column energy_mwh=Size"),
    ],
)
def test_a_stores_measure_may_stand_below_the_header_or_above(importer, header, options):
    case = importer.case(f"--duration 1 {options}", units=f"{header}\nA,600,\nB,100,2\n")
    assert case.units[1].energy_mwh == 2000


def test_a_stores_size_in_an_unknown_measure_is_refused(importer):
    units = "Name,Capacity (MW),Size (GJ)\nA,600,\nB,100,2\n"
    options = '--duration 1 --column "energy_mwh=Size (GJ)"'
    assert "does not fit this column" in importer.error(options, units=units)
