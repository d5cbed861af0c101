"""The tables of a plan and of its solvers, as text for the page and for the terminal."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple, SupportsFloat

from ...models import Case, Link, Result, Unit
from ...models.text import counted
from ..infeasibility.requests import FACTS
from ..registry import ENGINES
from ..results.comparison import PRECHECK, START, Comparison, SolverSummary, distance
from ..results.figures import (
    Notation,
    amount,
    amount_range,
    chance,
    change_summary,
    gap_basis,
    moment,
    money,
    percent,
    sentence_case,
    shift,
    shown_gap,
    stretch,
)
from .gantt import GanttRow
from .margins import margins_by_area
from .view import LOLP, PeriodSum, ScheduleView

# How the page sets a column. A "fixed" one is never wrapped, and a "stretch" only between dates.
Setting = Literal["name", "figure", "fixed", "stretch", "prose"]


class TextColumn(NamedTuple):
    """A heading and the cells under it."""

    heading: str
    kind: Setting
    cells: list[str]


class TextTable:
    """Columns of equal length. Those that have nothing to say are left out."""

    def __init__(self, columns: Iterable[TextColumn]) -> None:
        self.columns = [column for column in columns if any(column.cells)]

    @property
    def headings(self) -> tuple[str, ...]:
        """The heading of each column."""
        return tuple(column.heading for column in self.columns)

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """The cells, row by row."""
        return list(zip(*(column.cells for column in self.columns), strict=True))


def schedule_table(case: Case, rows: Sequence[GanttRow]) -> TextTable:
    """Every task, with its dates, its window and what is special about it."""
    date_setting: Setting = "figure"
    if case.start_date:
        date_setting = "fixed"
    areas = [_place(case.asset_by_name[row.task.unit]) for row in rows]
    remarks = [dict(row.task.remarks) for row in rows]
    titles = dict.fromkeys(title for each in remarks for title in each)
    return TextTable(
        [
            *_identity(case, rows),
            TextColumn("Start", date_setting, list(map(_start, rows))),
            TextColumn("End", date_setting, list(map(_end, rows))),
            TextColumn(_periods_heading(case), "figure", [str(len(row.periods)) for row in rows]),
            TextColumn("Cost", "figure", list(map(_cost, rows))),
            TextColumn("Area", "name", areas),
            TextColumn("Window", "stretch", [stretch(case, row.window.periods) for row in rows]),
            TextColumn("Notes", "prose", [", ".join(_notes(row)) for row in rows]),
            *(
                TextColumn(name, "name", [each.get(name, "") for each in remarks])
                for name in titles
            ),
        ]
    )


def asset_tables(case: Case) -> dict[str, TextTable]:
    """The assets that are more than a fixed number of MW, in up to two tables, by their titles."""
    special = [asset for asset in case.asset_by_name.values() if _particulars(asset)]
    varying = [unit for unit in case.units if unit.name in case.varying_ratings]
    kinds: dict[str, Sequence[Unit | Link]] = {
        "Links, stores and limited units": special,
        "Ratings and dates of service": [unit for unit in varying if not _particulars(unit)],
    }
    return {title: _asset_table(case, assets) for title, assets in kinds.items() if assets}


def _asset_table(case: Case, assets: Sequence[Unit | Link]) -> TextTable:
    ratings, services = [], []
    for asset in assets:
        service = case.service(asset.name)
        stretches = case.rated_stretches(asset.name)
        in_service = [mw for periods, mw in stretches if periods.start in service]
        ratings.append(amount_range(in_service or [Fraction(0)]))
        services.append("" if len(service) == case.periods else stretch(case, service))
    return TextTable(
        [
            TextColumn("Name", "name", [asset.name for asset in assets]),
            TextColumn("Area", "name", list(map(_place, assets))),
            TextColumn("MW", "figure", ratings),
            TextColumn("In service", "stretch", services),
            TextColumn("Notes", "prose", [", ".join(_particulars(asset)) for asset in assets]),
        ]
    )


def area_table(view: ScheduleView, *, with_risk: bool = True) -> TextTable:
    """Each linked area's least margin over the reserve that it needs, and its risks."""
    reserves = view.reserves.by_area[1:]
    margins = [each.margins[each.tightest] for each in reserves]
    names = [each.area or "" for each in reserves]
    columns = [TextColumn("Area", "name", names), _figures("Least margin (MW)", amount, margins)]
    if with_risk and view.area_risks:
        for risks in zip(*(view.area_risks[name] for name in names), strict=True):
            totals = [risk.written_total for risk in risks]
            columns.append(TextColumn(risks[0].heading, "figure", totals))
    return TextTable(columns)


def year_table(view: ScheduleView, sums: Sequence[PeriodSum], *, worst: bool = True) -> TextTable:
    """Some sums in each calendar year, with their caps and, if wanted, their worst weather."""
    case, caps = view.case, dict(view.case.caps)
    names = [str(year) for year in case.calendar_years]
    lengths = [str(len(periods)) for periods in case.calendar_years.values()]
    columns = [
        TextColumn("Year", "fixed", [*names, "Cap"]),
        TextColumn(_periods_heading(case), "figure", [*lengths, ""]),
    ]
    for figures in sums:
        years = list(map(figures.during, case.calendar_years.values()))
        cap = figures.write(float(caps[figures.objective])) if figures.objective in caps else ""
        totals = [year.written_total for year in years]
        columns.append(TextColumn(figures.heading, "figure", [*totals, cap]))
        if worst:
            cells = list(map(_in_worst_weather, years))
            columns.append(TextColumn("in the worst weather", "figure", [*cells, ""]))
    if not any(figures.objective in caps for figures in sums):
        columns = [column._replace(cells=column.cells[:-1]) for column in columns]
    return TextTable(columns)


def lost_work_table(case: Case, rows: Sequence[GanttRow]) -> TextTable:
    """The tasks that are shortened or deferred."""
    rows = [row for row in rows if row.cut]
    due = [str(row.task.duration) for row in rows]
    given = [str(row.task.duration - row.cut) for row in rows]
    return TextTable(
        [
            *_identity(case, rows),
            TextColumn("Decision", "fixed", list(map(_decision, rows))),
            TextColumn(f"{_periods_heading(case)} due", "figure", due),
            TextColumn(f"{_periods_heading(case)} given", "figure", given),
            TextColumn("Lost", "figure", [str(row.cut) for row in rows]),
        ]
    )


def move_table(case: Case, rows: Sequence[GanttRow]) -> TextTable:
    """The tasks that a replan has moved."""
    was, now, changes = [], [], []
    for row in rows:
        if row.moved_from and row.outage:
            was.append(placing(case, row.moved_from.periods))
            now.append(placing(case, row.periods))
            changes.append(change_summary(case, row.moved_from, row.outage))
    return TextTable(
        [
            *_identity(case, [row for row in rows if row.moved_from]),
            TextColumn("Was", "stretch", was),
            TextColumn("Now", "stretch", now),
            TextColumn("Change", "prose", changes),
        ]
    )


def request_table(view: ScheduleView, rows: Sequence[GanttRow]) -> TextTable:
    """The tasks whose owners asked for a start, those that did not get it first."""
    case = view.case
    rows = sorted((row for row in rows if row.requested), key=lambda row: row.request_granted)
    return TextTable(
        [
            *_identity(case, rows),
            TextColumn("Requested", "stretch", list(map(_request, rows))),
            TextColumn("Planned", "stretch", [placing(case, row.periods) for row in rows]),
            TextColumn("Outcome", "name", list(map(request_outcome, rows))),
            TextColumn("Why", "prose", [request_reason(view, row) for row in rows]),
        ]
    )


def request_outcome(row: GanttRow) -> str:
    """What became of a request: "granted", "deferred", or such as "2 weeks later"."""
    if row.deferred:
        return "deferred"
    if row.request_granted and row.requested_day:
        return f"granted, from the start of that {row.case.period_noun}"
    if row.request_granted:
        return "granted"
    return shift(row.case, row.periods.start - row.requested.start)


def request_reason(view: ScheduleView, row: GanttRow) -> str:
    """What stands in the way of a request that was moved. A granted one has no reason."""
    if row.request_granted:
        return ""
    broken = view.in_the_way[row.task.name]
    if broken and broken[0].rule == "past":
        return "That date has passed."
    if broken and broken[0].rule in FACTS:
        return f"{sentence_case(broken[0].message)}."
    if broken:
        return f"At that date, {'; '.join(map(str, broken))}."
    planned = view.case.planned(row.task)
    if planned and not row.moved_from:
        return "No rule stands in the way, but the replan would have to move one more task."
    if row.deferred:
        return "No rule stands in the way, only the objective, which prefers to defer it."
    return "No rule stands in the way, only the objective."


def period_table(view: ScheduleView) -> TextTable:
    """Each period's load, reserve, risk and money, as far as the case has them."""
    case = view.case
    periods = range(1, case.periods + 1)
    columns = [
        TextColumn(case.period_noun.capitalize(), "figure", list(map(str, periods))),
        TextColumn("Begins", "fixed", [str(case.first_day(period) or "") for period in periods]),
    ]
    if case.has_load:
        reserve = view.reserves.by_area[0]
        columns.append(_figures("Load (MW)", amount, case.load_mw))
        if any(reserve.known):
            columns.append(_figures("Known outages (MW)", amount, reserve.known))
        columns += [
            _figures("Out for maintenance (MW)", amount, reserve.maintenance),
            _figures("Reserve (MW)", amount, reserve.left),
            _figures("Required (MW)", amount, reserve.required),
        ]
    if case.has_load and view.schedule is not None:
        margins = margins_by_area(view, quick=True)[0]
        heading = "Margin left" + (", caps aside" if case.links and case.caps else "")
        columns.append(_figures(f"{heading} (MW)", amount, [each.mw for each in margins]))
    if sets := view.reserves.tightest_sets:
        columns.append(TextColumn("Tightest areas", "name", sets.names))
        columns.append(_figures("Their margin (MW)", amount, sets.margins))
    for index in (*view.peak_risks, *view.risk_indices, *view.money):
        heading = "LOLP" if index.name == LOLP else index.heading
        columns.append(TextColumn(heading, "figure", index.written_periods))
    if view.scenario_risk:
        columns.append(_figures("Mean risk", chance, view.scenario_risk.means))
        columns.append(_figures("Risk at the quantile", chance, view.scenario_risk.quantiles))
    return TextTable(columns)


def _figures(
    heading: str, write: Callable[[float], str], values: Iterable[SupportsFloat]
) -> TextColumn:
    return TextColumn(heading, "figure", [write(float(value)) for value in values])


def _identity(case: Case, rows: Sequence[GanttRow]) -> list[TextColumn]:
    """The columns that say which task a row is about."""
    columns = [
        TextColumn("Unit", "name", [row.task.unit for row in rows]),
        TextColumn("Task", "name", [row.own_name for row in rows]),
    ]
    if case.has_load:
        columns.append(TextColumn("MW out", "figure", [row.size for row in rows]))
    return columns


def _place(asset: Unit | Link) -> str:
    if isinstance(asset, Link):
        return f"{asset.from_area} to {asset.to_area}"
    return asset.area or ""


def _particulars(asset: Unit | Link) -> list[str]:
    """What sets a link, a store or a limited unit apart from a plain unit."""
    if isinstance(asset, Link):
        forwards, back = asset.limits(asset.capacity_mw)
        return ["link"] if back == forwards else [f"link, {amount(back)} MW back"]
    notes = []
    if asset.energy_mwh is not None:
        notes.append(f"store of {amount(asset.energy_mwh)} MWh")
        notes.append(f"efficiency {amount(100 * asset.efficiency)}%")
    if asset.period_energy_mwh is not None:
        notes.append(f"at most {amount(asset.period_energy_mwh)} MWh in a period")
    if asset.most_firm_mw is not None:
        notes.append(f"counts for {amount(asset.firm(asset.capacity_mw))} MW in the reserve")
    return notes


def _in_worst_weather(figures: PeriodSum) -> str:
    year = figures.worst_weather
    return f"{figures.by_weather[year].written_total} ({year})" if year else ""


def _cost(row: GanttRow) -> str:
    if row.deferred or not (row.task.cost or row.task.start_costs):
        return ""
    return money(float(row.task.cost_at(row.periods.start)))


def _periods_heading(case: Case) -> str:
    return f"{case.period_noun.capitalize()}s"


def _request(row: GanttRow) -> str:
    return row.requested_day or stretch(row.case, row.requested)


def _start(row: GanttRow) -> str:
    return "-" if row.deferred else moment(row.case, row.periods.start)


def _end(row: GanttRow) -> str:
    return "-" if row.deferred else str(row.case.last_day(row.periods[-1]) or row.periods[-1])


def _decision(row: GanttRow) -> str:
    return "deferred" if row.deferred else "shortened"


def _notes(row: GanttRow) -> list[str]:
    """In words, all that the colour and shape of a bar say."""
    case, task = row.case, row.task
    broken_rules = dict.fromkeys(violation.rule for violation in row.violations)
    applies = {
        "deferred": row.deferred,
        f"shortened from {counted(task.duration, case.period_noun)}": row.shortened,
        "fixed": task.fixed_start is not None,
        "already started": case.started(task),
        "moved": row.moved_from,
        "new": case.replan and not case.planned(task),
        "partial outage": row.partial,
        "as requested": row.request_granted,
        "not as requested": row.requested and not row.request_granted,
        f"breaks a rule ({', '.join(broken_rules)})": broken_rules,
    }
    return [note for note in applies if applies[note]]


def placing(case: Case, periods: range) -> str:
    """When an outage is, or that it is deferred."""
    if not periods:
        return "deferred"
    return stretch(case, periods)


# The solvers side by side


class _Method(NamedTuple):
    """What a solver is, for a narrow column and for a wide one."""

    short: str
    long: str


_METHODS = {
    "aco-mmas": _Method("the paper's method", "the paper's method: Foong et al. (2007)"),
    "aco-eas": _Method("the paper's other", "the elitist ant colony of Foong et al. (2007)"),
    "aco": _Method("our ant colony", "an ant colony with annealing and beam search"),
    "greedy": _Method("greedy placing", "places one task after another"),
    "anneal": _Method("annealing", "simulated annealing"),
    "dp": _Method("dynamic programme", "a dynamic programme over the periods"),
    "mip": _Method("MIP", "a mixed-integer programme"),
    "cp": _Method("CP-SAT", "a constraint programme, solved by CP-SAT"),
    START: _Method("your schedule", "the schedule that you gave to begin from"),
    PRECHECK: _Method("quick checks", "the checks that are made before any solver runs"),
}
_NOT_ITS_OWN = "none better"  # than the schedule that it was handed


class SolverRow(NamedTuple):
    """One solver's cells. Those that its kind of solver does not have are empty.

    A row shows only what its solver did itself. A heuristic is there to find schedules, so its row
    has those, measured against the optimum or the best bound. An exact solver is there to prove,
    so its row has its bound, measured against the best schedule.
    """

    solver: str
    method: _Method
    exact: bool
    runs: int
    outcome: str
    best: str
    mean: str
    worst: str
    bound: str
    gap: str
    seconds: float


def solver_rows(comparison: Comparison, **writing: int) -> list[SolverRow]:
    """A row for each solver, over its seeds. The keywords are those of `Notation`."""
    bests = [summary.best for summary in comparison.summaries]
    notation = Notation(comparison.case, bests, comparison.bound, **writing)
    return [_row(comparison, summary, notation) for summary in comparison.summaries]


def solver_table(comparison: Comparison) -> TextTable:
    """The table of the page."""
    rows = solver_rows(comparison)
    columns = [
        TextColumn("Solver", "name", [row.solver for row in rows]),
        TextColumn("What it is", "prose", [row.method.long for row in rows]),
        TextColumn("Result", "fixed", [row.outcome for row in rows]),
        TextColumn("Best it found", "figure", [row.best for row in rows]),
    ]
    if any(row.runs > 1 for row in rows):
        columns += [
            TextColumn("Runs", "figure", [str(row.runs) for row in rows]),
            TextColumn("Mean", "figure", [row.mean for row in rows]),
            TextColumn("Worst", "figure", [row.worst for row in rows]),
        ]
    columns += [
        TextColumn("Its own bound", "figure", [row.bound for row in rows]),
        TextColumn(gap_heading(comparison).capitalize(), "figure", [row.gap for row in rows]),
        TextColumn("Seconds a run", "figure", [f"{row.seconds:,.1f}" for row in rows]),
    ]
    return TextTable(columns)


def gap_heading(comparison: Comparison) -> str:
    """What the rows' gaps are measured against."""
    return "off optimum" if comparison.proven else "gap"


def solver_messages(comparison: Comparison) -> list[tuple[str, str]]:
    """Each solver's name with each of its distinct messages."""
    said = Counter((each.solver, each.message) for each in comparison.results if each.message)
    messages = []
    for (solver, text), runs in said.items():
        if runs > 1:
            text += f" ({runs} runs)"
        messages.append((solver, text))
    return messages


def solver_footnotes(comparison: Comparison) -> list[str]:
    """What a ± is, and what a gap is where there is no optimum to measure the rows against."""
    notes = []
    if comparison.best_error:
        notes.append("The scores are sampled, and each ± is one standard error.")
    if not (comparison.gap is None or comparison.proven or comparison.contradictions):
        basis = gap_basis(comparison.case)
        notes.append(
            f"A gap is how far a schedule may still be from the optimum, as a share {basis}."
        )
    return notes


def _row(comparison: Comparison, summary: SolverSummary, notation: Notation) -> SolverRow:
    results = [result for result in comparison.results if result.solver == summary.solver]
    exact = summary.exact or summary.solver == PRECHECK
    best = _NOT_ITS_OWN if summary.inherited else notation.score(summary.best, summary.error)
    mean = worst = bound = ""
    if exact:
        bound = notation.bound(summary.bound)
    elif not summary.inherited:
        mean, worst = notation.score(summary.mean), notation.score(summary.worst)
    return SolverRow(
        summary.solver,
        _method(comparison, results[0]),
        exact,
        summary.runs,
        _outcome(comparison, summary, results[0]),
        best,
        mean,
        worst,
        bound,
        _gap(comparison, summary),
        summary.seconds,
    )


def _method(comparison: Comparison, result: Result) -> _Method:
    """What a solver is, with the engine that it used, and `dp` if that may have helped it."""
    short, long = _METHODS.get(result.solver, _Method("", ""))
    if result.solver == "mip":
        engine = result.parameters.get("engine", "highs").replace("highs", "HiGHS")
        short, long = f"{short} ({engine})", f"{long}, solved by {engine}"
    may_call_dp = "dp" not in comparison.provers and not comparison.independent
    is_auto = result.parameters.get("formulation") == "auto"
    if result.solver in ENGINES and may_call_dp and is_auto and result.proven_by != result.solver:
        return _Method(f"{short} + dp", f"{long}, with the dynamic programme's help")
    return _Method(short, long)


def _outcome(comparison: Comparison, summary: SolverSummary, result: Result) -> str:
    """What a solver came to, in a word or two."""
    status = summary.status
    if status == "optimal" and result.proven_by == "dp" and summary.solver != "dp":
        return "proved by dp"
    if status == "optimal":
        return "proved optimal"
    if status not in ("feasible", "unknown", "stopped"):
        return status
    if result.ending == "interrupted":
        return "interrupted"
    if status == "stopped" and not (comparison.confirming and summary.solver in ENGINES):
        return "stopped early"
    if summary.exact:
        return "no proof"
    return "no schedule" if status == "unknown" else status


def _gap(comparison: Comparison, summary: SolverSummary) -> str:
    """How far a solver's own work leaves it from a proof. A contradiction voids every gap."""
    case, best = comparison.case, comparison.best
    own = summary.bound if summary.exact else summary.best
    if own is None or best is None or comparison.contradictions or not comparison.settled:
        return percent(None)
    if not summary.exact and (summary.gap is None or summary.inherited):
        return percent(None)
    if comparison.proven:
        return distance(case, own, best)
    if summary.exact:
        return percent(shown_gap(case, best, own))
    return percent(shown_gap(case, own, comparison.bound))
