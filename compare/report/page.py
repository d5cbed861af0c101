"""The report: one HTML file with no scripts, which asks nothing of the network."""

from datetime import date
from os import PathLike
from pathlib import Path

from ...cases.atomic import write_atomically
from ...cases.published import published_note
from ...models import Evaluation
from ...models.text import counted, printable
from ..results.comparison import Comparison
from ..results.figures import can_cut
from . import gantt, geometry, palette, period_charts, solver_table, summary, tables, wording
from .axis import period_axis
from .convergence import convergence_charts
from .view import ScheduleView

MOST_ROWS_IN_VIEW = 60  # a longer chart or table scrolls under its heading
MOST_ROWS_DRAWN = 1000  # past this the chart keeps the largest tasks, and a table starts folded


def write_report(comparison: Comparison, path: str | PathLike[str]) -> None:
    """Write the verdict, the charts and the tables of a comparison, with or without a schedule.

    Args:
        comparison: What `run` returned.
        path: The HTML file. One that exists is replaced in one step.

    Raises:
        InputError: If the file cannot be written.
    """
    view = ScheduleView(comparison.case, comparison.delivered)
    write_atomically(Path(path), comparison_report(comparison, view))


def comparison_report(comparison: Comparison, view: ScheduleView) -> bytes:
    """The page of a run or a solve, whose best schedule is in `view`."""
    return _render(view, summary.comparison_banner(comparison), comparison)


def check_report(view: ScheduleView, score: Evaluation) -> bytes:
    """The page of a schedule that was brought to be checked."""
    return _render(view, summary.check_banner(view.case, score), None)


def _render(view: ScheduleView, banner: summary.Banner, comparison: Comparison | None) -> bytes:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(
        can_cut=can_cut,
        convergence_charts=convergence_charts,
        counted=counted,
        geometry=geometry,
        palette=palette,
        period_charts=period_charts,
        solver_table=solver_table,
        summary=summary,
        tables=tables,
        wording=wording,
        MOST_ROWS_IN_VIEW=MOST_ROWS_IN_VIEW,
        MOST_ROWS_DRAWN=MOST_ROWS_DRAWN,
    )
    rows = gantt.task_rows(view)
    drawn = gantt.by_start(rows)
    if len(rows) > MOST_ROWS_IN_VIEW:
        drawn = gantt.by_size(gantt.largest(rows, MOST_ROWS_DRAWN))
    page = templates.get_template("report.html").render(
        banner=banner,
        comparison=comparison,
        case=view.case,
        view=view,
        published=published_note(view.case),
        rows=rows,
        drawn=drawn,
        legend=gantt.legend(view.case, drawn),
        axis=period_axis(view.case),
        today=date.today(),
    )
    return printable(page).encode(errors="backslashreplace")
