"""What `solve`, `replan` and `check` show of one schedule, as text and as JSON."""

import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from rich.cells import cell_len

from ...models import Case, Violation
from ...models.text import counted
from ..report.gantt import GanttRow, task_rows
from ..report.summary import (
    cap_facts,
    caveat_sentence,
    full_links_sentence,
    mean_sentence,
    reserve_facts,
    scenario_sentence,
    service_sentences,
    total_sentence,
    weather_sentence,
)
from ..report.tables import TextTable, area_table, request_outcome, request_reason, year_table
from ..report.terminal import draw_gantt
from ..report.view import PeriodSum, ScheduleView
from ..results.best_effort import violations_json
from ..results.figures import amount
from .console import WIDTH, say, say_list, say_table

_WIDEST_CHART = 120
MOST_LISTED = 40  # of the shortened tasks, requests or broken rules; the report has them all


def say_consequences(view: ScheduleView, *, with_risk: bool = True) -> None:
    """Print what a planner reads first: reserve, risk and cost, and work that is lost or moved."""
    case, score = view.case, view.score
    if score is None:
        return
    for fact in reserve_facts(view, lambda index: f"in {case.name_periods([index + 1])}"):
        say(fact.sentence)
    for sentence in service_sentences(case):
        say(sentence)
    if with_risk:
        for line in _risk_and_money(view):
            say(line)
        _say_years(view)
    if case.links:
        say_text_table(area_table(view, with_risk=with_risk))

    rows = task_rows(view)
    lost = counted(score.cut, case.period_noun)
    say_list(f"Work lost to shortening and deferral: {lost}.", _first_few(list(_lost_work(rows))))
    if case.replan:
        _say_moves(rows, len(score.moved))
    if view.requests:
        _say_requests(view, rows)
    say_violations("Unavoidable, as they are past or under way:", view.unavoidable)


def say_violations(heading: str, violations: Iterable[Violation], most: int | None = None) -> None:
    """Print broken rules under a heading, or nothing if there are none."""
    lines = [f"{violation.rule}: {violation}" for violation in violations]
    say_list(heading, _first_few(lines, most or len(lines)))


def say_gantt(view: ScheduleView) -> None:
    """Print the Gantt chart, as wide as the terminal."""
    width = min(shutil.get_terminal_size().columns, _WIDEST_CHART)
    print(draw_gantt(view, width, sys.stdout.encoding or "utf-8"))


def say_risk_table(view: ScheduleView) -> None:
    """Print each period's reserve and risk, if the case has forced outage rates."""
    if view.score is None or view.risk is None:
        return
    risks = (replace(each, write="{:.6g}".format).written_periods for each in view.peak_risks)
    periods = map(str, range(1, view.case.periods + 1))
    rows = zip(periods, map(amount, view.score.reserve_mw), *risks, strict=True)
    headers = (view.case.period_noun, "reserve MW", "loss-of-load probability", "expected MW short")
    say_table(headers, rows)


def consequences_json(view: ScheduleView, *, with_risk: bool = True) -> dict[str, Any]:
    """The keys that `solve`, `replan` and `check` share."""
    document: dict[str, Any] = {"risk": None, "risk_error": None}
    if view.case.replan:
        document |= {"moved": None, "unavoidable": violations_json(view.unavoidable)}
    if view.score is None:
        return document
    if view.case.replan:
        document["moved"] = list(view.score.moved)
    if sets := view.reserves.tightest_sets:
        document["tightest_areas"] = [
            {"period": period, "areas": name, "margin_mw": float(margin)}
            for period, (name, margin) in enumerate(zip(sets.names, sets.margins, strict=True), 1)
        ]
    if view.requests:
        rows = [row for row in task_rows(view) if row.requested]
        document["requests"] = [_request_json(view, row) for row in rows]
    if with_risk:
        document |= _risk_and_money_json(view)
    return document


def _risk_and_money(view: ScheduleView) -> Iterator[str]:
    case, risk = view.case, view.risk
    if (risk or view.money) and mean_sentence(case):
        yield mean_sentence(case)
    for index in view.risk_indices:
        yield total_sentence(view, index)
    if risk:
        (lole,), (lolp, short) = view.lole, view.peak_risks
        lole = replace(lole, write="{:.6g}".format)
        yield (
            f"LOLE: {lole.written_total} {risk.lole_unit}, against {risk.basis}. With no "
            f"maintenance: {lole.written_baseline}.{weather_sentence(lole)}{caveat_sentence(view)}"
        )
        lolp, short = (replace(each, write="{:.4g}".format) for each in (lolp, short))
        peak = risk.lolp.index(max(risk.lolp))
        highest = f"{lolp.written_periods[peak]}, in {case.name_periods([peak + 1])}"
        yield f"Highest loss-of-load probability: {highest}."
        mean = short.written(short.total / case.periods, short.error / case.periods)
        most = short.written_periods[short.by_period.index(max(short.by_period))]
        yield f"Expected MW short at the peak: {mean} on average, {most} at most."
    for money in view.money:
        yield total_sentence(view, money)
    if view.full_links:
        yield full_links_sentence(view)
    if view.scenario_risk:
        yield scenario_sentence(view)
    yield from (fact.sentence for fact in cap_facts(view))


def _say_years(view: ScheduleView) -> None:
    """Print the risk and then the money of each calendar year, if the case spans several."""
    for sums in (view.risks, view.money):
        if sums and view.case.calendar_years:
            say_text_table(year_table(view, sums, worst=False))


def say_text_table(table: TextTable) -> None:
    """Print a table of the report, as wide as its figures need."""
    width = sum(1 + max(map(cell_len, [each.heading, *each.cells])) for each in table.columns)
    say()
    words = [at for at, each in enumerate(table.columns) if each.kind != "figure"]
    say_table(table.headings, table.rows, width=max(width, WIDTH), text_columns=words)


def _risk_and_money_json(view: ScheduleView) -> dict[str, Any]:
    """The figures with the schedule, and under `no_maintenance` the same without it."""
    document: dict[str, Any] = {}
    baseline: dict[str, Any] = {}
    if view.risk and view.risk_before_maintenance:
        document["risk"] = view.risk.to_dict()
        baseline["risk"] = view.risk_before_maintenance.to_dict()
        document["risk_error"] = view.risk.error_dict()
        baseline["risk_error"] = view.risk_before_maintenance.error_dict()
        if view.risk.by_area:
            document["by_area"] = [
                {"area": area, "risk": risk.to_dict(), "risk_error": risk.error_dict()}
                for area, risk in view.risk.by_area.items()
            ]
    for money in view.money:
        document[money.key] = money.total
        baseline[money.key] = money.baseline_total
    if baseline:
        document["no_maintenance"] = baseline
    sums = [*view.risk_totals, *view.money]
    document |= _weather_json(view.case, sums)
    if view.case.calendar_years:
        document["by_year"] = [
            _year_json(view.case, year, periods, sums)
            for year, periods in view.case.calendar_years.items()
        ]
    if view.full_links:
        document["full_link_hours"] = {each.key: each.by_period for each in view.full_links}
    if view.case.caps:
        document["caps"] = [
            {
                "measure": use.cap.measure.name,
                "year": use.cap.year,
                "value": float(use.value),
                "limit": float(use.cap.limit),
                "error": use.error or None,
                "kept": use.is_kept,
            }
            for use in view.caps
        ]
    if view.scenario_risk:
        document["scenario_risk"] = {
            "mean": list(view.scenario_risk.means),
            "quantile": list(view.scenario_risk.quantiles),
        }
    return document


def _year_json(case: Case, year: int, periods: range, sums: list[PeriodSum]) -> dict[str, Any]:
    sums = [each.during(periods) for each in sums]
    document = {"year": year, "first_period": periods[0], "last_period": periods[-1]}
    return document | _totals_json(sums) | _weather_json(case, sums)


def _weather_json(case: Case, sums: list[PeriodSum]) -> dict[str, Any]:
    """Each sum that depends on the weather, in each weather year and in its worst."""
    if not case.weather:
        return {}
    sums = [each for each in sums if each.by_weather]
    rows = [
        {"weather": name, **_totals_json([each.by_weather[name] for each in sums])}
        for name in case.weather
    ]
    worst = {}
    for each in sums:
        year = each.worst_weather or case.weather[0]
        worst[each.key] = {"weather": year, "value": each.by_weather[year].total}
    return {"by_weather": rows, "worst_weather": worst}


def _totals_json(sums: list[PeriodSum]) -> dict[str, Any]:
    totals: dict[str, Any] = {each.key: each.total for each in sums}
    if errors := {each.key: each.error for each in sums if each.errors}:
        totals["risk_error"] = errors
    return totals


def _lost_work(rows: Iterable[GanttRow]) -> Iterator[str]:
    for row in rows:
        due = counted(row.task.duration, row.case.period_noun)
        if row.deferred:
            yield f"deferred: {row.task.label}, {due}"
        elif row.shortened:
            yield f"shortened: {row.task.label}, from {due} to {row.task.duration - row.cut}"


def _say_moves(rows: Iterable[GanttRow], moves: int) -> None:
    """Print each difference from the previous plan."""
    if moves:
        say(f"Moved {counted(moves, 'task')}.")
    else:
        say("Nothing moved.")
    for row in rows:
        case, task = row.case, row.task
        assert case.replan is not None
        old = case.replan.previous.by_task.get(task.name)
        if old is None:
            say(f"- new: {task.label}, {_where(case, row.periods)}")
        elif old.periods != row.periods:
            change = "same start, new duration"
            if row.moved_from:
                change = "moved"
            periods = f"{_where(case, old.periods)} -> {_where(case, row.periods)}"
            say(f"- {change}: {task.label}, {periods}")


def _say_requests(view: ScheduleView, rows: Sequence[GanttRow]) -> None:
    """Print the requests that were moved, and then those that were granted."""
    case = view.case
    moved, granted = [], []
    for row in rows:
        if row.request_granted:
            asked = f", asked for {row.requested_day}" if row.requested_day else ""
            granted.append(f"granted: {row.task.label}, {_where(case, row.periods)}{asked}")
        elif row.requested:
            asked = row.requested_day or case.name_periods([row.requested.start])
            outcome = f"asked for {asked}: {request_outcome(row)}"
            moved.append(f"moved: {row.task.label}, {outcome}. {request_reason(view, row)}")
    heading = f"Requests: {len(granted):,} granted, {len(moved):,} moved."
    say_list(heading, _first_few(moved) + _first_few(granted))


def _request_json(view: ScheduleView, row: GanttRow) -> dict[str, Any]:
    assert row.outage is not None
    return {
        "task": row.task.name,
        "unit": row.task.unit,
        "requested_start": row.task.requested_start,
        "requested_date": row.requested_day or None,
        "start": row.outage.start,
        "granted": row.request_granted,
        "reason": request_reason(view, row),
        "obstacles": violations_json(view.in_the_way.get(row.task.name, ())),
    }


def _where(case: Case, periods: range) -> str:
    if not periods:
        return "deferred"
    return case.name_periods(periods)


def _first_few(items: list[str], most: int = MOST_LISTED) -> list[str]:
    if len(items) <= most:
        return items
    return [*items[:most], f"and {len(items) - most:,} more, listed in the report"]
