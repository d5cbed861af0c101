"""Where things lie on the page, as shares of a chart's frame, so that it fits any width."""

from typing import NamedTuple
from urllib.parse import quote

from ...models import Case
from .axis import period_axis
from .chart import Chart, Series
from .gantt import fleet_blackouts
from .palette import GANTT, GRID

SIDE = 10_000  # a chart's view box is this square, stretched to its frame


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
    """The grid and the fleet's blackouts as one image, which the Gantt chart's rows share."""
    stripes = []
    for blackout in fleet_blackouts(case):
        left, width = extent(case, blackout.periods)
        stripes.append(_stripe(left, width, GANTT["blackout"].colour))
    axis = period_axis(case)
    for tick in axis.ticks:
        stripes.append(_stripe(css_percent(axis.share(tick.value)), "1", GRID))
    if case.replan:
        now = css_percent((case.replan.now - 1) / case.periods)
        stripes.append(_stripe(now, "2", GANTT["now"].colour))
    image = f'<svg xmlns="http://www.w3.org/2000/svg">{"".join(stripes)}</svg>'
    return "data:image/svg+xml," + quote(image)


def _stripe(left: str, width: str, colour: str) -> str:
    """A rectangle of the image's full height."""
    return f'<rect x="{left}" width="{width}" height="100%" fill="{colour}"/>'
