"""Weather years. Each reading of these files says which day it is from."""

from datetime import date, timedelta

import pytest

from tests.support.load_files import table

START = date(2027, 1, 4)
PLAN = f"--weather-years all --start-date {START}"
ORIGIN = date(2012, 1, 1)


def days(first, last):
    return [first + timedelta(day) for day in range((last - first).days + 1)]


def year(number):
    return days(date(number, 1, 1), date(number, 12, 31))


def mw(day):
    return (day - ORIGIN).days


def history(dates):
    return table("date,Load (MW)", [(day, mw(day)) for day in dates])


def sources(case, name):
    """The day whose load each day of the plan has in a weather year."""
    readings = case.chronology.in_weather(name).load_mw
    return [ORIGIN + timedelta(int(each)) for period in readings for each in period]


def by_day_and_month():
    def cell(number, day):
        return "" if (day.month, day.day, number) == (2, 29, 2015) else mw(day.replace(year=number))

    rows = [(day.month, day.day, cell(2015, day), cell(2016, day)) for day in year(2016)]
    return table("month,day,2015,2016", rows)


TWO_YEARS = year(2015) + year(2016)
COUNTED = [(day.year, day.timetuple().tm_yday, mw(day)) for day in TWO_YEARS]
SHAPES = {
    "a history": (history(TWO_YEARS), ""),
    "a history with its years": (
        table("weather,date,load", [(day.year, day, mw(day)) for day in TWO_YEARS]),
        "",
    ),
    "counted days": (table("Year,Day,Load", COUNTED), "--weekdays own"),
    "columns of years": (by_day_and_month(), "--weekdays own"),
}


@pytest.mark.parametrize("start", [START, date(2027, 7, 1), date(2027, 12, 29)])
@pytest.mark.parametrize("shape", SHAPES)
def test_each_day_keeps_its_weekday_and_its_time_of_year(importer, shape, start):
    load, options = SHAPES[shape]
    case = importer.case(f"--weather-years all --start-date {start} {options}", load=load)
    assert (case.weather, case.periods, case.start_date) == (("2015", "2016"), 52, start)
    for name in case.weather:
        for offset, source in enumerate(sources(case, name)):
            day = start + timedelta(offset)
            assert (source.year, source.weekday()) == (int(name), day.weekday())
            assert abs(source.timetuple().tm_yday - day.timetuple().tm_yday) <= 7


def test_a_long_plan_walks_through_the_years(importer):
    case = importer.case(f"{PLAN} --end-date 2029-12-30", load=history(year(2014) + TWO_YEARS))
    assert [day.year for day in sources(case, "2015")[180::365]] == [2015, 2016, 2014]
    assert "takes the next weather year" in importer.said


def test_without_the_option_a_history_is_the_horizon(importer):
    case = importer.case(load=SHAPES["a history with its years"][0])
    assert (case.weather, case.periods, case.start_date) == ((), 104, date(2015, 1, 1))


def test_an_incomplete_year_is_left_out_unless_it_is_asked_for_or_filled(importer):
    dates = [day for day in year(2014)[200:] + TWO_YEARS if day != date(2015, 6, 9)]
    assert importer.case(PLAN, load=history(dates)).weather == ("2016",)
    assert "1 in '2015'" in importer.said
    assert importer.case(f"{PLAN} --fill-gaps").weather == ("2015", "2016")
    assert "--fill-gaps" in importer.error(f"--weather-years 2015-2016 --start-date {START}")
    assert "It has 2014 to 2016" in importer.error(f"--weather-years 2013 --start-date {START}")


def test_a_missing_leap_day_is_filled(importer):
    load = history(day for day in TWO_YEARS if (day.month, day.day) != (2, 29))
    assert sources(importer.case(PLAN, load=load), "2016").count(date(2016, 2, 22)) == 2


def test_the_changes_of_the_clocks_leave_every_day_24_hours(importer):
    hours = {date(2016, 3, 13): [0, 1, *range(3, 24)], date(2016, 3, 20): [*range(24), 1]}
    dates = days(date(2016, 3, 1), date(2016, 3, 31))
    rows = [(f"{day} {h}:00", 900 + h) for day in dates for h in hours.get(day, range(24))]
    plan = "--weather-years all --start-date 2027-03-08 --end-date 2027-03-28"
    case = importer.case(plan, load=table("time,load", rows))
    assert case.chronology.load.counts == (168,) * 3
    assert {week[hour] for week in case.chronology.load_mw for hour in range(18, 168, 24)} == {918}


def test_weekly_peaks_are_laid_by_the_week(importer):
    case = importer.case(PLAN, load=history(days(date(2015, 1, 5), date(2016, 12, 31))[::7]))
    assert sources(case, "2016")[:2] == [date(2016, 1, 4), date(2016, 1, 11)]


def test_the_import_asks_for_the_plan_and_for_unknown_weekdays(importer):
    assert "Add --start-date" in importer.error("--weather-years all", load=history(TWO_YEARS))
    importer.error(load=by_day_and_month())
    assert importer.offered("--weather-years") == ["--weather-years all"]
    importer.error(PLAN)
    assert importer.offered("--weekdays") == ["--weekdays own", "--weekdays plan"]
    case = importer.case(f"{PLAN} --weekdays plan")
    assert sources(case, "2015")[0] == date(2015, 1, 4)
    assert sources(case, "2016")[55:57] == [date(2016, 2, 28), date(2016, 3, 1)]


@pytest.mark.parametrize("times", [(1, 2), ("2027-01-04", "2027-01-11")])
def test_the_case_formats_weather_column_needs_no_option(importer, times):
    rows = zip(["mild", "mild", "cold", "cold"], times * 2, [800, 900, 950, 850], strict=True)
    case = importer.case(load=table("weather,week,load_mw", rows))
    assert (case.weather, case.load_mw) == (("mild", "cold"), (950, 900))
    assert "from 900 MW in mild to 950 MW in cold" in importer.summary


def test_each_area_has_a_column_for_each_year(importer):
    units = "unit,area,capacity_mw,duration\nA,North,900,1\nB,South,500,1\n"
    load = (
        "week,North 2015,North 2016,South 2015,South 2016\n1,500,600,300,200\n2,550,520,210,220\n"
    )
    links = "from,to,MW\nNorth,South,100\n"
    case = importer.case(
        "--weather-years all --links links.csv", units=units, load=load, links=links
    )
    assert [area.load_mw for area in case.areas] == [(600, 550), (300, 220)]
    assert case.load_mw == (800, 760)


@pytest.mark.parametrize(
    "load",
    [
        "week,North 2015,North 2016\n1,500,\n2,550,520\n3,510,530\n",
        "week,North 2015,North 2016\n1,500,540\n2,550,520\n3,510,\n",
        "week,North 2015,North 2016,South 2015\n1,500,540,300\n2,550,520,310\n3,510,530,330\n",
    ],
)
def test_a_year_that_lacks_an_end_or_a_zone_is_left_out(importer, load):
    assert importer.case("--weather-years all", load=load).weather == ("2015",)
    assert "in '2016'" in importer.said


def test_columns_of_any_titles_may_be_named_as_the_weather(importer):
    case = importer.case('--column "weather=WS*"', load="week,WS1,WS2\n1,900,950\n2,880,800\n")
    assert (case.weather, case.load_mw) == (("WS1", "WS2"), (950, 880))


def test_a_header_of_years_alone_is_no_row_of_load(importer):
    load = "1995,1996,1997\n900,950,910\n880,800,810\n"
    case = importer.case("--weather-years all --load-step week", load=load)
    assert (case.weather, case.load_mw) == (("1995", "1996", "1997"), (950, 880))
