"""The Gantt chart as text."""

from dataclasses import replace

import pytest
from rich.cells import cell_len

from ppmso.compare.report import terminal_gantt
from ppmso.models import Case, InputError, Mode, Outage, Schedule, Task, Unit
from tests.support.builders import schedule_of, task
from tests.support.report_samples import AWKWARD_NAMES, every_rule, fleet, named
from tests.support.station import STATION


def test_every_rule_has_its_mark():
    assert terminal_gantt(*every_rule(), width=60, encoding="ascii").splitlines() == [
        "unit            MW      start weeks Jan Feb Mar Apr May",
        "Ash 1          400 2027-01-04     3 SSS..... xx",
        "Dam             50 2027-01-25     5  ..=====.xx.......",
        "Ash 2: boiler  400 2027-02-08     4   .ooMMMMxx.",
        "Ash 2: turbine 400 2027-04-19     2    xx    xx....##...",
        "Cedar          300 2027-03-29     2 .........xx.FF......",
        "Birch          250 2027-05-10     2        ..xx.......%%",
        "Elm            150   deferred     - .........xx.........",
        "# out  = partial  % shortened  F fixed  S started  M moved",
        "o was  . window  x no outages",
    ]


def test_requests_and_broken_rules_have_their_marks():
    tasks = [task("A", 2), task("B", 2), task("C", 1, requested_start=5)]
    case = replace(STATION, tasks=tasks, start_date=None)
    chart = terminal_gantt(case, schedule_of(case, A=1, B=2, C=7), width=36, encoding="ascii")
    assert [line.split()[-1] for line in chart.splitlines()[1:4]] == [
        "##!!............",
        "..!!##..........",
        "........rr..##..",
    ]


@pytest.mark.parametrize(
    "sample",
    [
        every_rule(),
        fleet(12),
        named("柏崎刈羽原子力発電所 7号機" * 3, "e\u0301" * 50, "⚡👩‍🔧" * 9, "x"),
    ],
)
def test_no_line_is_wider_than_asked(sample):
    for width in [*range(1, 60), 80, 200]:
        assert max(map(cell_len, terminal_gantt(*sample, width, most_rows=8).splitlines())) <= width


def test_wide_characters_keep_the_columns_aligned():
    rows = terminal_gantt(*named("柏崎刈羽", "e\u0301", "plain")).splitlines()[1:4]
    assert len({cell_len(row[: row.index("100")]) for row in rows}) == 1


def test_names_stay_as_written():
    rows = terminal_gantt(*named(*AWKWARD_NAMES)).splitlines()[1:-1]
    assert [
        row[: len(name)] for row, name in zip(rows, AWKWARD_NAMES, strict=True)
    ] == AWKWARD_NAMES


def test_control_characters_are_spelled_out():
    lines = terminal_gantt(*named("a\x1b[2J", "b\nc\td", "e\u202ef\u2028")).splitlines()
    assert [line.split()[0] for line in lines[1:-1]] == [
        r"a\x1b[2J",
        r"b\nc\x09d",
        r"e\u202ef\u2028",
    ]


def test_long_names_keep_the_end_that_tells_them_apart():
    chart = terminal_gantt(*named(*(f"{'Riverside ' * 9}unit {number}" for number in (1, 2))))
    assert "unit 1 100" in chart
    assert "unit 2 100" in chart


@pytest.mark.parametrize(("encoding", "name"), [("ascii", r"\xc5s"), ("cp1252", "Ås")])
def test_an_encoding_without_blocks_gets_ascii_bars(encoding, name):
    chart = terminal_gantt(*named("Ås", "柏"), encoding=encoding)
    assert chart.encode(encoding).decode(encoding) == chart
    assert chart.splitlines()[1].startswith(name)
    assert "##" in chart


def test_a_large_fleet_shows_its_largest_tasks_and_counts_the_rest():
    case, schedule = fleet(60)
    lines = terminal_gantt(case, schedule, most_rows=10).splitlines()
    sizes = sorted((unit.capacity_mw for unit in case.units), reverse=True)
    assert (
        sorted(
            (case.unit_by_name[line.split()[0]].capacity_mw for line in lines[1:11]), reverse=True
        )
        == sizes[:10]
    )
    assert lines[11] == f"and 50 more tasks of up to {sizes[10]} MW"


@pytest.mark.parametrize("start", [1, 200, 365])
def test_one_day_in_a_year_is_still_drawn(start):
    case = Case("year", [Unit("A", 10)], [Task("A", "A", (Mode(1),))], [0] * 365, period="day")
    row = terminal_gantt(case, Schedule([Outage("A", start, 1)])).splitlines()[1]
    track = row.split()[-1]
    assert row.split()[:4] == ["A", "10", str(start), "1"]
    assert track.index("█") == (start - 1) * len(track) // 365


def test_nothing_due():
    assert (
        terminal_gantt(replace(named("A")[0], tasks=()), Schedule([])) == "No maintenance is due."
    )


def test_a_schedule_of_another_case_is_refused():
    with pytest.raises(InputError, match="unit A is due but not in the schedule"):
        terminal_gantt(named("A")[0], named("B")[1])
