"""A case's two figures: convergence against the bound, and the spread over the seeds."""

import io
import warnings
from collections.abc import Sequence
from itertools import cycle
from textwrap import fill
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import NDArray

from ...models import Result
from ..report.lettering import literal
from ..report.palette import GRID, INK, SOLVERS
from ..report.wording import one_line
from ..results.figures import figure as spell
from .summary import CaseSamples, Sample, has_schedule

MOST_BOXES = 24
MOMENTS = 400  # at which the curves are sampled
LOG_SPAN = 10  # over a wider range, the first poor schedules would flatten the rest of a curve

Values = NDArray[np.float64]


class _LegendEntry(NamedTuple):
    """A line, and what it shows."""

    line: Artist
    label: str


def convergence_figure(case: CaseSamples) -> Figure:
    """The median and quartiles over time of each solver's best setting, and the best bound."""
    subject = "median and quartiles over the seeds, for each solver's best setting"
    figure, axes = _new_figure(case, subject, height=5)
    leaders = [sample for sample in case.leaders.values() if sample.found]
    moments = _moments(case, leaders)
    colours = _solver_colours(case)

    legend = []
    for sample in leaders:
        colour = colours[sample.setting.solver]
        low, median, high = _quartile_curves(sample, moments)
        axes.fill_between(moments, low, high, step="post", color=colour, alpha=0.18, linewidth=0)
        (line,) = axes.step(moments, median, where="post", color=colour)
        legend.append(_LegendEntry(line, _label(sample)))
    bounds = _bound_curve(case, moments)
    if np.isfinite(bounds).any():
        (line,) = axes.step(moments, bounds, "--", where="post", color=INK)
        bound = case.notation.bound(case.comparison.bound)
        legend.append(_LegendEntry(line, f"best bound of any run: {bound}"))

    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel("seconds", **literal())
    if 0 < LOG_SPAN * axes.dataLim.ymin < axes.dataLim.ymax:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: spell(value)))
    axes.set_ylabel(case.objective_label, **literal(case.objective_label))
    _add_legend(figure, legend)
    return figure


def _moments(case: CaseSamples, leaders: Sequence[Sample]) -> Values:
    """Times evenly spaced on a log scale, from the first report until after the last run's end."""
    reports = []
    for sample in leaders:
        for result in sample.found:
            reports += [point.seconds for point in result.trace]
    endings = [result.seconds for result in case.comparison.results]
    last = max([1e-3, *reports, *endings])
    first = max(1e-4, min([last / 10, *reports]))
    return np.geomspace(first, 1.3 * last, MOMENTS)


def _quartile_curves(sample: Sample, moments: Values) -> Values:
    """The three quartiles of the objective. A run that has no schedule yet counts as the worst."""
    worst = -np.inf if sample.maximise else np.inf
    curves = [_curve(result, moments, "objective", worst) for result in sample.found]
    quartiles = np.quantile(curves, [0.25, 0.5, 0.75], axis=0, method="nearest")
    return np.where(np.isfinite(quartiles), quartiles, np.nan)


def _bound_curve(case: CaseSamples, moments: Values) -> Values:
    """The tightest bound that any run had at each moment, or NaN before there was one."""
    tighter = np.fmin if case.outline.maximise else np.fmax
    bounds = np.full(len(moments), np.nan)
    for result in case.comparison.results:
        if result.bound is not None:
            bounds = tighter(bounds, _curve(result, moments, "bound", np.nan))
    return bounds


def _curve(
    result: Result, moments: Values, field: Literal["objective", "bound"], absent: float
) -> Values:
    """A run's objective or bound at each moment, and `absent` while it has none."""
    values = [absent]
    for point in result.trace:
        value = getattr(point, field)
        values.append(absent if value is None else value)
    times = [point.seconds for point in result.trace]
    reports_so_far = np.searchsorted(times, moments, side="right")
    return np.array(values)[reports_so_far]


def spread_figure(case: CaseSamples) -> Figure:
    """A box plot of the final objectives of each setting, with a dot for each seed."""
    samples = [sample for sample in case.samples if sample.found]
    # Every solver's best setting is shown, and as many of the next best as fit.
    leaders_first = sorted(samples, key=lambda sample: (not case.is_leader(sample), sample.merit))
    shown = sorted(leaders_first[:MOST_BOXES], key=lambda sample: sample.merit)
    scope = "each setting"
    if len(shown) < len(samples):
        scope = f"{len(shown)} of {len(samples):,} settings"
    subject = f"the final objective of each seed, for {scope}"
    figure, axes = _new_figure(case, subject, height=2 + 0.45 * len(shown))

    colours = _solver_colours(case)
    axes.use_sticky_edges = False
    for place, sample in enumerate(shown):
        _draw_box(axes, place, sample, colours[sample.setting.solver])

    labels = [_label(sample) for sample in shown]
    axes.set_yticks(range(len(shown)), labels, **literal(*labels, size=8))
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.locator_params(axis="x", nbins=5)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: spell(value)))
    axes.set_xlabel(case.objective_label, **literal(case.objective_label))

    best = case.comparison.best
    if best is not None:
        name = "proven optimum" if case.comparison.proven else "best found"
        line = axes.axvline(best, color=INK, linestyle="--", linewidth=1)
        _add_legend(figure, [_LegendEntry(line, f"{name}: {case.notation.score(best)}")])
    return figure


def _draw_box(axes: Axes, place: int, sample: Sample, colour: str) -> None:
    """Draw one setting's box, with whiskers to its extremes and its dots in the order of seeds."""
    least, low, median, high, most = np.quantile(sample.objectives, [0, 0.25, 0.5, 0.75, 1])
    axes.hlines([place, place], [least, high], [low, most], color=INK, linewidth=0.8)
    widths = [median - low, high - median]
    axes.barh(place, widths, 0.6, [low, median], fill=False, edgecolor=INK, linewidth=0.8)

    objectives = np.array([result.objective for result in sample.results if has_schedule(result)])
    offsets = np.linspace(-0.2, 0.2, len(objectives) + 2)[1:-1]
    axes.scatter(objectives, place + offsets, s=14, color=colour, alpha=0.7, zorder=3)


def render_png(figure: Figure) -> bytes:
    """A figure as the content of a PNG file."""
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # no installed font has that script
        figure.savefig(image, format="png", dpi=130)
    return image.getvalue()


def _new_figure(case: CaseSamples, subject: str, height: float) -> tuple[Figure, Axes]:
    """An empty figure with a title. Its height is in inches."""
    figure = Figure(figsize=(9, height), layout="constrained")
    title = fill(f"{one_line(case.name)[:80]}: {subject}", 100)
    figure.suptitle(title, **literal(case.name, size=11))
    axes = figure.subplots()
    axes.set_axisbelow(True)
    axes.grid(color=GRID, linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    return figure, axes


def _solver_colours(case: CaseSamples) -> dict[str, str]:
    return dict(zip(case.leaders, cycle(SOLVERS), strict=False))


def _label(sample: Sample) -> str:
    """A setting's name on up to two lines, and a third if some runs have no schedule."""
    text = sample.setting.solver
    if sample.setting.parameters:
        text += f" {sample.setting.label}"
    text = fill(one_line(text), 48, max_lines=2, placeholder=" …")
    if len(sample.found) < len(sample.results):
        text += f"\n({len(sample.found)} of {len(sample.results)} runs have a schedule)"
    return text


def _add_legend(figure: Figure, entries: Sequence[_LegendEntry]) -> None:
    if not entries:
        return
    # The labels are set afterwards, as matplotlib hides one that starts with an underscore.
    lines = [entry.line for entry in entries]
    blanks = [" "] * len(entries)
    legend = figure.legend(lines, blanks, loc="outside lower center", ncols=2, frameon=False)
    for text, entry in zip(legend.get_texts(), entries, strict=True):
        text.set(text=entry.label, **literal(entry.label))
