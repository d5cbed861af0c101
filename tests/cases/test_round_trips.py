"""What is written reads back the same, and writing loses nothing."""

import csv
from dataclasses import replace
from fractions import Fraction

import openpyxl
import pytest

from ppmso.cases import (
    InputNote,
    bundled_cases,
    generate_case,
    load_case,
    read_schedule,
    write_case,
    write_schedule,
)
from ppmso.models import (
    Blackout,
    Case,
    Chronology,
    Group,
    InputError,
    Mode,
    Outage,
    Precedence,
    Resource,
    Schedule,
    Task,
    Unit,
)

pytestmark = pytest.mark.filterwarnings("error::ppmso.cases.InputNote")

NAMES = [
    "=1+1",
    "+1",
    "-2",
    "@x",
    "'=x",
    "'s",
    "<b>x</b>",
    "[red]",
    "$a_b$",
    "007",
    "7",
    "1",
    "1+1",
    "Total",
    "#N/A",
]
NAMES += [
    "# x",
    "NA",
    "all",
    "1,234",
    "2027-01-04",
    'a "b"',
    "x;=1",
    "a\nb",
    "a\x1bb",
    "発電所",
    "unit",
    "TRUE",
    "MW",
]
HOSTILE = Case(
    "copy",
    [Unit(name, 1.234, area=name) for name in NAMES],
    [Task(name, name, [Mode(2, {"=crew": [1.125, 2]}), Mode(1)]) for name in NAMES],
    [1, Fraction("1234567.123456789")],
    title="=title",
    resources=[Resource("=crew", [1.234, 0])],
    precedences=[Precedence(name, "MW") for name in NAMES[:-1]],
    groups=[
        Group("=all", NAMES, 1),
        Group("Total", ["1", "1+1"], 0),
        Group("-", ["=1+1"], None, 0),
    ],
    blackouts=[Blackout(1, 9), *(Blackout(1, 1, name) for name in NAMES)],
)
forms = pytest.mark.parametrize("form", ["copy", "copy.xlsx"])


def assert_round_trip(case, path, **options):
    write_case(case, path, **options)
    assert load_case(path) == replace(case, name="copy")


def assert_no_formula(path):
    if path.suffix == ".xlsx":
        cells = [
            cell for sheet in openpyxl.load_workbook(path) for row in sheet.rows for cell in row
        ]
        assert "=1+1" in [cell.value for cell in cells]
        assert not [cell for cell in cells if cell.data_type in "fe"]
    else:
        with path.open(encoding="utf-8-sig", newline="") as file:
            assert not [
                cell for row in csv.reader(file) for cell in row if cell.startswith(tuple("=+-@"))
            ]


@forms
@pytest.mark.parametrize("name", sorted(set(bundled_cases()) - {"rts79", "3area"}))
def test_a_bundled_case(tmp_path, form, name):
    assert_round_trip(load_case(name), tmp_path / form)


@forms
@pytest.mark.parametrize("blanks", [False, True])
def test_a_case_with_every_rule(tmp_path, form, blanks, every_rule):
    assert_round_trip(every_rule, tmp_path / form, blanks=blanks)


@pytest.mark.slow
@forms
def test_an_hourly_year(tmp_path, form):
    assert_round_trip(load_case("rts79"), tmp_path / form)


@forms
@pytest.mark.parametrize(
    ("period", "hours", "readings", "days"),
    [
        ("day", 1, [24, 24], ()),
        ("day", 0.5, [48, 48], ()),
        ("day", 24, [1, 1], ()),
        ("day", 1, [24, 23, 24], [[24], [23], [24]]),
        ("week", 1, [168, 169], [[24] * 7, [24] * 6 + [25]]),
        ("week", 24, [7, 7], ()),
        ("week", 168, [1, 1], ()),
    ],
)
def test_the_load_within_each_period(tmp_path, form, period, hours, readings, days):
    loads = [[50.5 + number % 11 for number in range(count)] for count in readings]
    output = [[number % 70 for number in range(count)] for count in readings]
    prices = [[number % 9 - 2 for number in range(count)] for count in readings]
    chronology = Chronology(loads, hours, renewable_mw=output, price=prices, days=days)
    case = Case(
        "hours",
        [Unit("A", 100)],
        [Task("A", "A", [Mode(1, {"crew": 1})])],
        chronology.peaks_mw,
        min_reserve_mw=range(len(readings)),
        resources=[Resource("crew", range(len(readings)))],
        period=period,
        chronology=chronology,
    )
    assert_round_trip(case, tmp_path / form)


def test_a_margin_of_over_100_percent_is_not_questioned(tmp_path, every_rule):
    assert_round_trip(replace(every_rule, reserve_margin=1.5), tmp_path / "copy")


def test_a_generated_fleet(tmp_path):
    assert_round_trip(generate_case(250, 365), tmp_path / "copy")


@pytest.mark.parametrize("periods", [52, pytest.param(365, marks=pytest.mark.slow)])
def test_a_generated_fleet_over_years(tmp_path, periods):
    assert_round_trip(generate_case(20, periods, years=2), tmp_path / "copy")


def test_linked_areas(tmp_path):
    assert_round_trip(load_case("3area"), tmp_path / "copy")


def test_the_order_of_tasks_is_kept(tmp_path, every_rule):
    assert_round_trip(
        replace(every_rule, tasks=every_rule.tasks[1::-1] + every_rule.tasks[:1:-1]),
        tmp_path / "copy",
    )


@forms
def test_hostile_names_stay_text_in_a_case(tmp_path, form):
    assert_round_trip(HOSTILE, tmp_path / form)
    for path in [*tmp_path.glob("*.xlsx"), *tmp_path.glob("*/*.csv")]:
        assert_no_formula(path)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_hostile_names_stay_text_in_a_schedule(tmp_path, name):
    schedule = Schedule(Outage(name, 1, 2) for name in NAMES)
    write_schedule(HOSTILE, schedule, tmp_path / name)
    assert read_schedule(HOSTILE, tmp_path / name) == schedule
    assert_no_formula(tmp_path / name)


def test_windows_are_written_as_dates(tmp_path, every_rule):
    write_case(every_rule, tmp_path)
    assert "Alder,1200.5,3,2027-01-11,2027-02-21," in (tmp_path / "units.csv").read_text()
    assert (tmp_path / "case.toml").read_text().startswith("format = 1\n")


@pytest.mark.parametrize("name", ["taken", "taken/mine.xlsx"])
def test_nothing_is_overwritten(tmp_path, every_rule, name):
    mine = tmp_path / "taken" / "mine.xlsx"
    mine.parent.mkdir()
    mine.write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        write_case(every_rule, tmp_path / name)
    assert (list(mine.parent.iterdir()), mine.read_text()) == ([mine], "mine")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"objective": len}, "Python function"),
        ({"groups": [Group(" G", ["Alder"], 1)]}, "would be read back as 'G'"),
        ({"precedences": [Precedence("Alder", "Pine")]}, "unknown unit"),
    ],
)
def test_a_case_that_would_not_read_back_is_not_written(tmp_path, every_rule, change, words):
    with pytest.raises(InputError, match=words):
        write_case(replace(every_rule, **change), tmp_path / "copy")
    assert not list(tmp_path.iterdir())


def test_a_number_without_a_decimal_form_is_rounded_with_a_note(tmp_path, every_rule):
    with pytest.warns(InputNote, match="rounded to 9 decimals"):
        write_case(replace(every_rule, reserve_margin=Fraction(1, 3)), tmp_path)
    assert load_case(tmp_path).reserve_margin == Fraction("0.333333333")


def test_a_request_keeps_its_day(folder, tmp_path):
    units = "unit,capacity_mw,duration,requested_start\nA,100,1,2027-01-16\nB,50,1,2027-01-11\n"
    write_case(folder.dated().load(units=units), tmp_path / "copy")
    with pytest.warns(InputNote, match="start of its week"):
        first, second = load_case(tmp_path / "copy").tasks
    assert (first.requested_start, str(first.requested_date)) == (2, "2027-01-16")
    assert (second.requested_start, second.requested_date) == (2, None)


@pytest.mark.parametrize("settings", ['objective = "lole"', ""])
def test_another_objective_needs_no_data_for_the_cases_own(folder, settings):
    folder.write(settings=settings)
    assert load_case(folder.path, objective="ssr").objective == "ssr"
