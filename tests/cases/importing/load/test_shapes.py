"""One known load, written in every shape, reads back as itself."""

from datetime import date, datetime, timedelta
from fractions import Fraction
from itertools import chain

import pytest

from tests.support.load_files import DATED, HOUR, UNDATED, KnownLoad, stamped, table

SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))]


def hourly(case):
    """The first reading of each hour."""
    readings = list(chain.from_iterable(case.chronology.load_mw))
    return readings[:: int(1 / case.chronology.hours)]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", [*DATED, *UNDATED])
def test_every_shape_gives_the_same_load(importer, shape, seed):
    load = KnownLoad(seed)
    case = importer.case(load=(DATED | UNDATED)[shape](load))
    assert case.load_mw == load.peaks
    assert case.start_date == (load.start.date() if shape in DATED else None)
    if "peaks" not in shape and shape != "labelled weeks":
        assert hourly(case) == load.total
    assert "filled" not in importer.said


def test_half_hours_keep_their_own_readings(importer):
    rows = [(at, mw + at.minute) for at, mw in KnownLoad().parts(30)]
    readings = importer.case(load=table("time,load", rows)).chronology
    assert readings.hours == Fraction(1, 2)
    assert list(chain(*readings.load_mw)) == [mw for _, mw in rows]


@pytest.mark.parametrize("mark", [" DST", "*", "+01:00", ""])
def test_the_hour_that_comes_twice_takes_its_higher_reading(importer, mark):
    load = KnownLoad(start=datetime(2027, 10, 25))
    text = stamped("%Y-%m-%d %H:%M")(load) + f"2027-10-31 02:00{mark},2222\n"
    assert importer.case(load=text).load_mw == (2222, load.peaks[1])
    assert "comes twice" in importer.said


def test_days_of_46_and_50_settlement_periods(importer):
    counts = [48, 46, 48, 48, 50, 48, 48]
    rows = [
        (date(2027, 1, 4 + day), period, 1000 + period)
        for day, count in enumerate(counts)
        for period in range(1, count + 1)
    ]
    assert importer.case(load=table("Date,SP,MW", rows)).load_mw == (1050,)


@pytest.mark.parametrize("blank", ["", "N/A", "-", "NaN", "#DIV/0!"])
def test_a_blank_reading_gets_a_note(importer, blank):
    load = KnownLoad()
    rows = [[at, mw] for at, mw, _ in load.hours()]
    rows[26][1] = blank
    rows += [[load.times[-1] + hours * HOUR, blank] for hours in range(1, 60)]
    case = importer.case(load=table("time,load", rows))
    assert (case.load_mw, hourly(case)[26]) == (load.peaks, load.total[25])
    assert "filled 1 blank or missing reading" in importer.said


@pytest.mark.parametrize("code", [0, -9999])
def test_a_dropout_is_a_blank(importer, code):
    load = KnownLoad()
    rows = [[at, mw] for at, mw, _ in load.hours()]
    rows[26][1] = code
    assert hourly(importer.case(load=table("time,load", rows)))[26] == load.total[25]
    assert "1 reading of 0 or less" in importer.said


def test_a_week_of_zeros_is_pointed_out(importer):
    importer.case(load="week,load\n1,900\n2,0\n")
    assert "0 throughout 1 period, from period 2" in importer.said


def test_days_that_one_zone_lacks_are_named(importer):
    load = KnownLoad(start=datetime(2027, 1, 4))
    rows = [[at, *zones] for at, _, zones in load.hours()]
    for row in rows[:168]:
        row[3] = ""
    assert importer.case(load=table("time,North,South,East", rows)).load_mw == load.peaks[1:]
    assert "for want of 'East'" in importer.said
    assert "blank on 2027-01-04 to 2027-01-10" in importer.said


def test_a_two_digit_year_may_be_of_the_last_century(importer):
    load = KnownLoad(start=datetime(1999, 12, 27))
    assert importer.case(load=stamped("%d.%m.%y %H:%M")(load)).start_date == date(1999, 12, 27)


def test_rows_in_several_measures_are_asked_about(importer):
    load = KnownLoad()
    rows = [row for at, mw, _ in load.hours() for row in ((at, mw / 1000, "GW"), (at, 40, "EUR"))]
    importer.error(load=table("time,value,unit", rows))
    assert importer.case(*importer.offered("--only")).load_mw == load.peaks


def test_a_column_taken_for_the_least_reserve_can_be_left_out(importer):
    assert importer.case(load="week,load,Reserve\n1,900,70\n2,800,80\n").min_reserve_mw == (70, 80)
    assert not any(importer.case(*importer.offered("--column")).min_reserve_mw)


def test_a_stray_hour_does_not_move_the_start(importer):
    load = KnownLoad()
    text = stamped("%Y-%m-%d %H:%M")(load) + f"{load.start - HOUR},1000\n"
    assert importer.case(load=text).start_date == load.start.date()


def test_each_remedy_for_a_missing_day_works(importer):
    load = KnownLoad(start=datetime(2027, 1, 4), weeks=3)
    rows = [(at, mw) for at, mw, _ in load.hours() if at.day != 10]
    assert "no load for 2027-01-10" in importer.error(load=table("time,load", rows))
    stretch = " ".join(importer.offered("--start-date") + importer.offered("--end-date"))
    assert importer.case(stretch).load_mw == load.peaks[1:]
    assert hourly(importer.case("--fill-gaps"))[144:168] == load.total[312:336]


def test_the_order_of_day_and_month_is_asked_once(importer):
    load = KnownLoad(start=datetime(2027, 10, 4), weeks=1)
    assert "--date-order mdy" in importer.error(load=stamped("%m/%d/%Y %H:%M")(load))
    assert importer.case("--date-order mdy").start_date == date(2027, 10, 4)


def test_dates_without_a_year_run_on_from_the_start_date(importer):
    load = KnownLoad(start=datetime(2027, 12, 25))
    case = importer.case("--start-date 2027-12-25", load=stamped("%m-%d %H:%M")(load))
    assert (case.load_mw, case.last_day(2)) == (load.peaks, date(2028, 1, 7))


@pytest.mark.parametrize(("form", "title"), [("day %j at %H", "Date"), ("%Y~%j~%H", "Aika")])
def test_rows_whose_dates_are_unreadable_can_be_counted(importer, form, title):
    load = KnownLoad()
    assert "--load-step hour" in importer.error(load=stamped(form, f"{title},MW")(load))
    assert importer.case("--load-step hour").load_mw == load.peaks


def test_rows_that_show_no_length_ask_for_it(importer):
    text = table(",load", [(row, 1000 + row) for row in range(14)])
    assert "--load-step" in importer.error(load=text)
    assert importer.case("--load-step day").load_mw == (1006, 1013)


@pytest.mark.parametrize("row", [0, 100, 335])
@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [
        (1, "abc", "'abc' is not a number"),
        (0, "2027-02-30 01:00", "is not a date"),
        (0, "9999-12-31", "outside the years 1900 to 2199"),
    ],
)
def test_a_bad_cell_is_placed_and_can_be_skipped(importer, row, column, cell, words):
    rows = [[at, mw] for at, mw, _ in KnownLoad().hours()]
    rows[row][column] = cell
    error = importer.error(load=table("time,load", rows))
    assert f"load.csv, row {row + 2}" in error
    assert words in error
    assert importer.case(*importer.offered("--skip")).periods == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no rows of load"),
        ("time,load\n", "no rows of load"),
        ("<html><table><tr><td>900</td></tr></table></html>", "HTML"),
        ("Month,Peak\n1,900\n2,800\n3,700\n", "by the month"),
        ("date,load\n2027-01-01,900\n2027-02-01,800\n2027-03-01,700\n", "days apart"),
        ("date,load\n46400,900\n46407,800\n", "serial number"),
        ("week,load\n1,900\n2,800\n2,700\n", "appears twice"),
        ("week,load\n1,900\n3,800\n", "no load for week 2"),
        ("week,load\n1,1,900\n2,1,800\n", "past the last column"),
        ("year,month,day,load\n" + "2027,1,4,9\n" * 20 + "2027,?,5,9\n", "row 22, column month"),
        ("zone,load\n" + "north,900\nsouth,400\n" * 168, '--only "zone=north"'),
        ("week,load\n1,900\n2,-800\n", "negative"),
        ("week,load\n1,900\n999999999,800\n", "past the limit"),
    ],
)
def test_a_table_that_cannot_be_a_load(importer, text, words):
    assert words in importer.error(load=text)


def test_renewables_prices_reserves_and_crews_come_along(importer):
    days = [date(2027, 1, 4) + timedelta(days=day) for day in range(7)]
    rows = [(day, 1500 + day.day, 10 * day.day, 5, -day.day, day.day, day.day) for day in days]
    text = table("date,Load,Wind,Solar,price,min_reserve_mw,crew", rows)
    assert importer.case(load=text).load_mw == (1510,)
    options = "--column renewable_mw=Wind --column renewable_mw=Solar --resource crew=9"
    case = importer.case(options)
    assert (case.load_mw, case.min_reserve_mw, case.resources[0].limits) == ((1459,), (10,), (4,))
    assert (case.chronology.hours, case.chronology.price[0][0]) == (24, -4)


@pytest.mark.parametrize(("title", "options"), [("load (GW)", ""), ("load", "--load-unit GW")])
@pytest.mark.parametrize("cell", ["0.9 GW", "900 MW"])
def test_a_measure_in_one_cell_leaves_the_others_in_their_columns(importer, title, options, cell):
    case = importer.case(options, load=f"week,{title}\n1,1.5\n2,{cell}\n")
    assert case.load_mw == (1500, 900)
