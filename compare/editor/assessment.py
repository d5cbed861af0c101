"""A plan's consequences as the page shows them: its bars, broken rules, objective and charts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from ...models import Case, Evaluation, Violation
from ...models.text import counted
from ..report import gantt
from ..report.summary import schedule_facts
from ..report.view import ScheduleView
from ..report.wording import one_line, sentence_case
from ..results.figures import Notation, broken_rules, gap_basis, percent
from .layout import Document, span_document
from .panels import broken_spans, limit_panels, outlook_panels
from .reference import Reference, amount_and_share, loss

MOST_BREACHES = 200  # to list in words; all are marked on the charts


def assessment_document(
    view: ScheduleView, starting: ScheduleView, reference: Reference | None
) -> Document:
    """The page's `Assessment`: all that is quick enough to follow a drag.

    Args:
        view: The plan, with its evaluation.
        starting: The same for the starting plan.
        reference: The best plan and bound, if any is known.
    """
    assert view.score is not None and starting.score is not None
    breaches = list(_breaches(view.violations))
    position = {name: index for index, name in enumerate(view.case.task_by_name)}
    return {
        "bars": list(map(_bar_document, gantt.task_rows(view))),
        "brokenRules": broken_rules(view.violations) if view.violations else None,
        "unlisted": sum(map(len, breaches[MOST_BREACHES:])),
        "breaches": [
            _breach_document(view.case, breach, position) for breach in breaches[:MOST_BREACHES]
        ],
        "broken": broken_spans(view.violations),
        "score": _score_document(view.case, view.score, starting.score, reference),
        "panels": limit_panels(view, starting),
    }


def outlook_document(view: ScheduleView, starting: ScheduleView) -> Document:
    """The page's `Outlook`: the risk and the cost, which on a large fleet take a while."""
    before = {fact.name: fact.value for fact in schedule_facts(starting)}
    facts = [
        {**fact._asdict(), "starting": before.get(fact.name, "")} for fact in schedule_facts(view)
    ]
    return {"facts": facts, "panels": outlook_panels(view, starting)}


def _bar_document(row: gantt.GanttRow) -> Document:
    assert row.outage is not None
    broken = row.breaches if row.violations else ()  # asking every row is slow on a large fleet
    return {
        "start": row.outage.start,
        "duration": row.outage.duration,
        "work": row.outage.work,
        "lostWork": row.cut,
        "breaks": bool(row.violations),
        "broken": list(map(span_document, broken)),
    }


def _breaches(violations: Sequence[Violation]) -> Iterator[list[Violation]]:
    """The violations, with those of one limit in consecutive periods taken together."""
    by_limit = defaultdict(list)
    for violation in violations:
        if violation.rule == "reserve" or (violation.subject and violation.rule != "overlap"):
            by_limit[violation.rule, violation.subject].append(violation)
        else:
            yield [violation]
    for of_limit in by_limit.values():
        # In a run of consecutive periods, the period less the position stays the same.
        for _, run in groupby(enumerate(of_limit), lambda each: each[1].periods[0] - each[0]):
            yield [violation for _, violation in run]


def _breach_document(case: Case, breach: list[Violation], position: dict[str, int]) -> Document:
    worst = max(breach, key=lambda violation: violation.amount)
    periods = [period for violation in breach for period in violation.periods]
    names = dict.fromkeys(name for violation in breach for name in violation.tasks)
    extent = ""
    if len(breach) > 1:
        extent = f"That is the worst of {len(breach):,}, in {case.name_periods(periods)}."
    message = worst.message
    if message.startswith((case.period_noun, "unit ", "task")):  # never a user's own name
        message = sentence_case(message)
    return {
        "message": one_line(message),
        "extent": extent,
        "period": min(periods, default=None),
        "tasks": [position[name] for name in names],
    }


def _score_document(
    case: Case, score: Evaluation, starting: Evaluation, reference: Reference | None
) -> Document:
    assert score.objective is not None and starting.objective is not None
    now, before = float(score.objective), float(starting.objective)
    bound = reference.bound if reference else None
    gap = reference.gap(case, score) if reference else None
    notation = Notation(case, [now, before], bound)
    return {
        "value": now,
        "now": notation.score(now),
        "starting": notation.score(before),
        "startingValid": starting.feasible,
        "bound": None if bound is None else notation.bound(bound),
        "boundRemark": _bound_remark(case, score, reference),
        "gap": None if gap is None else percent(gap),
        "gapBasis": gap_basis(case),
        **_change(case, score, starting),
    }


def _change(case: Case, score: Evaluation, starting: Evaluation) -> Document:
    """How a plan compares with the starting one. Lost work that ranks first decides the trend."""
    assert score.objective is not None and starting.objective is not None
    before = float(starting.objective)
    lost = loss(case, float(score.objective), before)
    change = "Same as the starting plan"
    if lost:
        direction = "worse" if lost > 0 else "better"
        change = f"{amount_and_share(case, lost, before)} {direction}"
    if score.priority != starting.priority:
        more = score.cut - starting.cut
        length = counted(abs(more), case.period_noun)
        change += f", with {length} {'more' if more > 0 else 'less'} lost work"

    trend = "same"
    if score.rank != starting.rank:
        trend = "worse" if score.rank > starting.rank else "better"
    return {"change": change, "trend": trend}


def _bound_remark(case: Case, score: Evaluation, reference: Reference | None) -> str:
    """Of which plans the bound holds, where that needs saying."""
    if reference is None or reference.bound is None:
        return ""
    if score.priority > reference.priority:
        return f"for up to {counted(reference.priority[-1], case.period_noun)} of lost work"
    if not score.feasible:
        return "for valid plans"
    if reference.proven:
        return "the proven optimum"
    return ""
