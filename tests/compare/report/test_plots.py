"""The matplotlib figures."""

import io
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import pytest

from ppmso.compare.report import (
    plot_convergence,
    plot_cost,
    plot_gantt,
    plot_reserve,
    plot_resources,
    plot_risk,
)
from ppmso.models import InputError, Schedule, assess_risk, evaluate
from ppmso.models.availability import reserves
from tests.support.report_samples import (
    AWKWARD_NAMES,
    every_rule,
    fleet,
    hourly,
    infeasible,
    named,
    scenario_case,
    solved,
)

pytestmark = pytest.mark.slow


def drawn_texts(figure):
    """What a saved figure really says. Mathematics would be split into single letters."""
    file = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(file, format="svg")
    return [
        node.text
        for node in ElementTree.fromstring(file.getvalue()).iter("{http://www.w3.org/2000/svg}text")
    ]


def boxes(figure, kind):
    """The row, first period and last period of each box of a kind."""
    (collection,) = (each for each in figure.axes[0].collections if each.get_label() == kind)
    extents = (path.get_extents() for path in collection.get_paths())
    return [(round((box.y0 + box.y1) / 2), box.x0 + 0.5, box.x1 - 0.5) for box in extents]


def areas(axes):
    return [list(patch.get_data().values) for patch in axes.patches]


def test_importing_loads_neither_matplotlib_nor_jinja():
    code = "import sys; from ppmso.compare.report import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"matplotlib", "jinja2"}.isdisjoint(loaded)


def test_the_gantt_chart_places_each_kind():
    figure = plot_gantt(*every_rule())
    names = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert names == ["Ash 1", "Dam", "Ash 2: boiler", "Ash 2: turbine", "Cedar", "Birch", "Elm"]
    assert boxes(figure, "started") == [(0, 1, 3)]
    assert boxes(figure, "outage") == [(1, 4, 8), (3, 16, 17)]
    assert boxes(figure, "moved") == [(2, 6, 9)]
    assert boxes(figure, "previous") == [(2, 4, 7)]
    assert boxes(figure, "fixed") == [(4, 13, 14)]
    assert boxes(figure, "shortened") == [(5, 19, 20)]
    assert boxes(figure, "blackout") == [(2, 4, 5), (3, 4, 5)]
    assert boxes(figure, "window")[:2] == [(0, 1, 8), (1, 2, 18)]
    assert {"50 of 200 MW", "150 MW, deferred"} <= set(drawn_texts(figure))


def test_a_large_fleet_keeps_every_bar_in_a_figure_of_modest_size():
    figure = plot_gantt(*fleet(300))
    assert len(boxes(figure, "outage")) == 300
    assert figure.get_figheight() < 15


def test_reserve_is_the_evaluators_and_each_area_has_its_own():
    case, schedule = every_rule()
    system, north, south = plot_reserve(case, schedule).axes
    assert areas(system)[-1] == list(evaluate(case, schedule).reserve_mw)
    assert list(system.lines[0].get_ydata()[:-1]) == list(map(float, case.required_reserve_mw))
    assert areas(north)[-1][:4] == [150, 150, 150, 550]
    assert areas(south)[-1][2:4] == [350, 300]


def test_a_reserve_below_zero_is_on_the_scale():
    case, schedule = named("A", "B")
    axes = plot_reserve(replace(case, load_mw=[150] * 4), schedule).axes[0]
    assert axes.get_ylim()[0] <= min(areas(axes)[1]) == -150


def test_resources_and_risk_are_the_models():
    case, schedule = every_rule()
    usage, risk = evaluate(case, schedule).usage, assess_risk(case, schedule)
    assert [areas(axes)[0] for axes in plot_resources(case, schedule).axes] == [
        list(each) for each in usage.values()
    ]
    lolp, short = plot_risk(case, schedule).axes
    assert (areas(lolp), areas(short)) == ([list(risk.lolp)], [list(risk.expected_short_mw)])
    assert list(lolp.lines[0].get_ydata()[:-1]) == list(assess_risk(case).lolp)


def test_hourly_risk_and_money_are_drawn_by_period():
    figure = plot_risk(*hourly())
    figure.draw_without_rendering()
    assert min(axes.get_position().width for axes in figure.axes) > 0.4
    *_, days, hours, energy = figure.axes
    assert [areas(axes)[0][1] for axes in (days, hours, energy)] == pytest.approx([0.7, 8.4, 420])
    cost, added, lost_profit = plot_cost(*hourly()).axes
    assert areas(cost) == [[210_000, 336_000]]
    assert (areas(added), areas(lost_profit)) == ([[0, 126_000]], [[0, 336_000]])


def test_a_case_without_load_has_its_scenarios_drawn():
    case, schedule = scenario_case()
    (risk,) = plot_risk(case, schedule).axes
    assert areas(risk) == [[0, 2, 7, 0]]
    assert list(risk.lines[0].get_ydata()[:-1]) == [0, 3, 11, 0]
    assert boxes(plot_gantt(case, schedule), "outage") == [(0, 2, 3)]
    assert "This case has no load or capacities." in drawn_texts(plot_reserve(case, schedule))


def test_convergence_keeps_the_outcomes_in_view_and_not_the_first_guess():
    comparison = solved(*every_rule())
    (axes,) = plot_convergence(comparison).axes
    low, high = axes.get_ylim()
    assert low < 0.7 * comparison.best < comparison.best < high < 2 * comparison.best
    bound, colony = axes.lines[:2]
    assert set(bound.get_ydata()) == {comparison.bound}
    assert list(colony.get_xdata()) == [0.01, 0.2, 1.5, 2]


@pytest.mark.parametrize("name", ["$a_b$", "_<b>[red]=1+1"])
def test_titles_and_legends_stay_as_written(name):
    case, schedule = named(name, "other")
    assert drawn_texts(plot_resources(case, schedule)).count(name) == 2
    assert f"Area {name}" in drawn_texts(plot_reserve(case, schedule))
    assert drawn_texts(plot_convergence(solved(case, schedule, heuristic=name))).count(name) == 2


def test_unit_names_stay_as_written():
    names = [*AWKWARD_NAMES, r"$\nonsense{$"]
    assert set(names) <= set(drawn_texts(plot_gantt(*named(*names))))


@pytest.mark.filterwarnings("error:Glyph")
def test_a_letter_that_the_main_font_lacks_is_taken_from_another():
    # DejaVu Sans has no circled letters; STIX, which also comes with matplotlib, does.
    assert "Ⓐ" in drawn_texts(plot_gantt(*named("Ⓐ")))


def test_nothing_global_changes():
    def settings():
        # Reading the backend would choose one.
        return {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}

    case, schedule = named("A")
    before = settings()
    figures = [
        plot(case, schedule) for plot in (plot_gantt, plot_reserve, plot_resources, plot_risk)
    ]
    figures.append(plot_convergence(solved(case, schedule)))
    assert settings() == before
    assert [figure.canvas.manager for figure in figures] == [None] * 5  # pyplot holds none of them


def test_what_a_case_lacks_is_said():
    case, schedule = named("A")
    bare = replace(
        case, tasks=(), resources=(), units=[replace(case.units[0], forced_outage_rate=None)]
    )
    assert "This case has no resources." in drawn_texts(plot_resources(bare, Schedule([])))
    assert "This case has no forced outage rates." in drawn_texts(plot_risk(bare, Schedule([])))
    assert "No solver reported a schedule or a bound." in drawn_texts(
        plot_convergence(infeasible(case))
    )
    assert not plot_gantt(bare, Schedule([])).axes[0].collections
    with pytest.raises(InputError, match="unit A has no such task due"):
        plot_reserve(bare, schedule)


def test_without_a_schedule_the_case_alone_is_drawn():
    case, _ = every_rule()
    assert len(boxes(plot_gantt(case, None), "unplaced")) == 5
    spare, left = areas(plot_reserve(case, None).axes[0])
    assert spare == [1700 - load for load in case.load_mw]
    assert left == reserves(case, case.known_outages.values()) != spare
    assert [
        len(axes.lines) for axes in plot_resources(case, None).axes + plot_risk(case, None).axes
    ] == [1] * 4
