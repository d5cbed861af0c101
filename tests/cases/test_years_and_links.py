"""Ratings, dates of service, recurring work, weather years, links, stores, caps and remarks."""

import csv
import json
import warnings
from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.cases import InputNote, load_case, read_schedule, write_case, write_schedule
from ppmso.cases.replanning import replan_case
from ppmso.models import Link, Outage, Rating, Schedule, evaluate

pytestmark = pytest.mark.filterwarnings("ignore::ppmso.cases.InputNote")

AREA_UNITS = "unit,area,capacity_mw,duration\nA,North,100,2\nB,South,50,1\n"
LINKS = "link,from,to,capacity_mw,reverse_mw,duration\nTie,North,South,30,20,1\n"
RATINGS = "unit,first,last,capacity_mw\n"
RECURRING = (
    "unit,capacity_mw,duration,durations,max_interval,min_interval,last_done,hours_per_year\n"
)


def table(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def weeks(count):
    return table("week,load_mw", ((week, 10) for week in range(1, count + 1)))


def by_area(header="week,North,South", extra=()):
    return table(header, ((week, 10, 20, *extra) for week in range(1, 7)))


def stretches(case):
    return [(rating.first, rating.last) for rating in case.ratings]


def at_earliest(case):
    return Schedule(
        Outage(task.unit, task.earliest, task.duration, task.name) for task in case.tasks
    )


# Ratings and dates of service


def test_a_later_rating_wins_and_a_count_names_all_its_units(folder):
    units = "unit,capacity_mw,duration,count\nA,100,1,2\n"
    case = folder.load(units=units, ratings=RATINGS + "A,2,,90\nA-2,3,3,70\n")
    assert list(case.varying_ratings["A-1"]) == [100, 90, 90, 90, 90, 90]
    assert list(case.varying_ratings["A-2"]) == [100, 90, 70, 90, 90, 90]


@pytest.mark.parametrize(
    "days",
    [
        "1 Dec,28 Feb",
        "December,February",
        "12-01,02-29",
        "01/12,28/02",
        "1.12.,28.2.",
        "Dec 1st,Feb 28",
    ],
)
def test_days_without_a_year_repeat_across_new_year(folder, days):
    case = folder.dated().load(load=weeks(104), ratings=RATINGS + f"A,{days},90\n")
    assert stretches(case) == [(1, 8), (48, 61), (100, 104)]


def test_a_week_that_is_partly_rated_takes_the_lower_capacity(folder):
    rows = "A,2027-01-13,2027-01-27,90\nB,2027-01-13,2027-01-27,60\n"
    assert stretches(folder.dated().load(ratings=RATINGS + rows)) == [(2, 4), (3, 3)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("C,1,2,5", "row 2, column unit: unknown unit 'C'"),
        ("A,4,2,5", "row 2, column last: it ends before it starts"),
        ("A,1 Jun,2027-09-30,5", "row 2, column last: give first and last both with a year"),
        ("A,31 Jun,1 Sep,5", "row 2, column first: '31 Jun' is not a day of the year"),
        ("A,01/06,1 Sep,5", "row 2, column first: '01/06' is ambiguous. Write 1 Jun or 6 Jan."),
    ],
)
def test_a_bad_rating_is_placed(folder, row, message):
    assert folder.dated().error(ratings=RATINGS + row).startswith(f"ratings.csv, {message}")


def test_a_unit_that_is_not_in_service_for_long_enough_has_no_work(folder):
    units = "unit,capacity_mw,duration,first_in_service,last_in_service\n"
    units += "A,100,3,,2\nB,50,1,2027-01-13,\n"
    case = folder.dated().load(units=units, precedence="before,after\nA,B\n")
    assert [task.name for task in case.tasks] == ["B"]
    assert case.service("B") == range(3, 7)
    assert not case.precedences
    assert "not due, as the unit is not in service for long enough: 'A'" in folder.notes


def test_a_known_outage_ends_with_the_service(folder):
    units = "unit,capacity_mw,duration,fixed_start,last_in_service\nA,100,4,2,3\n"
    (task,) = folder.load(units=units).tasks
    assert (task.fixed_start, task.duration) == (2, 2)


def test_a_bare_year_is_not_taken_for_a_period(folder):
    error = folder.error(units="unit,capacity_mw,duration,first_in_service\nA,100,1,1975\n")
    assert error.endswith("For the year, write 1975-01-01.")


# Links and weather years


def test_links_have_tasks_and_every_area_has_its_readings(folder):
    links = LINKS + "In,South,Hub,10,,\nOut,Hub,North,10,,\n"
    load = by_area("week,North,South,North renewable_mw", [15])
    case = folder.load(units=AREA_UNITS, links=links, load=load)
    assert case.links[0] == Link("Tie", "North", "South", 30, 20)
    assert [task.name for task in case.tasks] == ["A", "B", "Tie"]
    assert {area.name: area.load_mw[0] for area in case.areas} == {
        "North": 0,
        "South": 20,
        "Hub": 0,
    }
    assert case.load_mw == (15,) * 6  # the surplus in the north is exported
    assert folder.notes == "load.csv: there is no column, and so no load, for area Hub"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"links": LINKS.replace(",South", ",Suoth")}, "links.csv, row 2, column to: unknown area"),
        ({"links": LINKS.replace("Tie", "A")}, "links.csv, row 2, column link: "),
        ({"links": LINKS.replace(",1\n", ",9\n")}, "links.csv, row 2, column duration: "),
        ({"load": by_area("week,North,Sooth")}, "load.csv, row 1: column 'Sooth' is no area"),
        ({"load": by_area("week,North,South,load_mw", [50])}, "load.csv, row 2, column load_mw"),
        (
            {"units": AREA_UNITS + "C,south,5,0\n"},
            "units.csv, row 4, column area: area 'south' has no",
        ),
        ({"load": weeks(6)}, "case: a case with links needs the load of each area"),
        ({"units": AREA_UNITS + "C,,5,0\n"}, "units.csv, row 4, column area: unit C needs an area"),
    ],
)
def test_a_fault_of_a_linked_case_is_placed(folder, files, message):
    errors = folder.errors(**{"units": AREA_UNITS, "links": LINKS, "load": by_area()} | files)
    assert errors[0].startswith(message)


def test_the_reserve_takes_the_highest_peak_of_the_weather_years(folder):
    rows = [
        (name, day, mw + day) for day in range(1, 43) for name, mw in (("mild", 0), ("cold", 9))
    ]
    case = folder.load(load=table("weather,day,load_mw", rows))
    assert case.weather == ("mild", "cold")
    assert case.load_mw == tuple(9 + 7 * week for week in range(1, 7))
    assert case.in_weather("mild").load_mw[0] == 7


@pytest.mark.parametrize(
    ("days", "message"),
    [
        (range(1, 36), "load.csv: weather year '2002' has 5 weeks, but '2001' has 6."),
        ([*range(1, 9), *range(10, 43)], "load.csv, weather year '2002', column day: there is no"),
    ],
)
def test_a_weather_year_that_does_not_cover_the_horizon_is_named(folder, days, message):
    rows = [(2001, day, 5) for day in range(1, 43)] + [(2002, day, 5) for day in days]
    assert folder.error(load=table("weather,day,load_mw", rows)).startswith(message)


# What an older case may have had under the same names


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("cost", "high"),
        ("Cost ($/MWh)", 30),
        ("Efficiency", 38),
        ("last_done", 2019),
        ("Energy (MWh)", 9e5),
    ],
)
def test_a_column_that_holds_something_else_is_a_remark(folder, header, cell):
    plain = folder.load()
    units = table(f"unit,capacity_mw,duration,{header}", [("A", 100, 2, cell), ("B", 50, 1, cell)])
    case = folder.load(units=units)
    assert case.essentials() == plain.essentials()
    assert case.tasks[0].remarks == ((header, str(cell)),)
    assert f"ignored column '{header}'" in folder.notes


@pytest.mark.parametrize("name", ["cost", "weather", "overrun", "efficiency", "max_interval"])
def test_a_resource_keeps_its_name(folder, name, tmp_path):
    folder.set(f"[resources]\n{name} = 9\n")
    load = table(f"week,load_mw,{name}", ((week, 10, week) for week in range(1, 7)))
    case = folder.load(units=f"unit,capacity_mw,duration,{name}\nA,100,1,3\n", load=load)
    (task,) = case.tasks
    assert (task.modes[0].usage, task.cost, task.overrun) == (((name, (3,)),), 0, 0)
    assert case.resources[0].limits == (1, 2, 3, 4, 5, 6)
    write_case(case, tmp_path / "copy", blanks=True)
    assert load_case(tmp_path / "copy") == replace(case, name="copy")


def test_words_for_the_weather_and_a_sheet_of_web_links_are_ignored(folder):
    plain = folder.load()
    load = table(
        "week,load_mw,weather", ((week, 10, ["cold", "mild"][week % 2]) for week in range(1, 7))
    )
    assert folder.load(load=load, links="name,address\nmanual,intranet\n") == plain
    assert "links.csv: ignored" in folder.notes


# Settings


def test_caps_and_a_least_reserve(folder):
    units = "unit,capacity_mw,duration,forced_outage_rate\nA,100,2,0.1\n"
    case = folder.set("min_reserve_mw = 5\n[caps]\nlole = 0.1\n").load(units=units)
    assert (case.caps, case.min_reserve_mw) == ((("lole", Fraction(1, 10)),), (5,) * 6)


@pytest.mark.parametrize("cap", ["lole", "lolle", "min_reserve", "reserve_margin"])
def test_a_bad_cap_is_placed(folder, cap):
    assert folder.set(f"[caps]\n{cap} = 1\n").error().startswith(f"case.toml, key caps.{cap}: ")


# Recurring work


@pytest.mark.parametrize(
    "interval", ["78", "18 months", "1.5 years", "546 days", "6000 h", "6000 EOH"]
)
def test_an_interval_is_in_time_or_in_running_hours(folder, interval):
    units = RECURRING + f"A,100,,2+6,{interval},52,2026-01-05,4000\n"
    case = folder.dated().load(units=units, load=weeks(156))
    assert [(task.name, task.duration, task.latest) for task in case.tasks] == [
        ("A 1", 2, 28),
        ("A 2", 6, 110),
    ]
    assert [(rule.min_gap, rule.max_gap) for rule in case.precedences] == [(50, 76)]


def test_overdue_work_starts_at_once(folder):
    case = folder.load(units=RECURRING + "A,100,2,,10,,-30,\n")
    assert [(task.earliest, task.latest) for task in case.tasks] == [(1, 2)]
    assert "already overdue" in folder.notes


@pytest.mark.parametrize(
    ("row", "files", "message"),
    [
        ("2,,8000 h,,0,", {}, "units.csv, row 2, column max_interval: 8000 h counts running hours"),
        ("2,,8000,,0,4000", {}, "units.csv, row 2, column max_interval: 8000 would count weeks"),
        ("2,,4,5,0,", {}, "units.csv, row 2, column min_interval: the min_interval of A must be"),
        ("2,,4,,3,", {}, "units.csv, row 2, column last_done: it is a date such as"),
        (",,4,,0,", {}, "units.csv, row 2, column duration: recurring work needs a duration"),
        (",1+2,,,,", {}, "units.csv, row 2, column max_interval: work with durations recurs"),
        (
            "2,,4,,0,",
            {"shortened": "unit,duration\nA,1\n"},
            "shortened.csv, row 2, column duration",
        ),
        ("2,,4,,0,", {"precedence": "before,after\nA,B\n"}, "precedence.csv, row 2, column before"),
    ],
)
def test_bad_recurring_work_is_placed(folder, row, files, message):
    assert folder.error(units=f"{RECURRING}A,100,{row}\nB,50,1,,,,,\n", **files).startswith(message)


def test_too_many_occurrences_are_refused(folder):
    units = "unit,capacity_mw,duration,max_interval,last_done,count\nA,1,1,1,0,100\n"
    assert "tasks × periods is past the limit" in folder.error(units=units, load=weeks(3000))


@pytest.mark.parametrize(
    ("start_date", "last_done", "expected"),
    [
        ("2027-01-04", "2027-02-22", {"A 0": 8, "A 1": 30, "A 2": 48}),  # done two weeks early
        ("2027-04-12", "2027-03-08", {"A 1": 16, "A 2": 34}),  # the horizon has moved on
    ],
)
def test_a_replan_follows_a_new_last_done(folder, tmp_path, start_date, last_done, expected):
    old = folder.dated().load(units=RECURRING + "A,100,2,,24,,-5,\n", load=weeks(70))
    plan = Schedule(Outage("A", start, 2, f"A {at}") for at, start in enumerate([10, 30, 48], 1))
    write_schedule(old, plan, tmp_path / "plan.csv")
    rows = csv.DictReader((tmp_path / "plan.csv").read_text().splitlines())
    dated = table(
        "task,start_date,end_date",
        ((row["task"], row["start_date"], row["end_date"]) for row in rows),
    )
    (tmp_path / "plan.csv").write_text(dated)

    folder.set(f"start_date = {start_date}\n")
    new = folder.load(units=RECURRING + f"A,100,2,,24,,{last_done},\n", load=weeks(58))
    replan = replan_case(new, read_schedule(new, tmp_path / "plan.csv"), 12)
    assert {outage.task: outage.start for outage in replan.replan.previous} == expected


def test_a_trip_moves_an_occurrence_within_its_intervals(folder):
    units = RECURRING + "A,100,2,,10,6,-4,\nB,50,0,,,,,\n"
    tasks = "task,unit,duration,fixed_start\nTrip,A,3,11\n"
    case = folder.load(units=units, tasks=tasks, load=weeks(20))
    previous = Schedule([Outage("A", 4, 2, "A 1"), Outage("A", 12, 2, "A 2")])
    replan = replan_case(case, previous, 11)
    kept = [Outage("A", 4, 2, "A 1"), Outage("A", 11, 3, "Trip")]
    plans = {start: Schedule([*kept, Outage("A", start, 2, "A 2")]) for start in range(1, 20)}
    assert [start for start, plan in plans.items() if evaluate(replan, plan).feasible] == [14]


# Remarks, and writing it all


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "plan.json"])
def test_remarks_travel_to_a_schedule_which_reads_back_without_a_note(folder, tmp_path, name):
    case = folder.load(units="unit,capacity_mw,duration,Ticket,Week\nA,100,2,007,=1+1\nB,50,1,,\n")
    write_schedule(case, at_earliest(case), tmp_path / name)
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputNote)
        assert read_schedule(case, tmp_path / name) == at_earliest(case)
    if name == "plan.csv":
        lines = (tmp_path / name).read_text().splitlines()
        assert lines[:2] == ["unit,start,duration,Ticket,remark on Week", "A,1,2,007,'=1+1"]
    if name == "plan.json":
        assert json.loads((tmp_path / name).read_text())["schedule"][0]["Ticket"] == "007"


@pytest.fixture
def everything(folder):
    hours = range(1, 6 * 168 + 1)
    folder.write(
        settings='objective = "total_cost"\nperiod = "week"\nstart_date = 2027-01-04\n'
        "min_reserve_mw = 1\n[resources]\ncrew = 20\n[caps]\neue = 900\n",
        units="unit,area,capacity_mw,duration,durations,max_interval,last_done,marginal_cost,for,"
        "first_in_service,last_in_service,energy_mwh,efficiency,period_energy_mwh,firm_mw,"
        "repair_hours,cost,crew,Owner\n"
        "A,North,100,,1+2,3,-1,20,0.05,,,,,9000,,2 days,500,4,Total\n"
        "B,South,50,1,,,,30,0.1,2,5,,,,40,,70,,\n"
        "Store,South,10,,,,,0,0,,,30,85%,,,,,,=x\n",
        tasks="task,unit,duration,available_mw,overrun_chance,overrun,Area\n"
        "Cells,Store,1,4,20%,3 days,yard\n",
        links=LINKS,
        ratings=RATINGS + "Tie,11 Jan,17 Jan,25\n",
        by_start="task,start,cost\nB,2,60\nB,3,\n",
        groups="group,units,max_out\nCorridor,Tie+B,1\n",
        load=table(
            "weather,hour,North,South,South renewable_mw",
            (
                (year, hour, 10 + hour % 7, f"{year % 9}.5", hour % 3)
                for year in (2001, 2002)
                for hour in hours
            ),
        ),
    )
    return folder.load()


def test_each_figure_reaches_the_case(everything):
    first, second, store = everything.units
    assert (first.repair_hours, first.period_energy_mwh, second.firm_mw) == (48, 9000, 40)
    assert (store.energy_mwh, store.efficiency) == (30, Fraction("0.85"))
    assert everything.ratings == (Rating("Tie", 2, 2, 25),)
    tasks = everything.task_by_name
    assert (tasks["A 2"].cost, tasks["B"].cost_at(2), tasks["B"].cost_at(3)) == (500, 60, 70)
    cells = tasks["Cells"]
    assert (cells.available_mw, cells.overrun_chance, cells.overrun) == (
        4,
        Fraction(1, 5),
        Fraction(3, 7),
    )
    assert dict(cells.remarks) == {"Owner": "=x", "Area": "yard"}


@pytest.mark.parametrize("form", ["copy", pytest.param("copy.xlsx", marks=pytest.mark.slow)])
@pytest.mark.parametrize("blanks", [False, True])
def test_everything_survives_writing(everything, tmp_path, form, blanks):
    write_case(everything, tmp_path / form, blanks=blanks)
    assert load_case(tmp_path / form) == replace(everything, name="copy")
    if form == "copy":
        assert "1+2" in (tmp_path / form / "units.csv").read_text()


def test_recurring_work_that_was_changed_is_written_task_by_task(everything, tmp_path):
    first, *others = everything.tasks
    changed = replace(everything, name="copy", tasks=[replace(first, cost=1), *others])
    write_case(changed, tmp_path / "copy")
    assert load_case(tmp_path / "copy") == changed


@pytest.mark.parametrize("name", ["Rest of Total East", "Total", "System"])
@pytest.mark.parametrize("capacity", [30, 40])
def test_a_row_with_two_ends_is_a_link_whatever_its_name(folder, name, capacity):
    links = f"link,from,to,capacity_mw\nTie,North,South,30\n{name},South,North,{capacity}\n"
    case = folder.load(units=AREA_UNITS, links=links, load=by_area())
    assert [link.name for link in case.links] == ["Tie", name]
    assert not folder.notes


@pytest.mark.parametrize("total", ["Total,,", ",,Total", "Total,all,all", "All links,-,-", ",,"])
def test_the_links_may_end_with_a_total(folder, total):
    links = f"link,from,to,capacity_mw\nTie,North,South,30\n{total},30\n"
    assert len(folder.load(units=AREA_UNITS, links=links, load=by_area()).links) == 1
    assert "row 3: skipped as a totals row" in folder.notes


@pytest.mark.parametrize("name", ["request_weight", "requested_start"])
def test_a_resource_takes_the_place_of_a_later_column(folder, name):
    folder.set(f"[resources]\n{name} = 5\n")
    (task,) = folder.load(units=f"unit,capacity_mw,duration,{name}\nA,100,1,3\n").tasks
    assert task.modes[0].usage == ((name, (3,)),)
    assert (task.request_weight, task.requested_start) == (1, None)
