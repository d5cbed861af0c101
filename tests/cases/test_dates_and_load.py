"""Windows as dates, and load by the hour, day or area."""

from datetime import date, datetime, timedelta
from fractions import Fraction

import pytest

from ppmso.models import Area, Blackout

WINDOW = "unit,capacity_mw,duration,earliest,latest\n"
UNITS = "unit,capacity_mw,duration,area\nA,100,1,North\nB,100,1,South\n"
MONDAY = datetime(2027, 1, 4)


def table(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def hours(count, start=MONDAY):
    return [(start + timedelta(hours=hour), hour) for hour in range(count)]


@pytest.mark.parametrize(
    "window",
    [
        "2027-01-11,2027-01-31",
        "11/01/2027,31/01/2027",
        "1/11/27,1/31/27",
        "11.01.2027,31.01.2027",
        "2027/01/11 00:00,2027-01-31T00:00:00Z",
        '11 Jan 2027,"January 31, 2027"',
        "2027年1月11日,4",
    ],
)
def test_a_window_in_dates(folder, window):
    (task,) = folder.dated().load(units=f"{WINDOW}A,1,1,{window}\n").tasks
    assert (task.earliest, task.latest, folder.notes) == (2, 4, "")


def test_an_ambiguous_or_partial_date_is_an_error(folder):
    assert "Write 2027-02-01 or 2027-01-02." in folder.dated().error(
        units=f"{WINDOW}A,1,1,01/02/2027,\n"
    )
    assert "or a date such as" in folder.error(units=f"{WINDOW}A,1,1,Jan 2027,\n")


def test_dates_inside_a_week_narrow_a_window_and_widen_a_blackout(folder):
    case = folder.dated().load(
        units=f"{WINDOW}A,1,1,2027-01-06,2027-02-03\nB,1,1,2026-12-01,\n",
        blackouts="unit,first,last\nall,2027-01-13,2027-01-18\nA,2026-12-01,2027-01-10\nB,2026-01-01,2026-01-02\n",
    )
    assert [(task.earliest, task.latest) for task in case.tasks] == [(2, 4), (1, None)]
    assert case.blackouts == (Blackout(2, 3), Blackout(1, 1, "A"))
    assert (
        "column earliest: moved on to the next whole week: 2027-01-06 to week 2 (row 2)"
        in folder.notes
    )
    assert "ends before the case begins" in folder.notes


@pytest.mark.parametrize(
    "load",
    [
        table("Timestamp,Demand", hours(336)),
        table("time,load", reversed(hours(336))),
        table("timestamp,load", hours(336, MONDAY + timedelta(hours=1))),
        table("Date,Hour Ending,Load", [(at.date(), at.hour + 1, mw) for at, mw in hours(336)]),
        table(
            "Year,Month,Day,Period,Load",
            [(at.year, at.month, at.day, at.hour + 1, mw) for at, mw in hours(336)],
        ),
        table("date,load", [(at.date(), mw) for at, mw in hours(336)[23::24]]),
        table("Week,Load (GW)", [("2027-01-04", 0.167), ("2027-01-11", 0.335)]),
        table(
            "period,date,load",
            [(1, "2027-01-04", 167), (2, "2027-01-11", 335), ("Average", "", 251)],
        ),
    ],
    ids=[
        "hours",
        "reversed",
        "hour ending",
        "date and hour",
        "date in parts",
        "days",
        "weeks",
        "numbered weeks",
    ],
)
def test_dated_load_becomes_weekly_peaks_and_gives_the_start_date(folder, load):
    case = folder.load(load=load)
    assert (case.load_mw, case.start_date) == ((167, 335), date(2027, 1, 4))


@pytest.mark.parametrize(
    "load",
    [
        table("hour,load", [(mw, mw) for _, mw in hours(336)]),
        table("hour,load (MWh)", [(mw + 1, mw) for _, mw in hours(336)]),
        table("day,load", [(day + 1, 24 * day + 23) for day in range(14)]),
        table("day,period,load", [(mw // 24 + 1, mw % 24 + 1, mw) for _, mw in hours(336)]),
        "Week,Demand\n2,335\n1,167\n",
    ],
    ids=["hours from 0", "hours from 1", "days", "days and parts", "weeks out of order"],
)
def test_numbered_load_becomes_weekly_peaks(folder, load):
    assert folder.load(load=load).load_mw == (167, 335)


def test_daily_periods(folder):
    case = folder.load(
        settings='objective = "ssr"\nperiod = "day"\n', load=table("time,load", hours(72))
    )
    assert case.load_mw == (23, 47, 71)
    assert "by week, but the case's periods are days" in folder.error(load="week,load\n1,1\n2,1\n")


def test_days_before_the_start_and_after_the_last_whole_week_are_left_out(folder):
    assert folder.dated().load(
        load=table("time,load", hours(24 * 17, MONDAY - timedelta(days=1)))
    ).load_mw == (
        191,
        359,
    )
    assert "rows before the start_date" in folder.notes
    assert "left out the last 2 days, from 2027-01-18" in folder.notes


def test_hourly_load_needs_a_period_length(folder):
    assert "needs a period" in folder.error(
        settings='objective = "ssr"', load=table("time,load", hours(336))
    )


def test_a_missing_day_is_an_error_and_missing_hours_a_note(folder):
    rows = hours(336)
    assert folder.error(load=table("time,load", rows[:48] + rows[72:])).endswith(
        "there is no load for 2027-01-06"
    )
    folder.load(load=table("time,load", rows[:48] + rows[60:]))
    assert "2027-01-06: fewer than the usual 24 readings" in folder.notes


def test_only_the_end_of_summer_time_may_repeat_an_hour(folder):
    rows = hours(336, datetime(2027, 10, 25))
    assert folder.load(
        load=table("time,load", [*rows, (datetime(2027, 10, 31, 2), 999)])
    ).load_mw == (999, 335)
    assert "appears twice" in folder.error(load=table("time,load", [*rows, rows[5]]))


def test_a_period_must_agree_with_its_date(folder):
    assert "3 disagrees with 2027-01-11" in folder.error(
        load="period,date,load\n1,2027-01-04,1\n3,2027-01-11,1\n"
    )


def test_energy_is_not_taken_for_a_peak(folder):
    assert "in MWh" in folder.error(load="week,Load (MWh)\n1,5000\n2,5000\n")


def test_the_strictest_value_of_a_period_holds(folder):
    rows = [(day, 1, 9 if day == 3 else "", 2 if day == 9 else "") for day in range(1, 15)]
    case = folder.set("[resources]\ncrew = 5").load(
        load=table("day,load,min_reserve_mw,crew", rows)
    )
    assert (case.min_reserve_mw, case.resources[0].limits) == ((9, 0), (5, 2))


def test_areas_are_added_up_before_the_peak_is_taken(folder):
    load = table("day,North,South (MW)", [(day, 10 * day, 80 - 9 * day) for day in range(1, 8)])
    case = folder.load(units=UNITS, load=load)
    assert (case.load_mw, case.areas) == ((87,), ())
    assert "the sum of columns 'North' and 'South (MW)'" in folder.notes
    assert folder.load(areas="area,reserve_margin\nSouth,10%\n").areas == (
        Area("South", [71], [7.1]),
    )


def test_a_total_column_is_not_added_to_its_parts(folder):
    assert folder.load(units=UNITS, load="week,North,South,Total\n1,1,2,3\n").load_mw == (3,)


def test_an_area_that_differs_only_in_its_letter_case_is_named(folder):
    folder.load(units=UNITS + "C,1,1,north\n", areas="area,load_mw\nNorth,5\n")
    assert "read as an area of its own: 'north', which is not 'North' (row 4)" in folder.notes


def test_an_area_needs_a_load_in_every_period(folder):
    assert folder.error(units=UNITS, areas="area,period,load_mw\nNorth,2,5\n").endswith(
        "periods 1 and 3-6"
    )


def test_the_readings_are_kept_and_the_peak_is_net_of_renewables(folder):
    rows = [(hour + 1, hour, 200 * (hour % 168 > 100), -hour) for hour in range(336)]
    case = folder.load(load=table("hour,load_mw,renewable_mw,price", reversed(rows)))
    assert case.load_mw == (100, 268)
    assert (case.chronology.hours, case.chronology.price[1][:2]) == (1, (-168, -169))


def test_only_a_column_called_renewable_mw_is_taken_off(folder):
    assert folder.load(load="week,load_mw,wind,renewables\n1,9,5,5\n2,8,5,5\n").load_mw == (9, 8)


def test_a_row_for_each_period_needs_no_chronology(folder):
    assert folder.load().chronology is None
    assert folder.load(load="week,load_mw,price\n1,9,5\n2,8,5\n").chronology.hours == 168


def test_a_price_that_is_no_number_does_not_stop_the_case(folder):
    assert folder.load(load="week,load_mw,price\n1,9,5\n2,8,high\n").chronology is None
    assert "'high' in row 3" in folder.notes


def test_half_hours_and_a_long_day_keep_their_readings(folder):
    counts = (48, 48, 48, 48, 48, 48, 50)
    rows = [(day, n + 1, n) for day, count in enumerate(counts, 1) for n in range(count)]
    units = "unit,capacity_mw,duration\nA,100,1\n"
    readings = folder.load(units=units, load=table("day,period,load", rows)).chronology
    assert (readings.hours, readings.days) == (0.5, (counts,))


@pytest.mark.parametrize("column", ["period", "date"])
def test_too_many_periods_are_refused_before_the_cells_are_read(folder, column):
    days = [date(1950, 1, 2) + timedelta(weeks=week) for week in range(5000)]
    times = days if column == "date" else range(1, 5001)
    error = folder.error(load=table(f"{column},load_mw", [(time, "x") for time in times]))
    assert "periods is past the limit of 4,000" in error


def test_a_date_outside_the_years_names_them(folder):
    assert "1900 to 2199" in folder.error(load="date,load\n2027-01-04,1\n9999-12-31,1\n")


@pytest.mark.parametrize("header", ["1982,1995", "Load 2019/20,Load 2020/21", "WY82,WY95"])
def test_columns_titled_with_years_are_not_added_up(folder, header):
    assert "titled with years" in folder.error(load=f"week,{header}\n1,1,2\n2,1,2\n")
    assert not folder.notes


@pytest.mark.parametrize("header", ["North 2027,South 2027", "1001,2001"])
def test_areas_of_one_year_and_numbered_buses_are_added_up(folder, header):
    assert folder.load(load=f"week,{header}\n1,1,2\n2,1,2\n").load_mw == (3, 3)


def test_load_with_too_many_decimals_is_rounded_exactly(folder):
    cells = ["1.0000000005", "1.0000000015", "2.12345678987654", "0.30000000000000004"]
    case = folder.load(load=table("period,load_mw", enumerate(cells, 1)))
    assert case.load_mw == tuple(map(Fraction, ["1", "1.000000002", "2.12345679", "0.3"]))
    assert "rounded to 9 decimals" in folder.notes
