"""The commands that make many runs, `study` and `reproduce`, and what they print."""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import click

from ....cases.published import CostFigures, PublishedRow, published_cases
from ....models.text import counted
from ...results.figures import figure, gap_basis, percent
from ...study import run_study
from ...study.reproduction import (
    SEEDS,
    ReproducedEffect,
    ReproducedRow,
    local_search_effects,
    reproduced_rows,
    reproduction_plan,
    write_reproduction,
)
from ...study.results import FIGURE_FORMATS, StudyResults
from ...study.significance import PairTest, finding, p_value_text
from ...study.summary import CaseSamples, SummaryRow, provers_of
from ..console import Exit, say, say_table
from ..options import (
    PATH,
    combine,
    out_option,
    scheduler_option,
)

MOST_MESSAGES = 5

_OBJECTIVE_HEADINGS = ("solver", "found", "best", "mean", "worst", "deviation", "lost work")
_SPEED_HEADINGS = (
    "solver",
    "gap to\nbound",
    "at\ntarget",
    "time to\ntarget",
    "primal\nintegral",
    "evaluations\nto best",
    "whole\nrun",
)

MILLION = 1e6

_HEADINGS = ("with", "", "best", "mean", "worst", "dev.", "cut", "evals", "found", "off")
_KEY = (
    "with: the heuristic (H) and local search (LS). evals: evaluations to the best.",
    "found: runs with a feasible schedule; the costs include penalties.",
    "off: our mean less the paper's, in the paper's deviations.",
)


_running_options = combine(
    click.option(
        "--jobs", type=click.IntRange(min=1), help="Runs side by side.  [default: one on each core]"
    ),
    scheduler_option,
    click.option("--retry-failed", is_flag=True, help="Run again what ended in an error."),
)
_say_table = partial(say_table, width=None, ruled=True)


@click.command("study")
@click.argument("file", metavar="FILE.toml", type=PATH)
@out_option("The study's folder.", metavar="DIR", required=True)
@click.option(
    "--figures",
    metavar="A,B",
    default=",".join(FIGURE_FORMATS),
    show_default=True,
    help="The formats of the plots: png, pdf or svg.",
)
@_running_options
def study_command(file: Path, out: Path, **options: Any) -> None:
    """Run solvers over cases, seeds and a grid of parameters, and give the statistics.

    Each run is stored in DIR as it ends. The same command resumes, and runs only what is new or
    has changed.

    \b
    cases = ["21unit", "22unit"]
    solvers = ["aco-eas", "aco-mmas"]
    seeds = 10
    [grid]
    rho = [0.4, 0.9]
    """
    results = run_study(file, out, progress=True, **options)
    print_study(results)
    say(f"The runs, the tests, the plots and a table for a paper are in {out}.")
    sys.exit(exit_code(results))


@click.command("reproduce")
@click.option(
    "--seeds",
    type=click.IntRange(1, 10_000),
    default=SEEDS,
    show_default=True,
    help="Runs of each row.",
)
@click.option(
    "--cases", metavar="A,B", default="", help="Some of the paper's four cases.  [default: all]"
)
@out_option(
    "Where the runs are stored, and resumed from.",
    metavar="DIR",
    default="reproduction",
    show_default=True,
)
@_running_options
def reproduce_command(seeds: int, cases: str, out: Path, **options: Any) -> None:
    """Run Tables 4-12 of Foong et al. (2007), and print our figures beside theirs."""
    plan = reproduction_plan(cases.replace(",", " ").split(), seeds)
    results = run_study(plan, out, progress=True, figures=["png"], **options)
    rows = reproduced_rows(results)
    effects = local_search_effects(rows)
    write_reproduction(out, rows, effects)
    print_reproduction(rows, effects)

    code = exit_code(results)
    failed = sum(row.failed for row in results.summary_rows)
    if failed:
        say(
            f"{failed:,} of the {len(results):,} runs failed, and the figures leave them out. "
            "runs.csv says why, and --retry-failed repeats them."
        )
        if code == Exit.DONE:
            code = Exit.NOT_MET
    say(f"The runs and these tables are in {out}.")
    sys.exit(code)


def print_study(results: StudyResults) -> None:
    """For each case, print two tables of each solver's best setting, and what they show."""
    for case in results.cases:
        rows = [row for row in results.summary_rows if row.case == case.name and row.best_setting]
        say(f"{case.name}: {case.objective_label}")
        _say_table(_OBJECTIVE_HEADINGS, map(_objective_cells, rows))
        say()
        _say_table(_SPEED_HEADINGS, map(_speed_cells, rows))
        say()

        for sentence in _setting_sentences(case):
            say(sentence)
        say(_target_sentence(case))
        if any(row.added_gap for row in rows):
            say(f"Each gap is a share {gap_basis(case.outline)}.")
        took_part = {each.solver for each in case.comparison.results if each.ending != "declined"}
        for test in results.pair_tests:
            if test.case == case.name and test.other_solver in took_part - {test.solver}:
                say(_test_sentence(test))
        for sentence in _failure_sentences(case):
            say(sentence)
        say()

    for note in results.notes:
        say(note)
    contradictions = results.contradictions
    for contradiction in contradictions[:MOST_MESSAGES]:
        say(f"Contradiction: {contradiction}.")
    if len(contradictions) > MOST_MESSAGES:
        say(f"There are {len(contradictions):,} contradictions in all.")


def exit_code(results: StudyResults) -> Exit:
    """A study's exit code. A failed run is a row like any other, so one schedule is enough."""
    if results.contradictions:
        return Exit.CONTRADICTION
    if any(row.found for row in results.summary_rows):
        return Exit.DONE
    if all(case.comparison.status == "infeasible" for case in results.cases):
        return Exit.INFEASIBLE
    return Exit.NOT_MET


def _formatted(value: float | None, specification: str) -> str:
    """A figure in the given format, or a dash if it is not known."""
    if value is None:
        return "-"
    return format(value, specification)


def _objective_cells(row: SummaryRow) -> list[str]:
    """A row under _OBJECTIVE_HEADINGS."""
    deviation = row.deviation
    if deviation is not None:
        deviation = float(f"{deviation:.3g}")
    objectives = map(_objective_text, (row.best, row.mean, row.worst, deviation))
    return [row.name, f"{row.found}/{row.runs}", *objectives, _formatted(row.mean_cut, ".1f")]


def _speed_cells(row: SummaryRow) -> list[str]:
    """A row under _SPEED_HEADINGS."""
    return [
        row.name,
        percent(row.gap if row.added_gap is None else row.added_gap),
        _share_text(row.hit_rate),
        _seconds_text(row.seconds_to_target),
        _seconds_text(row.primal_integral),
        _formatted(row.evaluations_to_best, ",.0f"),
        _seconds_text(row.seconds),
    ]


def _objective_text(value: float | None) -> str:
    """An objective, with an exponent where four of them would not fit on a line."""
    if value is not None and abs(value) >= 1e9:
        return f"{value:.5e}"
    return figure(value)


def _share_text(share: float | None) -> str:
    """A share in whole percent, where 0% means none and 100% means all."""
    if share is not None and 0 < share < 0.01:
        return "<1%"
    if share is not None and 0.99 < share < 1:
        return ">99%"
    return _formatted(share, ".0%")


def _seconds_text(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    if seconds < 10:
        return f"{seconds:.3f} s"
    return f"{seconds:,.1f} s"


def _setting_sentences(case: CaseSamples) -> Iterator[str]:
    """Which setting the tables show, for each solver that had several."""
    tried = Counter(sample.setting.solver for sample in case.samples)
    for solver, leader in case.leaders.items():
        if tried[solver] > 1 and leader.found:
            yield f"Best of {tried[solver]:,} settings for {solver}: {leader.setting.label}."


def _target_sentence(case: CaseSamples) -> str:
    """What the runs are measured against, and how sure that is."""
    comparison = case.comparison
    if comparison.best is None:
        return comparison.verdict
    best = case.notation.score(case.target)
    if case.target != comparison.best or case.target_kind == "known optimum":
        return f"The target is the optimum that the study gives, {best}; no run proved it."
    if comparison.proven:
        sentence = f"The target is the proven optimum, {best}."
        provers = provers_of(comparison.results)
        if provers:
            sentence += f" Proven by: {provers}."
        return sentence
    if comparison.bound is None:
        return f"The target is the best found, {best}; no run gave a bound."
    if not comparison.settled:
        return f"The target is the best found, {best}; its lost work or moves are not proven least."
    bound = case.notation.bound(comparison.bound)
    return f"The target is the best found, {best}; the best bound is {bound}."


def _test_sentence(test: PairTest) -> str:
    """Whether one solver is shown to be better than another."""
    evidence = f"rank test {p_value_text(test.rank_p_holm)}"
    if test.t_p_holm is not None:
        evidence = f"t-test {p_value_text(test.t_p_holm)}, {evidence}"
    return f"{finding(test)} (Holm's p: {evidence}; effect A12 {test.a12:.2f})."


def _failure_sentences(case: CaseSamples) -> Iterator[str]:
    """The commonest reasons for which runs failed or were declined."""
    failures: Counter[tuple[str, str]] = Counter()
    for result in case.comparison.results:
        if result.ending == "declined":
            failures[f"{result.solver} declined", result.message] += 1
        elif result.status == "error":
            failures[f"{result.solver} failed in", result.message] += 1
    for (what_happened, message), count in failures.most_common(MOST_MESSAGES):
        yield f"{what_happened} {counted(count, 'run')}: {message}"
    if len(failures) > MOST_MESSAGES:
        yield "runs.csv has the other messages."


def print_reproduction(rows: Sequence[ReproducedRow], effects: Sequence[ReproducedEffect]) -> None:
    """Print Tables 4-12, a key to their columns, and how much of them agrees."""
    for _, table in groupby(rows, key=lambda row: row.published.table):
        _say_costs(list(table))
    _say_effects(effects)
    for line in _KEY:
        say(line)
    say()
    _say_agreement(rows, effects)


def _say_costs(rows: Sequence[ReproducedRow]) -> None:
    """One of Tables 4-11."""
    first = rows[0].published
    title = f"Table {first.table}: {first.solver} on {first.case}, cost"
    unit = 1.0
    if (first.figures.best or 0) >= MILLION:
        unit = MILLION
        title += " in millions"
    say(title)

    lines = []
    for row in rows:
        found = f"{len(row.sample.found)}/{len(row.sample.results)}"
        off = _formatted(row.distance, "+,.1f")
        lines.append([_features(row.published), "ours", *_cells(row.figures, unit), found, off])
        lines.append(["", "paper", *_cells(row.published.figures, unit), "", ""])
    _say_table(_HEADINGS, lines, text_columns=2)
    say()


def _features(row: PublishedRow) -> str:
    """The column "with"."""
    features = {"H": row.heuristic, "LS": row.local_search}
    return "+".join(name for name, is_used in features.items() if is_used) or "-"


def _cells(figures: CostFigures, unit: float) -> list[str]:
    """The columns from "best" to "evals"."""
    costs = (figures.best, figures.mean, figures.worst, figures.deviation)
    return [
        *(_cost_text(cost, unit) for cost in costs),
        _formatted(figures.cut or None, ".1f"),
        _formatted(figures.evaluations, ",.0f"),
    ]


def _cost_text(cost: float | None, unit: float) -> str:
    """A cost with two decimals, as the paper has it, unless it is too long for them."""
    if cost is None:
        return "-"
    if cost / unit < 10_000:
        return f"{cost / unit:.2f}"
    return f"{cost / unit:.0f}"


def _say_effects(effects: Sequence[ReproducedEffect]) -> None:
    say("Table 12: what local search does to the mean, by a t-test at 5%")
    lines = []
    for effect in effects:
        labels = (effect.case, effect.solver, "yes" if effect.heuristic else "no")
        lines.append([*labels, effect.ours or "-", p_value_text(effect.p), effect.published])
    _say_table(("case", "solver", "heuristic", "ours", "p", "paper"), lines, text_columns=3)
    say()


def _say_agreement(rows: Sequence[ReproducedRow], effects: Sequence[ReproducedEffect]) -> None:
    """Count the means that are near the published ones, and the cells of Table 12 that agree."""
    for name, rows_of_case in groupby(rows, key=lambda row: row.published.case):
        distances = [row.distance for row in rows_of_case]
        near = sum(distance is not None and abs(distance) <= 1 for distance in distances)
        say(f"{name}: {near} of {len(distances)} means are within one published deviation.")
        differs = published_cases()[name].differs
        if differs:
            say(f"  Not the paper's case: {differs}.")

    tested = [effect for effect in effects if effect.ours]
    if tested:
        agreeing = sum(effect.ours == effect.published for effect in tested)
        say(f"Table 12: {agreeing} of {len(tested)} cells agree.")
