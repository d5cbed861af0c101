"""Each run's best schedule and bound over time."""

import math
from collections.abc import Iterator
from itertools import cycle

from ...models import Result, TracePoint
from ..results.comparison import Comparison
from ..results.verdict import figure, objective_label
from .axis import Axis, seconds_axis, value_axis
from .chart import Chart, Series, Style
from .palette import INK, SOLVERS

EARLIEST = 0.001  # seconds; a log scale has no zero


def convergence_charts(comparison: Comparison) -> list[Chart]:
    """One chart, or none if no run reported a schedule or a bound."""
    colours = dict(zip((summary.solver for summary in comparison.summaries), cycle(SOLVERS)))
    series = [
        each
        for result in comparison.results
        for each in _run_series(result, colours[result.solver])
    ]
    if not series:
        return []
    x = seconds_axis(min(each.edges[0] for each in series), max(each.edges[-1] for each in series))
    y = _objective_axis(series)
    caption = "A dot marks each line's last gain."
    if any(result.priority for result in comparison.results):
        caption += " Fewer moves or a smaller cut is a gain, whatever its score."
    if any(not y.low <= value <= y.high for each in series for value in each.values):
        caption += " Early values are off the scale."
    if comparison.bound is not None:
        label = f"Best bound, {figure(comparison.bound)}"
        series.insert(0, Series(label, "dashed", INK, [x.low, x.high], [comparison.bound]))
    title = objective_label(comparison.case)
    return [Chart(title[0].upper() + title[1:], caption, x, y, tuple(series))]


def _run_series(result: Result, colour: str) -> Iterator[Series]:
    trace = (*result.trace, TracePoint(result.seconds, result.objective, result.bound))
    end = max(EARLIEST, *(point.seconds for point in trace))
    lines: list[tuple[str, Style, list[float | None]]] = [
        (result.solver, "line", [point.objective for point in trace]),
        (f"{result.solver} bound", "dashed", [point.bound for point in trace]),
    ]
    for label, style, values in lines:
        times, changes = [], list[float]()
        for point, value in zip(trace, values, strict=True):
            if value is not None and changes[-1:] != [value]:
                times.append(max(EARLIEST, point.seconds))
                changes.append(value)
        if changes:
            yield Series(label, style, colour, [*times, end], changes)
            yield Series("", "dot", colour, [times[-1]] * 2, changes[-1:])


def _objective_axis(series: list[Series]) -> Axis:
    """Centred on where the runs ended: a first schedule, or a first bound, can be orders of magnitude away."""
    finals = [each.values[-1] for each in series]
    values = [value for each in series for value in each.values]
    reach = max(0.6 * (max(finals) - min(finals)), 0.1 * max(map(abs, finals))) or max(
        values
    ) - min(values)
    low, high = max(min(values), min(finals) - reach), min(max(values), max(finals) + reach)
    margin = 0.01 * abs(high) if math.isclose(low, high, rel_tol=1e-6) else 0.03 * (high - low)
    return value_axis(max(low - margin, 0) if low >= 0 else low - margin, high + margin, "")
