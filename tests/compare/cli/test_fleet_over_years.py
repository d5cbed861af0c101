"""A planner's ratings, retirements, costs and weather years, from the files to the terminal."""

import json
from pathlib import Path

import pytest

from ppmso.cases import load_case
from ppmso.compare import run
from ppmso.compare.results.best_effort import UnmetCap
from ppmso.models import evaluate

LOAD = "period,load_mw\n" + "".join(f"{week},{150 + week}\n" for week in range(1, 9))
HEADER = "unit,capacity_mw,duration,forced_outage_rate,marginal_cost,last_in_service\n"
UNITS = HEADER + "A,100,2,0.05,10,\nB,100,2,0.05,20,\nC,200,0,0.05,50,\n"
RETIRED = HEADER + "A,100,0,0.05,10,2\nB,100,2,0.05,20,\nC,200,0,0.05,50,\n"
STATION = "group,units,max_out\nStation,A+B,1\n"
START_COSTS = "task,start,cost\nA,1,900000000\nA,3,0\n"


def write(objective, settings="", **tables):
    folder = Path("fleet")
    folder.mkdir()
    calendar = 'period = "week"\nstart_date = 2027-01-04\n'
    (folder / "case.toml").write_text(f'objective = "{objective}"\n{calendar}{settings}')
    for name, text in {"units": UNITS, "load": LOAD, **tables}.items():
        (folder / f"{name}.csv").write_text(text)


def check(compare, flags="", **starts):
    rows = "".join(f"{task},{start}\n" for task, start in starts.items())
    Path("mine.csv").write_text(f"task,start\n{rows}")
    return compare(f"check fleet mine.csv {flags}")


def words(text):
    return " ".join(text.split())


def test_a_rating_lets_a_unit_have_its_overhaul_and_takes_its_mw_once(compare):
    write("ssr", ratings="unit,first,last,capacity_mw\nA,1 Jan,31 Mar,95\n")
    outcome = check(compare, "--json", A=1, B=3)
    reserves = [300 - 151, 300 - 152, 295 - 153, 295 - 154, *range(395 - 155, 395 - 159, -1)]
    assert outcome.exit_code == 0
    assert json.loads(outcome.stdout)["objective"] == sum(mw**2 for mw in reserves)


def test_a_retired_unit_leaves_its_stations_limit_to_the_others(compare):
    write("lole", units=RETIRED, groups=STATION)
    assert check(compare, B=5).exit_code == 0


def test_a_retirement_is_not_counted_as_maintenance(compare):
    write("production_cost", units=RETIRED.replace("B,100,2", "B,100,0"))
    cost = f"{168 * (2 * 1000 + 20 * (51 + 52) + 6 * 2000 + 50 * sum(range(53, 59))):,}"
    assert f"cost: {cost}, against {cost} with no maintenance." in words(check(compare).stdout)


def test_a_starts_cost_counts_in_the_total_cost_and_gets_one_note_elsewhere(compare):
    write("production_cost", by_start=START_COSTS)
    dispatch = check(compare, "--json", A=1, B=3)
    total = check(compare, "--json --objective total_cost", A=1, B=3)
    assert json.loads(dispatch.stdout)["objective"] == 4_203_360
    assert json.loads(total.stdout)["objective"] == 904_203_360
    assert words(dispatch.stderr).count("the cost of each start") == 1
    assert "the cost of each start" not in words(total.stderr)


def test_weather_years_are_averaged_and_never_added_up(compare):
    years = {1982: 150, 2010: 250}
    rows = [f"{year},{week},{mw}\n" for year, mw in years.items() for week in range(1, 9)]
    write("production_cost", load="weather,period,load_mw\n" + "".join(rows))
    mild = 2 * (2000 + 2500) + 2 * (1000 + 2500) + 4 * (1000 + 1000)
    harsh = 2 * (2000 + 7500) + 2 * (1000 + 7500) + 4 * (3000 + 2500)
    outcome = check(compare, "--json", A=1, B=3)
    assert json.loads(outcome.stdout)["objective"] == 168 * (mild + harsh) / 2

    Path("fleet/load.csv").write_text("period,1982,2010\n1,150,250\n2,150,250\n")
    refused = check(compare, A=1, B=1)
    assert (refused.exit_code, "a column weather" in words(refused.stderr)) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tables", "advice"),
    [
        (
            {"tasks": "task,unit,fixed_start,fixed_end,outage_mw\nSummer,A,1,8,5\n"},
            "If Summer is a lower rating and no work, move it to the table ratings.",
        ),
        (
            {
                "units": UNITS.replace("A,100,2", "A,100,0"),
                "tasks": "task,unit,fixed_start,fixed_end\nGone,A,1,8\n",
                "groups": STATION,
            },
            "If A has retired, give it a last_in_service in place of that outage.",
        ),
    ],
)
def test_an_outage_that_stands_for_something_else_is_pointed_to_its_own_column(
    compare, tables, advice
):
    write("ssr", **tables)
    outcome = compare("solve fleet --threads 1 --time-limit 10 --json")
    assert (outcome.exit_code, json.loads(outcome.stdout)["why_not"][-1]) == (3, advice)


@pytest.mark.slow
def test_a_retirement_that_leaves_the_reserve_short_is_named_by_its_week(compare):
    units = "unit,capacity_mw,duration,first_in_service,last_in_service\n"
    write("ssr", units=units + "A,100,0,,4\nB,100,0,6,\nC,120,0,,\nD,20,1,,\n")
    outcome = compare("solve fleet --threads 1 --time-limit 10 --json")
    cause = json.loads(outcome.stdout)["why_not"][0]
    assert (outcome.exit_code, "week 5 " in cause, "15 MW short" in cause) == (3, True, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("objective", "caps"), [("lole", ""), ("total_cost", "[caps]\nlole = 0.25\n")]
)
def test_a_risk_reaches_the_solvers_processes_as_an_objective_and_as_a_cap(
    compare, objective, caps
):
    write(objective, caps)
    outcome = compare("solve fleet --solver aco --threads 1 --time-limit 3 --json")
    assert (outcome.exit_code, len(json.loads(outcome.stdout)["schedule"])) == (0, 2)


@pytest.mark.slow
def test_a_sampled_objective_carries_its_error_to_the_summary_and_the_progress():
    case = load_case("3area", objective="eue")
    updates = []
    comparison = run(case, ["aco"], seeds=1, threads=1, time_limit=10, progress=updates.append)
    error = evaluate(case, comparison.schedule).error
    assert comparison.summaries[0].error == updates[-1].error == error > 0


@pytest.mark.parametrize(("bound", "ending"), [(0.5, "0.7 weeks."), (0.6, "come below 0.6.")])
def test_a_bound_that_only_repeats_an_impossible_cap_is_left_out(compare, bound, ending):
    write("ssr", "[caps]\nlole = 0.5\n")
    unmet = UnmetCap("lole", 0.5, least=0.7, bound=bound, impossible=True)
    assert unmet.describe(load_case("fleet")).endswith(ending)
