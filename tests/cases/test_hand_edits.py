"""A planner changes a cell or two of a written schedule, and the outage moves."""

import csv
from datetime import date

import openpyxl
import pytest

from ppmso.cases import InputNote, read_schedule, write_schedule
from ppmso.models import InputError, Outage, Schedule, evaluate

pytestmark = pytest.mark.filterwarnings("ignore::ppmso.cases.InputNote")

PLAN = Schedule([Outage("A", 2, 2), Outage("B", 1, 1)])  # A is out from 11 to 24 January
OLDER_HEADER = "unit,start,duration,start_date,end_date\n"


@pytest.fixture
def case(folder):
    return folder.dated().load(shortened="unit,duration\nA,1\n")


def edit_first_row(path, changes):
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        for title, cell in zip(book.active[1], book.active[2], strict=True):
            cell.value = changes.get(title.value, cell.value)
        book.save(path)
        return
    rows = list(csv.DictReader(path.read_text().splitlines()))
    rows[0].update(changes)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def read_text(case, path, text):
    path.write_text(text)
    return read_schedule(case, path)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
@pytest.mark.parametrize(
    ("changes", "outage"),
    [
        ({"start": 4}, Outage("A", 4, 2)),
        ({"start_date": date(2027, 1, 25)}, Outage("A", 4, 2)),
        ({"start_date": date(2027, 1, 25), "end_date": date(2027, 2, 7)}, Outage("A", 4, 2)),
        ({"start": 4, "start_date": date(2027, 1, 25)}, Outage("A", 4, 2)),
        ({"duration": 1}, Outage("A", 2, 1)),
        ({"end_date": date(2027, 1, 17)}, Outage("A", 2, 1)),
        ({"start": 5, "duration": 1}, Outage("A", 5, 1)),
        ({"start_date": date(2027, 1, 23)}, Outage("A", 3, 3, spills=True)),
        ({"start_date": date(2027, 1, 13)}, Outage("A", 2, 3, spills=True)),
        ({"start": 4, "duration": "-"}, Outage("A", 4, 2)),
        ({"duration": 0}, Outage("A", None, 0)),
    ],
)
def test_the_changed_cells_decide(case, tmp_path, name, changes, outage):
    write_schedule(case, PLAN, tmp_path / name)
    edit_first_row(tmp_path / name, changes)
    with pytest.warns(InputNote, match="by hand"):
        assert read_schedule(case, tmp_path / name) == Schedule([outage, Outage("B", 1, 1)])


def test_two_changes_that_disagree_are_an_error(case, tmp_path):
    write_schedule(case, PLAN, tmp_path / "plan.csv")
    edit_first_row(tmp_path / "plan.csv", {"start": 3, "start_date": date(2027, 1, 25)})
    with pytest.raises(InputError, match="To keep the date, change start to 4"):
        read_schedule(case, tmp_path / "plan.csv")


def test_in_an_older_file_a_changed_start_date_shows_by_itself(case, tmp_path):
    with pytest.warns(InputNote, match="moved by hand"):
        (outage,) = read_text(case, tmp_path / "a", OLDER_HEADER + "A,2,2,2027-01-25,2027-01-24")
    assert outage == Outage("A", 4, 2)


def test_in_an_older_file_a_changed_start_cannot_be_told_from_two_changed_dates(case, tmp_path):
    remedies = "change start to 4. To keep the start, clear start_date and end_date"
    with pytest.raises(InputError, match=remedies):
        read_text(case, tmp_path / "a", OLDER_HEADER + "A,2,2,2027-01-25,2027-02-07")


def test_a_known_outage_may_be_listed_with_its_true_dates(folder, tmp_path):
    case = folder.dated().load(
        units="unit,mw,duration,fixed_start\nA,1,2,2027-01-09\nB,1,3,2026-12-28\nC,1,1,2026-06-01\n"
    )
    rows = "A,2027-01-09,2027-01-22\nB,2026-12-28,2027-01-17\nC,2026-06-01,2026-06-07\n"
    schedule = read_text(case, tmp_path / "a", "unit,start_date,end_date\n" + rows)
    assert schedule == Schedule([Outage("A", 1, 3), Outage("B", 1, 2)])


@pytest.mark.parametrize(
    ("text", "outage"),
    [
        (OLDER_HEADER + "A,,,2027-01-23,2027-02-05", Outage("A", 3, 3, spills=True)),
        (OLDER_HEADER + "A,2,2,2027-01-23,2027-02-05", Outage("A", 3, 3, spills=True)),
        (OLDER_HEADER + "A,,,2027-01-23,2027-01-29", Outage("A", 3, 2, spills=True)),
        (OLDER_HEADER + "A,,,2027-01-20,2027-01-29", Outage("A", 3, 2)),
        ("unit,start_date,duration\nA,2027-01-23,2", Outage("A", 3, 3, spills=True)),
        ("unit,start_date,duration\nA,2027-01-23,9 days", Outage("A", 3, 2)),
        ("unit,start_date\nA,2027-01-23", Outage("A", 3, 3, spills=True)),
    ],
)
def test_a_date_in_mid_week_is_scored_on_the_weeks_that_it_touches(case, tmp_path, text, outage):
    with pytest.warns(InputNote, match="every week that it touches"):
        schedule = read_text(case, tmp_path / "a", text)
    assert schedule.outages == (outage,)
    evaluation = evaluate(case, Schedule([outage, Outage("B", 1, 1)]))
    assert evaluation.feasible
    assert [week for week, mw in enumerate(evaluation.reserve_mw, 1) if mw == 40] == [
        *outage.periods
    ]


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "plan.json"])
@pytest.mark.parametrize("weeks", [2, 3])
def test_an_outage_that_spills_reads_back_the_same(case, tmp_path, name, weeks):
    schedule = Schedule([Outage("A", 3, weeks, spills=True), Outage("B", 1, 1)])
    write_schedule(case, schedule, tmp_path / name)
    assert read_schedule(case, tmp_path / name) == schedule


@pytest.mark.parametrize(
    ("day", "outage"),
    [(date(2027, 1, 11), Outage("A", 2, 2)), (date(2027, 1, 12), Outage("A", 2, 3, spills=True))],
)
def test_an_outage_that_spills_keeps_its_work_when_it_is_moved(case, tmp_path, day, outage):
    write_schedule(case, Schedule([Outage("A", 3, 3, spills=True)]), tmp_path / "plan.csv")
    edit_first_row(tmp_path / "plan.csv", {"start_date": day})
    assert read_schedule(case, tmp_path / "plan.csv").outages == (outage,)


def test_an_older_plan_that_ended_a_known_outage_early_is_scored_on_all_of_it(folder, tmp_path):
    case = folder.dated().load(units="unit,mw,duration,fixed_start\nA,50,14 days,2027-01-09\n")
    with pytest.warns(InputNote, match="extended by a week"):
        schedule = read_text(case, tmp_path / "a", OLDER_HEADER + "A,1,2,2027-01-04,2027-01-17")
    assert schedule == Schedule([Outage("A", 1, 3)])
