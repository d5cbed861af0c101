"""A row of the units with a count stands for that many alike units."""

import pytest

from ppmso.models import Blackout, Precedence

UNITS = "Plant,Number of units,Pmax (MW),duration\nAlder,2,300,2\nBirch,1,200,1\nCedar,,100,1\n"


def names(collection):
    return [each.name for each in collection]


def test_each_unit_has_the_row_s_capacity_and_task(folder):
    case = folder.load(units=UNITS)
    assert names(case.units) == names(case.tasks) == ["Alder-1", "Alder-2", "Birch", "Cedar"]
    assert case.capacity_mw == 900


def test_further_rows_of_a_plant_go_on_with_its_numbers(folder):
    case = folder.load(units="unit,count,mw,duration\nA,2,300,1\nA,1,50,0\nB,0,10,1\n")
    assert names(case.units) == ["A-1", "A-2", "A-3"]
    assert "left out, with a count of 0: 'B'" in folder.notes


def test_the_row_s_name_stands_for_all_of_its_units(folder):
    case = folder.load(
        units=UNITS,
        tasks="task,unit,duration\nValves,Alder,1\nMill,Alder-2,1\n",
        shortened="unit,duration\nAlder,1\n",
        precedence="before,after\nBirch,Valves\nAlder-1,Alder-2\n",
        groups="group,units,max_out\nRiver,Alder+Cedar,1\n",
        blackouts="unit,first,last\nAlder,1,1\n",
    )
    assert [(task.name, task.unit) for task in case.tasks[4:]] == [
        ("Valves-1", "Alder-1"),
        ("Valves-2", "Alder-2"),
        ("Mill", "Alder-2"),
    ]
    assert [len(task.modes) for task in case.tasks[:3]] == [2, 2, 1]
    assert case.precedences == (
        Precedence("Birch", "Valves-1"),
        Precedence("Birch", "Valves-2"),
        Precedence("Alder-1", "Alder-2"),
    )
    assert case.groups[0].units == ("Alder-1", "Alder-2", "Cedar")
    assert case.blackouts == (Blackout(1, 1, "Alder-1"), Blackout(1, 1, "Alder-2"))


def test_a_fault_of_a_row_is_reported_once(folder):
    assert "longer than its window" in folder.error(units="unit,count,mw,duration\nA,3,1,9\n")


def test_a_row_without_a_name(folder):
    assert "the value is missing" in folder.error(units="unit,count,mw,duration\n,3,1,1\nB,1,1,1\n")


def test_a_count_past_the_limit_is_refused(folder):
    error = folder.error(units="unit,count,mw,duration\nA,999999999999,1,1\n")
    assert "999,999,999,999 units is past the limit" in error


def test_an_older_case_may_have_a_resource_or_a_column_of_much_that_name(folder):
    folder.set("[resources]\ncount = 9\n")
    case = folder.load(units="unit,mw,duration,count\nA,1,1,3\n")
    assert case.tasks[0].modes[0].usage == (("count", (3,)),)
    assert names(folder.set("").load(units="unit,mw,duration,country\nA,1,1,FR\n").units) == ["A"]


@pytest.mark.parametrize(
    ("table", "header", "row"),
    [
        ("groups", "group,units,max_out", "g{},A,1"),
        ("by_start", "task,start", "A,{}"),
        ("shortened", "unit,duration", "A,{}"),
        ("scenario_risks", "task,period,risk", "A,{},1"),
    ],
)
def test_a_count_does_not_get_round_the_limit_on_rows(folder, table, header, row):
    text = "\n".join([header, *(row.format(number) for number in range(1, 601))])
    units = "unit,capacity_mw,duration,count\nA,1,1,1000\n"
    assert "past the limit of 500,000" in folder.error(units=units, **{table: text})
