"""The report, and the folders that hold it or a trade-off beside the results and schedules.

The report is one HTML file with no scripts, which asks nothing of the network.
"""

import re
from collections.abc import Iterable
from datetime import date
from os import PathLike
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from ...cases.output import OutputFolder, uninterrupted, write_atomically
from ...cases.published import published_note
from ...cases.tables.files import render_delimited
from ...cases.writing import render_schedule
from ...models import Case, Evaluation
from ...models.text import counted, printable
from ..results import figures
from ..results.comparison import RESULT_COLUMNS, RESULTS_JSON, Comparison, render_json
from ..results.tradeoff import Tradeoff
from . import changes, charts, gantt, palette, summary, tables
from .changes import Change, Diff
from .charts import Chart, Series, period_axis
from .margins import margin_sentence
from .view import ScheduleView

MOST_ROWS_IN_VIEW = 60  # a longer chart or table scrolls under its heading
MOST_ROWS_DRAWN = 1000  # past this the chart keeps the largest tasks, and a table starts folded

SIDE = 10_000  # a chart's view box is this square, stretched to its frame

REPORT = "report.html"
RESULTS_CSV = "results.csv"
BEST_SCHEDULES = ("schedule.csv", "schedule.xlsx")
FILE_NAMES = (REPORT, RESULTS_JSON, RESULTS_CSV, *BEST_SCHEDULES)
TRADEOFF_JSON, _TRADEOFF_TABLE, _TRADEOFF_PLOT = "tradeoff.json", "tradeoff.csv", "tradeoff.png"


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


def render_checked(view: ScheduleView, score: Evaluation, suffix: str) -> bytes:
    """The page of a schedule that was brought to be checked or, by the suffix, its own file."""
    if suffix in ("", ".html"):
        return _render(view, summary.check_banner(view.case, score), None)
    return schedule_file(view, suffix)


def _render(view: ScheduleView, banner: summary.Banner, comparison: Comparison | None) -> bytes:
    rows = gantt.task_rows(view)
    lanes = gantt.lanes_of(rows)
    drawn = gantt.by_start(lanes)
    if len(lanes) > MOST_ROWS_IN_VIEW:
        drawn = gantt.by_size(gantt.largest(lanes, MOST_ROWS_DRAWN))
    return _fill(
        "report.html",
        view.case,
        banner=banner,
        comparison=comparison,
        view=view,
        published=published_note(view.case),
        rows=rows,
        drawn=drawn,
        legend=gantt.legend(view.case, drawn),
    )


def diff_report(diff: Diff, old_name: str, new_name: str) -> bytes:
    """The page of two plans, whose Gantt charts are drawn one over the other."""
    changed = {(change.task, change.unit) for change in diff.changes}
    same = [
        Change(each.task, each.unit, each, each, "")
        for each in diff.after.planned
        if (each.task, each.unit) not in changed
    ]
    lines = [*sorted(diff.changes, key=_first_period), *sorted(same, key=_first_period)]
    names = {"old_name": old_name, "new_name": new_name}
    return _fill("diff.html", diff.case, diff=diff, changes=changes, lines=lines, **names)


def _first_period(change: Change) -> int:
    return min((each.periods.start for each in (change.old, change.new) if each), default=0)


def _fill(template: str, case: Case, **content: object) -> bytes:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(
        counted=counted,
        css_percent=css_percent,
        extent_of=extent,
        grid_path=grid_path,
        margin_sentence=margin_sentence,
        svg_path=svg_path,
        track_image=track_image,
        SIDE=SIDE,
        palette=palette,
        charts=charts,
        summary=summary,
        tables=tables,
        figures=figures,
        MOST_ROWS_IN_VIEW=MOST_ROWS_IN_VIEW,
        MOST_ROWS_DRAWN=MOST_ROWS_DRAWN,
    )
    page = templates.get_template(template).render(
        case=case, axis=period_axis(case), today=date.today(), **content
    )
    return printable(page).encode(errors="backslashreplace")


# Where things lie, as shares of a chart's frame, so that the page fits any width


class Extent(NamedTuple):
    """A stretch of the horizon, as CSS percentages."""

    left: str
    width: str


def svg_path(chart: Chart, series: Series) -> str:
    """The outline of a series, as the `d` attribute of an SVG path."""

    def across(value: float) -> int:
        return round(SIDE * chart.x.share(value))

    def down(value: float) -> int:
        # Browsers drop a path that runs very far outside its frame.
        return round(SIDE * min(2, max(-1, 1 - chart.y.share(value))))

    start, height = across(series.edges[0]), down(series.values[0])
    path = [f"M{start} {height}"]
    for edge, value in zip(series.edges, map(down, series.values), strict=False):
        if value != height:
            path.append(f"H{across(edge)}V{value}")
            height = value
    path.append(f"H{across(series.edges[-1])}")
    if series.style == "area":
        path.append(f"V{down(0)}H{start}Z")
    return "".join(path)


def grid_path(chart: Chart) -> str:
    """A line across the chart at each tick of either axis."""
    heights = [round(SIDE * (1 - chart.y.share(tick.value))) for tick in chart.y.ticks]
    offsets = [round(SIDE * chart.x.share(tick.value)) for tick in chart.x.ticks]
    horizontals = "".join(f"M0 {height}h{SIDE}" for height in heights)
    verticals = "".join(f"M{offset} 0v{SIDE}" for offset in offsets)
    return horizontals + verticals


def css_percent(share: float) -> str:
    """A share as a CSS length, such as "12.5%"."""
    return f"{round(100 * share, 3):g}%"


def extent(case: Case, periods: range) -> Extent:
    """Where the periods lie, as far as they are inside the horizon."""
    left = min(max(periods.start - 1, 0), case.periods)
    right = min(max(periods.stop - 1, 0), case.periods)
    return Extent(css_percent(left / case.periods), css_percent((right - left) / case.periods))


def track_image(case: Case) -> str:
    """The grid and the fleet's no-outage periods as one image, for every row of the Gantt chart."""
    stripes = []
    for blackout in gantt.fleet_blackouts(case):
        left, width = extent(case, blackout.periods)
        stripes.append(_stripe(left, width, palette.GANTT["blackout"].colour))
    axis = period_axis(case)
    for tick in axis.ticks:
        stripes.append(_stripe(css_percent(axis.share(tick.value)), "1", palette.GRID))
    if case.replan:
        now = css_percent((case.replan.now - 1) / case.periods)
        stripes.append(_stripe(now, "2", palette.GANTT["now"].colour))
    image = f'<svg xmlns="http://www.w3.org/2000/svg">{"".join(stripes)}</svg>'
    return "data:image/svg+xml," + quote(image)


def _stripe(left: str, width: str, colour: str) -> str:
    """A rectangle of the image's full height."""
    return f'<rect x="{left}" width="{width}" height="100%" fill="{colour}"/>'


# The files of a plan


def schedule_file(view: ScheduleView, suffix: str) -> bytes:
    """The schedule in the format of a file with this suffix. A workbook has further sheets."""
    sheets = _schedule_sheets(view) if suffix == ".xlsx" else None
    return render_schedule(view.case, view.planned, suffix, sheets=sheets)


def _schedule_sheets(view: ScheduleView) -> dict[str, list[tuple[str, ...]]]:
    """What became of the requests, and the rules that are broken, where there are any."""
    sheets = {}
    if view.requests:
        table = tables.request_table(view, gantt.task_rows(view))
        sheets["requests"] = [table.headings, *table.rows]
    broken = [(each.rule, each.message, "no") for each in view.violations]
    broken += [(each.rule, each.message, "yes") for each in view.unavoidable]
    if broken:
        sheets["broken rules"] = [("Rule", "What is broken", "Past or under way"), *broken]
    return sheets


def save_results(comparison: Comparison, folder: str | Path) -> None:
    """Write what `--out DIR` writes: the report, the results and the schedules.

    A file that ppmso did not write, or that has changed since, is kept under a name that begins
    with "previous-", and an `InputNote` says so.

    Args:
        comparison: What `run` returned.
        folder: Where to write. It is created if need be.

    Raises:
        InputError: If a file cannot be written.
    """
    write_folder(comparison, ScheduleView(comparison.case, comparison.delivered), Path(folder))


def write_folder(
    comparison: Comparison, view: ScheduleView, path: Path, inputs: Iterable[Path] = ()
) -> Path:
    """`save_results` for a command, whose `inputs` are kept. Returns where the report went.

    The files are written all or none, and an earlier run's are cleared away.
    """
    rows = [[getattr(result, column) for column in RESULT_COLUMNS] for result in comparison.results]
    files: dict[str, str | bytes] = {
        RESULTS_JSON: render_json(comparison.to_dict()),
        RESULTS_CSV: render_delimited([RESULT_COLUMNS, *rows]),
        REPORT: comparison_report(comparison, view).decode(),
    }
    if view.schedule is not None:
        files |= {name: schedule_file(view, Path(name).suffix) for name in BEST_SCHEDULES}
    for result in comparison.results:
        if result.schedule is not None:
            solver = re.sub(r"[^\w-]", "_", result.solver)
            name = f"schedules/{solver}-seed{result.seed}.csv"
            files[name] = render_schedule(view.case, result.schedule, ".csv")

    with OutputFolder(path, inputs) as folder, uninterrupted():
        paths = folder.write_all(files, retiring=["schedules/*-seed*[0-9].csv"])
        for name in BEST_SCHEDULES:
            if name not in files:
                folder.retire(name, always_keep=True)  # it may be the only plan that the user has
    return paths[REPORT]


def plan_name(number: int) -> str:
    """The name of a plan's file."""
    return f"plan-{number}.csv"


def save_tradeoff(tradeoff: Tradeoff, path: Path) -> None:
    """Write the figures, the plot and each plan, all or none, and clear away an earlier run's."""
    files: dict[str, str | bytes] = {TRADEOFF_JSON: render_json(tradeoff.to_dict())}
    if records := tradeoff.to_records():
        from .drawing import render, tradeoff_figure

        columns = list(dict.fromkeys(column for record in records for column in record))
        rows = [list(map(record.get, columns)) for record in records]
        files[_TRADEOFF_TABLE] = render_delimited([columns, *rows])
        files[_TRADEOFF_PLOT] = render(tradeoff_figure(tradeoff), "png", dpi=110)
    for number, point in enumerate(tradeoff.points, 1):
        files[plan_name(number)] = render_schedule(tradeoff.case, point.schedule, ".csv")
    with OutputFolder(path) as folder:
        folder.write_all(files, retiring=["plan-*[0-9].csv", _TRADEOFF_TABLE, _TRADEOFF_PLOT])
