"""Each run's best schedule and bound over time."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle

from ...models import Result, TracePoint
from ..results.comparison import Comparison
from ..results.figures import Notation, objective_label
from .axis import Axis, seconds_axis, value_axis
from .chart import Chart, Series, Style
from .palette import INK, SOLVERS
from .wording import sentence_case

EARLIEST = 0.001  # seconds; a log scale has no zero


def convergence_charts(comparison: Comparison) -> list[Chart]:
    """One chart, or none if no run reported a schedule or a bound."""
    solvers = [summary.solver for summary in comparison.summaries]
    colours = dict(zip(solvers, cycle(SOLVERS)))
    series: list[Series] = []
    for result in comparison.results:
        series += _run_series(result, colours[result.solver])
    if not series:
        return []

    x = seconds_axis(min(each.edges[0] for each in series), max(each.edges[-1] for each in series))
    y = _objective_axis(series)
    caption = "A dot marks each line's last gain."
    if any(any(result.priority) for result in comparison.results):
        caption += " Fewer moves or a smaller cut is a gain, whatever its score."
    if any(min(each.values) < y.low or max(each.values) > y.high for each in series):
        caption += " Early values are off the scale."
    if comparison.bound is not None:
        notation = Notation(comparison.case, [comparison.best], comparison.bound)
        label = f"Best bound, {notation.bound(comparison.bound)}"
        series.insert(0, Series(label, "dashed", INK, [x.low, x.high], [comparison.bound]))
    title = sentence_case(objective_label(comparison.case))
    return [Chart(title, caption, x, y, tuple(series))]


def _run_series(result: Result, colour: str) -> Iterator[Series]:
    """The lines of one run: its objective and its bound."""
    trace = (*result.trace, TracePoint(result.seconds, result.objective, result.bound))
    times = [max(EARLIEST, point.seconds) for point in trace]
    objectives = [point.objective for point in trace]
    bounds = [point.bound for point in trace]
    yield from _line(result.solver, "line", colour, times, objectives)
    yield from _line(f"{result.solver} bound", "dashed", colour, times, bounds)


def _line(
    label: str, style: Style, colour: str, times: Sequence[float], values: Sequence[float | None]
) -> Iterator[Series]:
    """A step at each change of value and a dot at the last, or nothing if there is no value."""
    edges: list[float] = []
    levels: list[float] = []
    for seconds, value in zip(times, values, strict=True):
        if value is not None and (not levels or value != levels[-1]):
            edges.append(seconds)
            levels.append(value)
    if levels:
        yield Series(label, style, colour, [*edges, max(times)], levels)
        yield Series("", "dot", colour, [edges[-1], edges[-1]], [levels[-1]])


def _objective_axis(series: list[Series]) -> Axis:
    """Centred on where the runs ended, as a first value can be orders of magnitude away."""
    finals = [each.values[-1] for each in series]
    lowest = min(min(each.values) for each in series)
    highest = max(max(each.values) for each in series)
    reach = max(0.6 * (max(finals) - min(finals)), 0.1 * max(map(abs, finals)))
    if not reach:
        reach = highest - lowest
    low = max(lowest, min(finals) - reach)
    high = min(highest, max(finals) + reach)

    margin = 0.03 * (high - low)
    if math.isclose(low, high, rel_tol=1e-6):
        margin = 0.01 * abs(high)
    if 0 <= low < margin:
        return value_axis(0, high + margin, "")
    return value_axis(low - margin, high + margin, "")
