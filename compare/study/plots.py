"""A case's two figures: convergence against the bound, and the spread over seeds."""

import io
import warnings
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import NDArray

from ...cases.atomic import write_atomically
from ...models import Result
from ..report.lettering import literal
from ..report.palette import GRID, INK, SOLVERS
from ..report.wording import one_line
from ..results.verdict import figure as spell
from .sample import CaseSamples, Sample, has_schedule

MOST_BOXES = 24
MOMENTS = 400
LOG_SPAN = 10  # over a wider range, the first poor schedules would flatten the rest of a curve
Values = NDArray[np.float64]


def convergence_figure(case: CaseSamples) -> Figure:
    figure, axes = _figure(
        case, "median and quartiles over the seeds, for each solver's best setting", height=5
    )
    leaders = [sample for sample in case.leaders.values() if sample.found]
    colours, keys = _colours(case), []
    times = [
        point.seconds for sample in leaders for result in sample.found for point in result.trace
    ]
    end = max([1e-3, *times, *(result.seconds for result in case.comparison.results)])
    moments = np.geomspace(max(1e-4, min([end / 10, *times])), 1.3 * end, MOMENTS)
    worst = -np.inf if case.outline.maximise else np.inf
    for sample in leaders:
        curves = [_curve(result, moments, "objective", worst) for result in sample.found]
        quartiles = np.quantile(curves, [0.25, 0.5, 0.75], axis=0, method="nearest")
        low, middle, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
        colour = colours[sample.setting.solver]
        axes.fill_between(moments, low, high, step="post", color=colour, alpha=0.18, linewidth=0)
        keys.append((axes.step(moments, middle, where="post", color=colour)[0], _label(sample)))
    bounds = np.full(MOMENTS, -worst)
    for result in (result for result in case.comparison.results if result.bound is not None):
        bounds = (np.minimum if case.outline.maximise else np.maximum)(
            bounds, _curve(result, moments, "bound", -worst)
        )
    if np.isfinite(bounds).any():
        line = axes.step(
            moments, np.where(np.isfinite(bounds), bounds, np.nan), "--", where="post", color=INK
        )[0]
        keys.append((line, f"best bound of any run: {spell(case.comparison.bound)}"))
    axes.set_xscale("log")
    if 0 < LOG_SPAN * axes.dataLim.ymin < axes.dataLim.ymax:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: spell(value)))
    axes.set_xlabel("seconds", **literal())
    axes.set_ylabel(case.objective_label, **literal(case.objective_label))
    _legend(figure, keys)
    return figure


def spread_figure(case: CaseSamples) -> Figure:
    # Every solver's best setting is shown, and as many of the next best as fit.
    found = [sample for sample in case.samples if sample.found]
    shown = sorted(
        found, key=lambda sample: (case.leaders[sample.setting.solver] is not sample, sample.merit)
    )
    shown = sorted(shown[:MOST_BOXES], key=lambda sample: sample.merit)
    scope = (
        "each setting" if len(shown) == len(found) else f"{len(shown)} of {len(found):,} settings"
    )
    figure, axes = _figure(
        case, f"the final objective of each seed, for {scope}", height=2 + 0.45 * len(shown)
    )
    colours = _colours(case)
    axes.use_sticky_edges = False
    for place, sample in enumerate(shown):
        values = [
            each.objective for each in sample.results if has_schedule(each)
        ]  # in the order of the seeds
        least, low, middle, high, most = np.quantile(sample.objectives, [0, 0.25, 0.5, 0.75, 1])
        axes.hlines([place, place], [least, high], [low, most], color=INK, linewidth=0.8)
        axes.barh(
            place,
            [middle - low, high - middle],
            0.6,
            [low, middle],
            fill=False,
            edgecolor=INK,
            linewidth=0.8,
        )
        offsets = np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
        axes.scatter(
            np.array(values),
            place + offsets,
            s=14,
            color=colours[sample.setting.solver],
            alpha=0.7,
            zorder=3,
        )
    labels = [_label(sample) for sample in shown]
    axes.set_yticks(range(len(shown)), labels, **literal(*labels, size=8))
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.locator_params(axis="x", nbins=5)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: spell(value)))
    axes.set_xlabel(case.objective_label, **literal(case.objective_label))
    if (best := case.comparison.best) is not None:
        name = "proven optimum" if case.comparison.proven else "best found"
        _legend(
            figure,
            [
                (
                    axes.axvline(best, color=INK, linestyle="--", linewidth=1),
                    f"{name}: {spell(best)}",
                )
            ],
        )
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # no installed font has that script
        figure.savefig(image, format="png", dpi=130)
    write_atomically(path, image.getvalue())


def _curve(result: Result, moments: Values, figure: str, absent: float) -> Values:
    """The run's objective or bound at each moment."""
    values = [
        absent,
        *(absent if (value := getattr(point, figure)) is None else value for point in result.trace),
    ]
    return np.array(values)[
        np.searchsorted([point.seconds for point in result.trace], moments, side="right")
    ]


def _figure(case: CaseSamples, subject: str, height: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(9, height), layout="constrained")
    figure.suptitle(
        fill(f"{one_line(case.name)[:80]}: {subject}", 100), **literal(case.name, size=11)
    )
    axes = figure.subplots()
    axes.set_axisbelow(True)
    axes.grid(color=GRID, linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    return figure, axes


def _colours(case: CaseSamples) -> dict[str, str]:
    return dict(zip(case.leaders, cycle(SOLVERS), strict=False))


def _label(sample: Sample) -> str:
    setting = sample.setting
    text = f"{setting.solver} {setting.label}" if setting.parameters else setting.solver
    text = fill(one_line(text), 48, max_lines=2, placeholder=" …")
    found, runs = len(sample.found), len(sample.results)
    return text if found == runs else f"{text}\n({found} of {runs} runs have a schedule)"


def _legend(figure: Figure, keys: Sequence[tuple[Any, str]]) -> None:
    if keys:
        # The labels are set afterwards, as matplotlib hides one that starts with an underscore.
        blanks = [" "] * len(keys)
        legend = figure.legend(
            [line for line, _ in keys], blanks, loc="outside lower center", ncols=2, frameon=False
        )
        for text, (_, label) in zip(legend.get_texts(), keys, strict=True):
            text.set(text=label, **literal(label))
