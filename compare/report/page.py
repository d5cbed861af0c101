"""The report: one HTML file with no scripts, which asks nothing of the network."""

from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

from ...cases.atomic import write_atomically
from ...cases.published import published_note
from ...models.text import counted, printable
from ..results.comparison import Comparison
from . import gantt, geometry, palette, summary, tables, wording
from .axis import period_axis
from .convergence import convergence_charts
from .period_charts import reserve_charts, resource_charts, risk_charts
from .plan import Plan

MOST_ROWS_IN_VIEW = 60  # a longer chart or table scrolls under its heading
MOST_ROWS_DRAWN = 1000  # past this the chart keeps the largest tasks, and a table starts folded


def write_report(comparison: Comparison, path: str | PathLike[str]) -> None:
    """Write the verdict, the charts and the tables of a comparison, with or without a schedule."""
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
        geometry=geometry,
        palette=palette,
        summary=summary,
        tables=tables,
        wording=wording,
        MOST_ROWS_IN_VIEW=MOST_ROWS_IN_VIEW,
        MOST_ROWS_DRAWN=MOST_ROWS_DRAWN,
    )
    page = templates.get_template("report.html").render(_contents(comparison))
    write_atomically(Path(path), printable(page).encode(errors="backslashreplace"))


def _contents(comparison: Comparison) -> dict[str, Any]:
    case = comparison.case
    plan = Plan(case, comparison.schedule)
    rows = gantt.task_rows(plan)
    order = gantt.by_start if len(rows) <= MOST_ROWS_IN_VIEW else gantt.by_size
    drawn = order(gantt.largest(rows, MOST_ROWS_DRAWN))
    return {
        "comparison": comparison,
        "case": case,
        "plan": plan,
        "published": published_note(case),
        "rows": rows,
        "drawn": drawn,
        "legend": gantt.legend(case, drawn),
        "axis": period_axis(case),
        "reserves": reserve_charts(plan),
        "resources": resource_charts(plan) if plan.score else [],
        "risks": risk_charts(plan),
        "convergence": convergence_charts(comparison),
        "today": date.today(),
    }
