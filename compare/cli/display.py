"""What `run`, `solve`, `replan` and `check` print."""

from collections.abc import Iterable, Sequence

from rich.table import Table
from rich.text import Text

from ...cases.published import published_note
from ...models import Case, Evaluation, Outage, Risk, Schedule, assess_risk
from ...models.risk import has_outage_rates
from ...models.text import counted, listing, number, printable
from ..results.comparison import Comparison
from ..results.verdict import figure, objective_label, percent
from .console import WIDTH, Exit, console, say, say_prose


def say_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], *, text_columns: int = 1
) -> None:
    """A table within 80 columns. Only the first column ever folds, so a figure is never cut."""
    table = Table(box=None, pad_edge=False, padding=(0, 1, 0, 0), header_style="bold")
    for index, header in enumerate(headers):
        table.add_column(
            header,
            justify="left" if index < text_columns else "right",
            overflow="fold",
            no_wrap=index > 0,
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console().print(table, width=WIDTH, crop=False)


def say_heading(case: Case) -> None:
    say_prose(
        f"{case.title or case.name}: {counted(len(case.tasks), 'task')}, {counted(case.periods, case.period_noun)}"
    )
    say(f"{'Maximise' if case.maximise else 'Minimise'}: {objective_label(case)}")


def say_comparison(comparison: Comparison) -> None:
    summaries = comparison.summaries
    largest = max(
        (abs(value or 0) for each in summaries for value in (each.worst, each.best, each.bound)),
        default=0,
    )
    power = 0 if largest < 1e8 else (len(str(int(largest))) - 5) // 3 * 3

    def scaled(value: float | None) -> str:
        return figure(None if value is None else value / 10**power)

    say_heading(comparison.case)
    say()
    say_table(
        ("solver", "status", "best", "mean", "worst", "bound", "gap", "time"),
        (
            (
                each.solver,
                each.status,
                *map(scaled, (each.best, each.mean, each.worst, each.bound)),
                percent(each.gap),
                f"{each.seconds:.1f}s",
            )
            for each in summaries
        ),
        text_columns=2,
    )
    say()
    for line in _footnotes(comparison, power):
        say_prose(line)
    say_outcome(comparison)


def _footnotes(comparison: Comparison, power: int) -> Iterable[str]:
    if power:
        yield f"Objectives and bounds are in units of 1e{power}."
    if seeds := max(each.runs for each in comparison.summaries) - 1:
        yield f"Heuristics ran {seeds + 1} seeds; a gap is from a row's best to the best bound."
    if warm := [result.solver for result in comparison.results if result.warm_start]:
        yield f"{listing(warm)} started from the colony's best schedule; --independent runs cold."
    if stopped := [each.solver for each in comparison.summaries if each.status == "stopped"]:
        yield f"{listing(stopped)} {'was' if len(stopped) == 1 else 'were'} stopped when another solver had the proof."
    if note := published_note(comparison.case):
        yield note


def say_outcome(comparison: Comparison) -> None:
    """The solvers' messages, the verdict, and for an infeasible case the reasons."""
    for message in dict.fromkeys(
        f"{each.solver}: {each.message}" for each in comparison.results if each.message
    ):
        say_prose(message)
    say()
    say_prose(comparison.verdict)
    lists = {
        "Further contradictions:": comparison.contradictions[1:],
        "These rules collide:": comparison.why_not,
        "Ways out:": comparison.ways_out,
    }
    for heading, lines in lists.items():
        for line in [heading, *(f"- {line}" for line in lines)] if lines else []:
            say(line)


def say_schedule(case: Case, schedule: Schedule) -> None:
    from ..report import terminal_gantt

    terminal = console()
    say()
    terminal.print(
        terminal_gantt(case, schedule, min(terminal.width, 120), encoding=terminal.encoding),
        soft_wrap=True,
    )
    say()


def say_score(case: Case, score: Evaluation, risk: Risk | None) -> None:
    if score.cut:
        say(f"Cut by shortening and deferral: {counted(score.cut, case.period_noun)}.")
    least = min(score.reserve_mw)
    say(
        f"Smallest reserve: {number(least, 2)} MW, in {case.name_periods([score.reserve_mw.index(least) + 1])}."
    )
    if risk:
        worst = max(range(case.periods), key=risk.lolp.__getitem__)
        say(f"LOLE: {risk.lole:.6g} {risk.lole_unit}, against {risk.basis}.")
        say(
            f"Highest loss-of-load probability: {risk.lolp[worst]:.4g}, in {case.name_periods([worst + 1])}."
        )
        short = risk.expected_short_mw
        say(
            f"Expected MW short at the peak: {sum(short) / len(short):.4g} on average, {max(short):.4g} at most."
        )


def say_risk_table(case: Case, score: Evaluation, risk: Risk) -> None:
    figures = zip(score.reserve_mw, risk.lolp, risk.expected_short_mw, strict=True)
    say_table(
        (case.period_noun, "reserve MW", "loss-of-load probability", "expected MW short"),
        (
            (str(t), number(left, 2), f"{lolp:.6g}", f"{short:.6g}")
            for t, (left, lolp, short) in enumerate(figures, 1)
        ),
    )


def say_moves(case: Case, schedule: Schedule, score: Evaluation) -> None:
    def where(outage: Outage | None) -> str:
        return case.name_periods(outage.periods) if outage and outage.periods else "deferred"

    assert case.replan is not None
    say(f"Moved {counted(len(score.moved), 'task')}." if score.moved else "Nothing moved.")
    for task in case.tasks:
        old, new = case.replan.previous.by_task.get(task.name), schedule.by_task[task.name]
        if old is None:
            say(f"- new: {task.label}, {where(new)}")
        elif old.periods != new.periods:
            change = "moved" if task.name in score.moved else "same start, new duration"
            say(f"- {change}: {task.label}, {where(old)} -> {where(new)}")


def risk_of(case: Case, schedule: Schedule | None) -> Risk | None:
    return assess_risk(case, schedule) if schedule is not None and has_outage_rates(case) else None


def exit_code(comparison: Comparison) -> Exit:
    if comparison.contradictions:
        return Exit.CONTRADICTION
    if comparison.status == "infeasible":
        return Exit.INFEASIBLE
    if comparison.interrupted:
        return Exit.INTERRUPTED
    return Exit.NOT_MET if comparison.schedule is None else Exit.DONE
