"""A study's figures: each case's convergence and spread, and profiles over all cases."""

import math
from collections.abc import Sequence
from itertools import cycle
from statistics import median_low
from textwrap import fill
from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter
from numpy.typing import NDArray

from ...models import Result
from ..report.drawing import add_legend, literal
from ..report.palette import GRID, INK, SOLVERS
from ..results.figures import figure as spell
from ..results.figures import one_line
from .significance import contests
from .summary import CaseSamples, Sample, has_schedule

MOST_BOXES = 24
MOMENTS = 400  # at which the curves are sampled
LOG_SPAN = 10  # over a wider range, the first poor schedules would flatten the rest of a curve
SHORTEST_SECONDS = 1e-3  # below this, a ratio of times is noise
LINEAR_PERCENT = 0.01  # the scale of the excess is logarithmic from here, so that it can hold 0
DASHES = ("-", "--", "-.", ":")  # so that curves that coincide, or are printed in grey, stay apart

Effort = Literal["seconds", "evaluations"]
Values = NDArray[np.float64]
Steps = Sequence[tuple[float, float | None]]  # an effort, and the value from then on


def convergence_figure(case: CaseSamples, by: Effort) -> Figure:
    """The median and quartiles of each solver's best setting as it works, and the best bound."""
    subject = "median and quartiles over the seeds, for each solver's best setting"
    figure, axes = _new_figure(case, subject, height=5)
    runs = {
        sample: [_progress(result, by) for result in sample.found]
        for sample in case.leaders.values()
    }
    moments = _moments([steps for each in runs.values() for steps in each])
    colours = _solver_colours(case)

    legend: list[tuple[str, Artist]] = []
    for (sample, steps), dashes in zip(runs.items(), cycle(DASHES), strict=False):
        if not any(steps):
            continue
        colour = colours[sample.setting.solver]
        quartiles = _quartile_curves(steps, moments, maximise=sample.maximise)
        if by == "evaluations":  # a curve that went on would show a budget that was never spent
            spent = max(each[-1][0] for each in steps if each)
            quartiles[:, np.searchsorted(moments, spent) + 2 :] = np.nan
        low, median, high = quartiles
        axes.fill_between(moments, low, high, step="post", color=colour, alpha=0.18, linewidth=0)
        (line,) = axes.step(moments, median, where="post", color=colour, linestyle=dashes)
        legend.append((_label(sample), line))
    bounds = _bound_curve(case, moments if by == "seconds" else np.full(MOMENTS, np.inf))
    if case.target is not None and case.target_kind == "known optimum":
        line = axes.axhline(case.target, color=INK, linestyle=":", linewidth=1)
        legend.append((f"known optimum: {case.notation.score(case.target)}", line))
    elif np.isfinite(bounds).any():
        (line,) = axes.step(moments, bounds, "--", where="post", color=INK, linewidth=1)
        bound = case.notation.bound(case.comparison.bound)
        legend.append((f"best bound of any run: {bound}", line))

    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(_tick)
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(by, **literal())
    if 0 < LOG_SPAN * axes.dataLim.ymin < axes.dataLim.ymax:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(_tick)
    axes.set_ylabel(case.objective_label, **literal(case.objective_label))
    add_legend(figure, legend, columns=2)
    return figure


def _progress(result: Result, by: Effort) -> Steps:
    """A run's objective as it changed, and at the run's end."""
    if by == "seconds":
        steps = [(point.seconds, point.objective) for point in result.trace]
        return [*steps, (result.seconds, result.objective)]
    if not result.evaluation_trace:
        return []
    last = max(result.statistics.get("evaluations", 0), result.evaluation_trace[-1][0])
    return [*result.evaluation_trace, (last, result.objective)]


def _moments(runs: Sequence[Steps]) -> Values:
    """Efforts evenly spaced on a log scale, from the first report until after the last."""
    efforts = [effort for steps in runs for effort, _ in steps if effort > 0]
    last = max([1e-3, *efforts])
    first = max(1e-4, min([last / 10, *efforts]))
    return np.geomspace(first, 1.3 * last, MOMENTS)


def _quartile_curves(runs: Sequence[Steps], moments: Values, *, maximise: bool) -> Values:
    """The three quartiles of the objective. A run that has no schedule yet counts as the worst."""
    worst = -np.inf if maximise else np.inf
    curves = [_curve(steps, moments, worst) for steps in runs]
    quartiles = np.quantile(curves, [0.25, 0.5, 0.75], axis=0, method="nearest")
    return np.where(np.isfinite(quartiles), quartiles, np.nan)


def _bound_curve(case: CaseSamples, moments: Values) -> Values:
    """The tightest bound that any run had at each moment, or NaN before there was one."""
    tighter = np.fmin if case.outline.maximise else np.fmax
    bounds = np.full(len(moments), np.nan)
    for result in case.comparison.results:
        if result.bound is not None:
            steps = [(point.seconds, point.bound) for point in result.trace]
            bounds = tighter(bounds, _curve(steps, moments, np.nan))
    return bounds


def _curve(steps: Steps, moments: Values, absent: float) -> Values:
    """The value at each moment, and `absent` while there is none."""
    values = [absent, *(absent if value is None else value for _, value in steps)]
    steps_so_far = np.searchsorted([effort for effort, _ in steps], moments, side="right")
    return np.array(values)[steps_so_far]


def profile_figure(cases: Sequence[CaseSamples]) -> Figure:
    """Dolan and Moré's performance profile of the time to the target, and the like for quality."""
    ratios: dict[str, list[float]] = {}
    excesses: dict[str, list[float]] = {}
    names: dict[str, str] = {}
    entrants = contests(cases)
    for case in (case for case in cases if case.leaders in entrants):
        times = {solver: _median_time(case, sample) for solver, sample in case.leaders.items()}
        for solver, sample in case.leaders.items():
            ratio = times[solver] / min(times.values()) if times[solver] < math.inf else math.inf
            excess = case.excess(sample) if len(sample.found) == len(sample.results) else None
            ratios.setdefault(solver, []).append(ratio)
            excesses.setdefault(solver, []).append(math.inf if excess is None else excess)
            names[solver] = max(names.get(solver, ""), sample.setting.name, key=len)

    figure = Figure(figsize=(9, 4.5), layout="constrained")
    title = f"Performance profiles over {len(entrants)} cases, for each solver's best setting"
    figure.suptitle(title, **literal(size=11))
    by_time, by_quality = figure.subplots(1, 2, sharey=True)
    lines = _draw_profiles(by_time, ratios, first=1)
    _draw_profiles(by_quality, excesses, first=0)
    by_time.set_xscale("log")
    by_time.xaxis.set_minor_formatter(NullFormatter())
    by_time.xaxis.set_major_formatter(_tick)
    by_time.set_xlabel("median time to the target, as a multiple of the least", **literal())
    by_quality.set_xscale("symlog", linthresh=LINEAR_PERCENT)
    by_quality.set_xlim(left=-LINEAR_PERCENT / 5)
    by_quality.xaxis.set_major_formatter(_tick)
    by_quality.set_xlabel("excess of the mean over the target (%)", **literal())
    by_time.set_ylabel("share of the cases", **literal())
    by_time.set_ylim(-0.03, 1.03)
    by_time.yaxis.set_major_formatter(PercentFormatter(1))
    labels = [one_line(name)[:48] for name in names.values()]
    columns = 4 if max(map(len, labels), default=0) < 20 else 2
    add_legend(figure, list(zip(labels, lines, strict=True)), columns)
    return figure


def _median_time(case: CaseSamples, sample: Sample) -> float:
    """The time by which half of a setting's runs have reached the target, if they ever do."""
    hits = case.seconds_to_target(sample)
    misses = [math.inf] * (len(sample.results) - len(hits))
    return max(SHORTEST_SECONDS, median_low([*hits, *misses]))


def _draw_profiles(axes: Axes, measures: dict[str, list[float]], first: float) -> list[Artist]:
    """For each solver, the share of the cases on which its measure is at most each value."""
    finite = {each for values in measures.values() for each in values if each < math.inf}
    edges = sorted({first, *finite})
    edges.append(max(1.2 * edges[-1], 10 * first) or 1)
    lines: list[Artist] = []
    for values, colour, dashes in zip(measures.values(), cycle(SOLVERS), cycle(DASHES)):
        shares = np.searchsorted(sorted(values), edges, side="right") / len(values)
        lines += axes.step(edges, shares, where="post", color=colour, linestyle=dashes)
    _style(axes)
    return lines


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
    axes.xaxis.set_major_formatter(_tick)
    axes.set_xlabel(case.objective_label, **literal(case.objective_label))

    if case.target is not None:
        line = axes.axvline(case.target, color=INK, linestyle="--", linewidth=1)
        label = f"{case.target_kind}: {case.notation.score(case.target)}"
        add_legend(figure, [(label, line)], columns=1)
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


def _new_figure(case: CaseSamples, subject: str, height: float) -> tuple[Figure, Axes]:
    """An empty figure with a title. Its height is in inches."""
    figure = Figure(figsize=(9, height), layout="constrained")
    title = fill(f"{one_line(case.name)[:80]}: {subject}", 100)
    figure.suptitle(title, **literal(case.name, size=11))
    axes = figure.subplots()
    _style(axes)
    return figure, axes


def _tick(value: float, _position: float) -> str:
    return spell(value)


def _style(axes: Axes) -> None:
    axes.set_axisbelow(True)
    axes.grid(color=GRID, linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)


def _solver_colours(case: CaseSamples) -> dict[str, str]:
    return dict(zip(case.leaders, cycle(SOLVERS), strict=False))


def _label(sample: Sample) -> str:
    """A setting's name on up to two lines, and a third if some runs have no schedule."""
    text = sample.setting.name
    if sample.setting.parameters:
        text = f"{sample.setting.solver} {sample.setting.label}"
    text = fill(one_line(text), 48, max_lines=2, placeholder=" …")
    if len(sample.found) < len(sample.results):
        text += f"\n({len(sample.found)} of {len(sample.results)} runs have a schedule)"
    return text
