"""Where things lie on the page, as shares of a chart's frame, so that it fits any width."""

from urllib.parse import quote

from ...models import Case
from .axis import period_axis
from .chart import Chart, Series
from .gantt import fleet_blackouts
from .palette import GANTT, GRID

SIDE = 10_000  # a chart's view box is this square, stretched to its frame


def svg_path(chart: Chart, series: Series) -> str:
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


def css_percent(share: float) -> str:
    return f"{round(100 * share, 3):g}%"


def extent(case: Case, periods: range) -> tuple[str, str]:
    """The left edge and the width of the periods, as far as they are inside the horizon."""
    first, last = (min(max(edge - 1, 0), case.periods) for edge in (periods.start, periods.stop))
    return css_percent(first / case.periods), css_percent((last - first) / case.periods)


def track_image(case: Case) -> str:
    """The grid and the fleet's blackouts as one image, which every row of the Gantt chart shares."""
    axis = period_axis(case)
    stripes = [
        (*extent(case, span.periods), GANTT["blackout"][1]) for span in fleet_blackouts(case)
    ]
    stripes += [(css_percent(axis.share(tick.value)), "1", GRID) for tick in axis.ticks]
    if case.replan:
        stripes.append(
            (extent(case, range(case.replan.now, case.replan.now))[0], "2", GANTT["now"][1])
        )
    shapes = "".join(
        f'<rect x="{x}" width="{width}" height="100%" fill="{fill}"/>' for x, width, fill in stripes
    )
    return "data:image/svg+xml," + quote(f'<svg xmlns="http://www.w3.org/2000/svg">{shapes}</svg>')
