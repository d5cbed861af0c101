"""`compare simulate`."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from ....models import Case
from ....models.text import counted
from ...api import as_case
from ...results.figures import figure, with_error
from ...simulation import Indices, Simulation, simulate, year_spans
from ..console import note, say, say_json, say_list, say_prose, say_table
from ..display import LINE_SECONDS, say_title
from ..options import (
    PATH,
    case_argument,
    json_option,
    scheduler_option,
    seed_option,
    threads_option,
)

MOST_LISTED = 5  # periods and overruns
TABLE_WIDTH = 120


@click.command("simulate")
@case_argument
@click.argument("path", metavar="[SCHEDULE]", required=False, type=PATH)
@click.option(
    "--samples",
    type=int,
    metavar="N",
    help="Runs through the horizon.  [default: for an error of 1%, as far as some seconds allow]",
)
@seed_option
@threads_option
@scheduler_option
@click.option("--periods", is_flag=True, help="List every period and overrun, not just the worst.")
@json_option
def command(source: str, path: Path | None, periods: bool, as_json: bool, **settings: Any) -> None:
    """Run a plan hour by hour, with failures, repairs, stores, weather years and overruns.

    With no SCHEDULE, nothing is out but the known outages.
    """
    case = as_case(source)
    simulation = simulate(case, path, progress=_progress(), **settings)
    if as_json:
        say_json(_document(case, simulation))
        return
    say_title(case)
    plan = "the plan" if path else "no maintenance but the known outages"
    say_prose(
        f"{simulation.samples:,} runs with {plan}, against {simulation.basis} "
        f"(seed {simulation.seed}). Each ± is one standard error."
    )
    _say_risk(case, simulation, None if periods else MOST_LISTED)
    _say_overruns(case, simulation, None if periods else MOST_LISTED)


def _progress() -> Callable[[int], None]:
    last_line = time.monotonic()

    def tell(samples: int) -> None:
        nonlocal last_line
        if time.monotonic() > last_line + LINE_SECONDS:
            last_line = time.monotonic()
            note(f"{samples:,} runs so far.")

    return tell


def _say_risk(case: Case, simulation: Simulation, most: int | None) -> None:
    risk = simulation.risk
    if not risk.lole:
        bound = figure(min(3 / simulation.samples, 1), 2)
        say_prose(
            f"No run lost load. With 95% confidence, the chance that one does is below {bound}."
        )
        return
    periods = list(enumerate(simulation.by_period, 1))
    if most is not None:
        at_risk = [each for each in periods if each[1].lole]
        periods = sorted(sorted(at_risk, key=lambda each: -each[1].lole)[:most], key=lambda e: e[0])
    years = simulation.by_year if len(simulation.by_year) > 1 else {}
    groups: list[Mapping[str, Indices]] = [
        {"system": risk},
        {f"area {name}": own for name, own in simulation.by_area.items()},
        {f"year {year}": own for year, own in years.items()},
        {f"weather {name}": own for name, own in simulation.by_weather.items()},
        {f"{case.period_noun} {period}": own for period, own in periods},
    ]
    columns = {"lole": f"LOLE, {case.period_noun}s"}
    if risk.lole_days is not None:
        columns = {"lole_days": "LOLE, days"}
    if risk.lole_hours is not None:
        columns |= {"lole_hours": "LOLE, hours", "eue_mwh": "unserved MWh"}
        columns |= {"mean_event_hours": "event, hours", "longest_event_hours": "longest"}
    rows = []
    for group in filter(None, groups):
        rows += [[name, *(_cell(own, key) for key in columns)] for name, own in group.items()]
        rows.append([])
    say()
    say_table(["", *columns.values()], rows, width=TABLE_WIDTH)
    if len(periods) < case.periods:
        say_prose(f"Those are the riskiest {case.period_noun}s; --periods lists all.")
    if risk.events is not None:
        say_prose(
            f"An event is a run of hours with lost load. Expect {_cell(risk, 'events')} of them."
        )


def _cell(indices: Indices, name: str) -> str:
    return with_error(getattr(indices, name), getattr(indices.error, name))


def _say_overruns(case: Case, simulation: Simulation, most: int | None) -> None:
    overruns = simulation.overruns
    lines = []
    for each in overruns[:most]:
        chance = with_error(each.chance, each.error, 3)
        when = "" if each.alone else " if others are late too"
        lines.append(f"{case.task_by_name[each.task].label}, {chance}{when}: {each.violation}")
    if len(lines) < len(overruns):
        lines.append(f"and {counted(len(overruns) - len(lines), 'other')}; --periods lists all")
    if lines:
        say()
    elif any(task.overrun_chance and task.overrun for task in case.tasks):
        say("No overrun was found to break a rule.")
    say_list("The overruns that are likeliest to break a rule, with the chance of that:", lines)


def _document(case: Case, simulation: Simulation) -> dict[str, Any]:
    """The JSON of a simulation. Its `risk` has the keys of `compare check`'s, and the events."""

    def both(indices: Indices) -> dict[str, Any]:
        assert indices.error is not None
        return {"risk": indices.to_dict(), "risk_error": indices.error.to_dict()}

    whole, spans = both(simulation.risk), year_spans(case)
    periods = [both(each) for each in simulation.by_period]
    for side, key in enumerate(whole):
        whole[key] |= {
            "lole_unit": f"{case.period_noun}s in {case.periods}",
            "load_basis": simulation.basis,
            "lolp": [each[key]["lole"] for each in periods],
            "expected_short_mw": [each[side] for each in simulation.expected_short_mw],
        }
    return {
        "case": case.name,
        "samples": simulation.samples,
        "seed": simulation.seed,
        **whole,
        "by_area": [{"area": name, **both(own)} for name, own in simulation.by_area.items()],
        "by_year": [
            {
                "year": year,
                "first_period": spans[year][0],
                "last_period": spans[year][-1],
                **both(own),
            }
            for year, own in simulation.by_year.items()
        ],
        "by_weather": [
            {"weather": name, **both(own)} for name, own in simulation.by_weather.items()
        ],
        "by_period": [{"period": period, **own} for period, own in enumerate(periods, 1)],
        "overruns": [
            {
                "task": each.task,
                "chance": each.chance,
                "error": each.error,
                "alone": each.alone,
                "rule": each.violation.rule,
                "message": each.violation.message,
            }
            for each in simulation.overruns
        ],
    }
