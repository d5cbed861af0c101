"""The report's tables, as text."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...models import Case, Outage
from ...models.risk import has_outage_rates
from ...models.text import counted
from ..results.comparison import Comparison
from ..results.verdict import figure, percent
from .gantt import Row
from .plan import Plan
from .wording import amount, chance, moment, stretch

_STATUS_MEANINGS = {
    "stopped": "Stopped: the run was ended because another solver had the proof.",
    "declined": "Declined: the solver cannot take this case.",
    "unknown": "Unknown: the solver found no schedule, and did not show that none exists.",
}


class Column(NamedTuple):
    heading: str
    kind: str  # how the page sets it: "name", "figure", "fixed" (never wrapped) or "prose"
    cells: list[str]


class Table(NamedTuple):
    columns: list[Column]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


def schedule_table(case: Case, rows: Sequence[Row]) -> Table:
    outages = [row.bar.periods if row.bar else range(0) for row in rows]
    edge = "fixed" if case.start_date else "figure"
    return _table(
        *_identity(rows),
        Column(
            "Start", edge, [moment(case, periods[0]) if periods else "-" for periods in outages]
        ),
        Column(
            "End",
            edge,
            [str(case.last_day(each[-1]) or each[-1]) if each else "-" for each in outages],
        ),
        Column(
            f"{case.period_noun.capitalize()}s",
            "figure",
            [str(len(periods)) for periods in outages],
        ),
        Column("Area", "name", [case.unit_by_name[row.task.unit].area or "" for row in rows]),
        Column("Window", "fixed", [stretch(case, case.window(row.task)) for row in rows]),
        Column("Notes", "prose", [", ".join(_notes(row)) for row in rows]),
    )


def _notes(row: Row) -> list[str]:
    """In words, all that the colour and shape of a bar say."""
    holds = {
        "deferred": row.deferred,
        f"shortened from {counted(row.task.duration, row.case.period_noun)}": row.shortened,
        "fixed": row.task.fixed_start,
        "already started": row.case.started(row.task),
        "moved": row.moved_from,
        "new": row.case.replan and not row.case.planned(row.task),
        "partial outage": row.partial,
    }
    return [note for note, true in holds.items() if true]


def cut_table(case: Case, rows: Sequence[Row]) -> Table:
    cut = [row for row in rows if row.deferred or row.shortened]
    given = [len(row.bar.periods) if row.bar else 0 for row in cut]
    noun = f"{case.period_noun.capitalize()}s"
    return _table(
        *_identity(cut),
        Column("Decision", "fixed", ["deferred" if row.deferred else "shortened" for row in cut]),
        Column(f"{noun} due", "figure", [str(row.task.duration) for row in cut]),
        Column(f"{noun} given", "figure", list(map(str, given))),
        Column(
            "Cut",
            "figure",
            [str(row.task.duration - left) for row, left in zip(cut, given, strict=True)],
        ),
    )


def move_table(case: Case, rows: Sequence[Row]) -> Table:
    moves = [(row, row.moved_from, row.outage) for row in rows if row.moved_from and row.outage]
    return _table(
        *_identity([row for row, _, _ in moves]),
        Column("Was", "fixed", [_placing(case, old) for _, old, _ in moves]),
        Column("Now", "fixed", [_placing(case, new) for _, _, new in moves]),
        Column("Change", "prose", [_change(case, old, new) for _, old, new in moves]),
    )


def period_table(plan: Plan) -> Table:
    case, reserve, periods = plan.case, plan.reserves[0], range(1, plan.case.periods + 1)
    out = [
        spare - left for spare, left in zip(reserve.before_maintenance, reserve.left, strict=True)
    ]
    megawatts = {
        "Load": case.load_mw,
        "Out": out,
        "Reserve": reserve.left,
        "Required": reserve.required,
    }
    columns = [
        Column(case.period_noun.capitalize(), "figure", list(map(str, periods))),
        Column("Begins", "fixed", [str(case.first_day(period) or "") for period in periods]),
        *(
            Column(f"{name} (MW)", "figure", list(map(amount, values)))
            for name, values in megawatts.items()
        ),
    ]
    if has_outage_rates(case):
        columns.append(Column("LOLP", "figure", list(map(chance, plan.risk.lolp))))
        columns.append(
            Column("Expected MW short", "figure", list(map(chance, plan.risk.expected_short_mw)))
        )
    return _table(*columns)


def solver_table(comparison: Comparison) -> Table:
    summaries = comparison.summaries
    warm = {result.solver for result in comparison.results if result.warm_start}
    several = any(each.runs > 1 for each in summaries)
    return _table(
        Column("Solver", "name", [each.solver for each in summaries]),
        Column("Status", "fixed", [each.status for each in summaries]),
        Column("Runs", "figure", [str(each.runs) for each in summaries]),
        Column("Best", "figure", [figure(each.best) for each in summaries]),
        Column("Mean", "figure", [figure(each.mean) for each in summaries if several]),
        Column("Worst", "figure", [figure(each.worst) for each in summaries if several]),
        Column("Own bound", "figure", [figure(each.bound) for each in summaries]),
        Column(
            "Gap",
            "figure",
            [percent(None if comparison.contradictions else each.gap) for each in summaries],
        ),
        Column("Seconds a run", "figure", [f"{each.seconds:,.1f}" for each in summaries]),
        Column(
            "Warm start", "fixed", ["yes" if each.solver in warm else "no" for each in summaries]
        ),
    )


def solver_messages(comparison: Comparison) -> list[tuple[str, str]]:
    """Each solver's distinct messages."""
    said = Counter(
        (result.solver, result.message) for result in comparison.results if result.message
    )
    return [
        (solver, text + (f" ({runs} runs)" if runs > 1 else ""))
        for (solver, text), runs in said.items()
    ]


def solver_footnotes(comparison: Comparison) -> list[str]:
    statuses = {summary.status for summary in comparison.summaries}
    footnotes = []
    if comparison.gap is not None:
        footnotes.append(
            "The gap runs from a solver's best schedule to the best bound of any solver."
        )
    if any(result.warm_start for result in comparison.results):
        footnotes.append(
            "A warm start is a schedule handed to an exact solver, so its best need not be its own find."
        )
    return footnotes + [
        meaning for status, meaning in _STATUS_MEANINGS.items() if status in statuses
    ]


def _table(*columns: Column) -> Table:
    """Leave out the columns that have nothing to say."""
    return Table([column for column in columns if any(column.cells)])


def _identity(rows: Sequence[Row]) -> Iterable[Column]:
    yield Column("Unit", "name", [row.task.unit for row in rows])
    yield Column(
        "Task", "name", ["" if row.task.name == row.task.unit else row.task.name for row in rows]
    )
    yield Column("MW out", "figure", [row.size for row in rows])


def _placing(case: Case, outage: Outage) -> str:
    return stretch(case, outage.periods) if outage.periods else "deferred"


def _change(case: Case, old: Outage, new: Outage) -> str:
    if old.start is None or new.start is None:
        return "deferred" if new.start is None else "brought back"
    changes = [
        (new.start - old.start, "later", "earlier"),
        (new.duration - old.duration, "longer", "shorter"),
    ]
    return ", ".join(
        f"{counted(abs(by), case.period_noun)} {more if by > 0 else less}"
        for by, more, less in changes
        if by
    )
