"""The report as Chromium lays it out."""

import shutil
from dataclasses import replace

import pytest

from ppmso.compare.report import write_report
from ppmso.compare.results.comparison import Comparison
from tests.support.report_samples import (
    AWKWARD_NAMES,
    every_rule,
    fleet,
    infeasible,
    named,
    result,
    solved,
)

pytestmark = pytest.mark.slow

NAMES = [
    "<b>x</b>",
    "</title><script>x()</script>",
    "柏崎刈羽 7号機",
    "محطة 2",
    "W" * 150,
    *AWKWARD_NAMES[2:],
    "=1+1",
]


def widest():
    """Every column of every table, with long names, and figures of a dozen digits."""
    case, schedule = every_rule()
    units = [replace(unit, marginal_cost=98_765.4) for unit in case.units]
    tasks = [replace(task, requested_start=9) for task in case.tasks]
    case = replace(case, units=units, tasks=tasks, objective="production_cost")
    runs = [result(case, schedule, seed=seed, bound=1.23456789e11) for seed in (1, 2)]
    return Comparison(case, tuple(runs))


SAMPLES = {
    "widest": widest,
    "rules": lambda: solved(*every_rule()),
    "infeasible": lambda: infeasible(every_rule()[0]),
    "names": lambda: solved(*named(*NAMES), heuristic="$a_b$"),
    "fleet": lambda: solved(*fleet(500)),
}
CUT_OFF_TABLES = """() => [...document.querySelectorAll("section > .wide")]
    .filter(frame => frame.scrollWidth > frame.clientWidth).map(frame => frame.ariaLabel)"""
BROKEN_FIGURES = """() => [...document.querySelectorAll(".facts .value")].filter(value => {
    const number = document.createRange();
    number.setStart(value.firstChild, 0);
    number.setEnd(value.firstChild, value.textContent.split(" ")[0].length);
    const right = value.getBoundingClientRect().right + 1;
    return number.getClientRects().length > 1 || number.getBoundingClientRect().right > right;
}).map(value => value.textContent)"""
TOUCHING_LABELS = """() => [...document.querySelectorAll(".ruler")].flatMap(ruler => {
    const labels = [...ruler.children].filter(label => label.offsetWidth);
    const box = label => label.getBoundingClientRect();
    const touching = labels.slice(1).filter((label, i) => box(label).left < box(labels[i]).right);
    return touching.map(label => label.innerText);
})"""


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip(
        "playwright.sync_api", reason="the browser tests need playwright"
    )
    chromium = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if chromium is None:
        pytest.skip("the browser tests need chromium on PATH")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    for name, sample in SAMPLES.items():
        write_report(sample(), folder / name / "report.html")
    return {name: (folder / name / "report.html").as_uri() for name in SAMPLES}


@pytest.fixture(scope="module")
def tab(browser):
    return browser.new_page(offline=True)


@pytest.fixture
def page(tab):
    """One tab serves every test, since opening one takes longer than most of them."""
    tab.goto("about:blank")
    tab.emulate_media(media="screen")
    tab.set_viewport_size({"width": 1200, "height": 800})
    return tab


@pytest.mark.parametrize("sample", SAMPLES)
def test_it_opens_offline_and_fits_any_screen(page, reports, sample):
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(reports[sample])
    assert [url for url in requests if not url.startswith("data:")] == [reports[sample]]
    assert complaints == []
    for width in (1200, 760, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.evaluate(TOUCHING_LABELS) == []
        assert page.locator(".finding").bounding_box()["y"] < 400
        assert page.locator(".track").first.bounding_box()["width"] > 0.4 * width


@pytest.mark.parametrize("sample", ["widest", "names"])
def test_a_tablet_shows_every_column_and_whole_figures(page, reports, sample):
    page.goto(reports[sample])
    for width in (768, 834, 1024):
        page.set_viewport_size({"width": width, "height": 1000})
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.evaluate(CUT_OFF_TABLES) == []
        assert page.evaluate(BROKEN_FIGURES) == []


def test_bars_lie_on_their_periods(page, reports):
    page.goto(reports["rules"])

    def weeks(task, kind):
        track = page.locator(".gantt tr", has_text=task).locator(".track")
        frame, box = track.bounding_box(), track.locator(kind).bounding_box()
        left, right = (
            (x - frame["x"]) * 20 / frame["width"] for x in (box["x"], box["x"] + box["width"])
        )
        return round(left + 1, 1), round(right, 1)

    assert weeks("Ash 1", ".started") == (1, 3)
    assert weeks("boiler", ".window") == (3, 12)
    assert weeks("boiler", ".blackout") == (4, 5)
    assert weeks("boiler", ".previous") == (4, 7)
    assert weeks("boiler", ".moved") == (6, 9)
    assert weeks("turbine", ".outage") == (16, 17)
    assert weeks("Cedar", ".fixed") == (13, 14)
    assert weeks("Birch", ".shortened") == (19, 20)
    assert weeks("Dam", ".thin") == (4, 8)
    assert (
        page.locator(".thin").bounding_box()["height"]
        < page.locator(".bar.fixed").bounding_box()["height"] / 2
    )


def test_a_line_is_level_with_its_label(page, reports):
    page.goto(reports["rules"])
    chart = page.locator("figure", has_text="Area North")
    label = chart.locator(".ticks").get_by_text("100", exact=True).bounding_box()
    line = chart.locator("path.line").bounding_box()
    assert line["y"] + line["height"] / 2 == pytest.approx(label["y"] + label["height"] / 2, abs=1)


def test_names_are_text_and_never_markup(page, reports):
    page.goto(reports["names"])
    assert page.title() == "<b>x</b>: maintenance plan"
    assert page.inner_text("h1") == page.inner_text("#resources h3") == "<b>x</b>"
    assert page.locator(".gantt tbody th").all_inner_texts() == NAMES
    assert page.locator("#schedule td:first-child").all_inner_texts() == NAMES
    assert page.locator("b, img, script").count() == 0


def test_500_units_scroll_under_their_dates_and_print_in_full(page, reports):
    page.goto(reports["fleet"])
    frame, last = page.locator("#gantt .long"), page.locator(".gantt tbody tr").last
    assert page.locator(".gantt .bar").count() == 500
    last.scroll_into_view_if_needed()
    assert frame.bounding_box()["height"] < 800
    assert page.locator(".gantt .scale").bounding_box()["y"] == pytest.approx(
        frame.bounding_box()["y"], abs=1
    )
    page.emulate_media(media="print")
    assert frame.bounding_box()["height"] > 500 * 12


@pytest.mark.parametrize("sample", ["rules", "names"])
def test_nothing_runs_off_a_printed_page(page, reports, sample):
    page.goto(reports[sample])
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 inside its margins
    assert page.evaluate("document.documentElement.scrollWidth") == 688
