"""The page in Chromium and Firefox, used as a planner would use it."""

import re
import threading
from dataclasses import replace
from datetime import date

import pytest
from werkzeug.serving import make_server

from ppmso.cases import load_case, read_schedule
from ppmso.compare.editor import solves
from ppmso.compare.editor.scoring import Scorer
from ppmso.compare.editor.server import HOST, Guard, create_app, listen
from ppmso.compare.editor.session import Snapshot
from ppmso.compare.report.tables import period_table
from ppmso.compare.report.view import ScheduleView
from ppmso.models import InputError
from tests.compare.report.years import WEEKS, three_years
from tests.support.builders import schedule_of, small_case, task
from tests.support.grids import random_grid
from tests.support.report_samples import AWKWARD_NAMES, fleet, named, scenario_case

pytestmark = pytest.mark.slow

PATIENCE_MS = 300_000  # for a loaded machine; nothing waits this long unless it fails
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture
def new_tab(browser):
    """Opens an address at laptop size. No tab may have a script error or ask another server."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(PATIENCE_MS)
    faults, requests = [], []
    context.on("weberror", lambda fault: faults.append(fault.error))
    context.on("request", lambda request: requests.append(request.url))

    def open_tab(address, size=None):
        page = context.new_page()
        if size:
            page.set_viewport_size({"width": size[0], "height": size[1]})
        page.goto(address)
        expect(page.locator("#badge")).to_be_visible()
        return page

    yield open_tab
    context.close()
    assert faults == []
    assert all(url.startswith(f"http://{HOST}:") for url in requests)


@pytest.fixture
def serve(open_session):
    """Serves a session from this process, which is quicker than the command."""
    servers = []

    def serve_one(case, schedule):
        with listen(0) as listener:
            guard = Guard(listener.getsockname()[1])
            app = create_app(open_session(case, schedule), guard)
            servers.append(make_server(HOST, guard.port, app, threaded=True, fd=listener.fileno()))
        threading.Thread(target=servers[-1].serve_forever, args=[0.05], daemon=True).start()
        return guard.address

    yield serve_one
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def page(serve, new_tab, valley, plan):
    return new_tab(serve(valley, plan))


def row(page, name):
    return page.locator(".row").filter(has=page.get_by_text(name, exact=True))


def expect_row(page, name, words):
    """Wait until a screen reader would find these words in a row."""
    expect(row(page, name)).to_have_attribute("aria-label", re.compile(re.escape(words)))


def pick_up(page, name, periods, horizon=12):
    """Drag an outage by some periods, and keep hold of it."""
    track = page.locator("#ruler").bounding_box()
    bar = row(page, name).locator(".bar").bounding_box()
    x, y = bar["x"] + bar["width"] / 2, bar["y"] + bar["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + periods * track["width"] / horizon, y, steps=3)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def starts_of(marks):
    return marks.evaluate_all("all => all.map(each => +each.style.getPropertyValue('--start'))")


def test_drag_break_pin_repair_undo_save_reload_and_kill(launch, new_tab, folder, valley):
    process, address = launch("valley", "plan.csv", "--time-limit", "600")
    page = new_tab(address)
    badge, changes = page.locator("#badge"), page.locator("#change-list li")
    expect(badge).to_have_text("Keeps every rule")

    pick_up(page, "Cedar", -3)
    page.mouse.up()
    expect(changes).to_contain_text(["Cedar: 3 weeks earlier"])
    expect(badge).to_have_text("2 broken rules")
    expect(page.locator("#breach-list")).to_contain_text("the limit is 1 (out: Birch and Cedar)")
    assert starts_of(row(page, "Birch").locator(".broken")) == [5]
    assert starts_of(page.locator(".panel.resource .broken")) == [5]

    page.get_by_role("button", name="Pin", exact=True).click()
    expect_row(page, "Cedar", "pinned")
    page.get_by_role("button", name="Repair").click()
    expect(page.locator("#outcome")).to_contain_text(
        "1 outage moved. No repair changes fewer outages."
    )
    expect(page.locator("#outcome li")).to_contain_text(["Birch"])
    expect(page.locator("#outcome")).to_contain_text(
        re.compile("The pins cost|without (the )?pins")
    )
    expect(badge).to_have_text("Keeps every rule")

    page.get_by_role("button", name="Undo").click()
    expect(badge).to_have_text("2 broken rules")
    page.get_by_role("button", name="Redo").click()
    expect(changes).to_have_count(2)
    page.get_by_role("button", name="Save…").click()
    page.get_by_role("button", name="Workbook").click()
    expect(page.locator("#message")).to_contain_text("Wrote valley-edited")
    saved = read_schedule(valley, folder / "valley-edited" / "schedule.xlsx")
    assert saved.by_task["Cedar"].start == 5

    page.reload()
    expect(changes).to_have_count(2)
    process.kill()
    process.wait()
    expect(page.get_by_role("alert")).to_contain_text("run the same command,")

    _, address = launch("valley", "plan.csv")
    page = new_tab(address)
    expect(page.locator("#notes")).to_contain_text("resumed the earlier session, with its 3 edits")
    expect_row(page, "Cedar", "(weeks 5–6), changed, pinned")
    press(page, "Control+z")
    expect(page.locator("#badge")).to_have_text("2 broken rules")


def test_a_drag_shows_the_starts_and_its_consequences_and_can_be_cancelled(page):
    pick_up(page, "Birch", 2)
    expect(page.locator("#badge")).to_have_text("1 broken rule")
    expect(page.locator(".start")).to_have_count(11)
    assert starts_of(page.locator(".start.valid")) == [4, 5, 6]
    best, worst = (page.locator(".start.valid").nth(at).bounding_box() for at in (0, 2))
    assert starts_of(page.locator(".start.best")) == [4]
    assert best["height"] > worst["height"]

    band = page.locator(".panel.reserve .selected").bounding_box()
    bar = row(page, "Birch").locator(".bar").bounding_box()
    assert (band["x"], band["width"]) == pytest.approx((bar["x"], bar["width"]), abs=1)

    press(page, "Escape")
    page.mouse.up()
    expect(page.locator("#badge")).to_have_text("Keeps every rule")
    expect_row(page, "Birch", "(weeks 5–6)")
    expect(page.locator("#undo")).to_be_disabled()


def test_the_keyboard_does_everything(page):
    changes = page.locator("#change-list")
    page.get_by_role("listbox", name="Outages").focus()
    press(page, "ArrowDown", "ArrowDown", "ArrowDown", "ArrowRight", "ArrowRight")
    expect(changes).to_contain_text("Cedar: 2 weeks later")
    expect(page.locator("#gantt")).to_have_attribute("aria-activedescendant", "task-2")
    expect(page.locator("#announcement")).to_contain_text("(weeks 10–11). Keeps every rule.")
    press(page, "Control+z")
    expect(page.locator("#undo")).to_be_disabled()

    press(page, ",")
    expect(changes).to_contain_text("Cedar: 1 week earlier")
    press(page, "s")
    expect(changes).to_contain_text("Cedar: 1 week earlier, 1 week shorter")
    press(page, "b")
    expect(changes).to_contain_text("Cedar: 4 weeks earlier, 1 week shorter")
    press(page, "d", "p")
    expect_row(page, "Cedar", "deferred, changed, pinned")
    press(page, "Backspace")
    expect_row(page, "Cedar", "(weeks 8–9), pinned")

    press(page, "End", "ArrowLeft")
    expect(page.locator("#message")).to_have_text("Dam is fixed by the case.")
    press(page, "Home", "d")
    expect(page.locator("#message")).to_have_text("The case does not let Ash be deferred.")
    press(page, "Control+s")
    expect(page.locator("#message")).to_contain_text("report.html")
    press(page, "ArrowRight")
    expect(changes).to_contain_text("Ash: 1 week later")
    assert page.locator("#message").inner_text() == ""
    page.get_by_role("button", name="Save…").click()
    expect(page.locator("#save-menu .status")).to_have_text(["Holds another plan"] * 3 + [""])


def test_colliding_pins_are_named_and_marked(page):
    row(page, "Birch").locator(".pin").click()
    row(page, "Ash").locator(".pin").click()
    page.get_by_label("Start", exact=True).focus()
    page.get_by_label("Start", exact=True).select_option("4")
    expect(page.locator("#badge")).to_have_text("2 broken rules")
    page.get_by_role("button", name="Repair").click()
    expect(page.locator("#outcome")).to_contain_text("No valid plan has Ash and Birch where they")
    expect(page.locator(".row.collides .name")).to_have_text(["Ash", "Birch"])


def test_a_solve_shows_its_progress_and_can_be_stopped(page, monkeypatch):
    def wait_for_stop(_case, _draft, _settings, progress):
        progress.stop.wait()
        return solves.Outcome("plain", "Stopped")

    monkeypatch.setattr(solves, "optimise", wait_for_stop)
    page.get_by_role("button", name="Optimise the rest").click()
    expect(page.locator("#progress")).to_contain_text("s of at most 600 s")
    expect(page.locator("#optimise")).to_be_disabled()
    page.get_by_role("button", name="Stop").click()
    expect(page.locator("#outcome")).to_have_text("Stopped")
    expect(page.locator("#optimise")).to_be_enabled()


def test_a_second_tab_follows_the_first(page, new_tab):
    other = new_tab(page.url)
    pick_up(page, "Cedar", 1)
    page.mouse.up()
    expect(other.locator("#change-list")).to_contain_text("Cedar: 1 week later")
    other.get_by_role("button", name="Undo").click()
    expect(page.locator("#changes-title")).to_have_text("No change from the starting plan")


def test_names_stay_text(serve, new_tab):
    script = "<script>document.title = 'run'</script>"
    names = [script, *AWKWARD_NAMES, "W" * 150]
    page = new_tab(serve(*named(*names)))
    expect(page.locator(".row .name")).to_have_text(names)
    pick_up(page, script, 3, horizon=len(names) + 2)
    page.mouse.up()
    expect(page.locator("#change-list .name")).to_have_text(script)
    expect(page.locator("#breach-list")).to_contain_text(f"3 {script} needed")
    page.locator("#start").focus()
    expect(page.locator("#start")).to_contain_text(f"too little {script}")
    expect(page.locator("h1")).to_have_text(script)
    assert page.title() == f"{script}: maintenance plan"
    assert page.locator("body :is(script, img), main b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 1366


def test_a_thousand_units_are_searched_filtered_and_zoomed(serve, new_tab):
    case, schedule = fleet(1000)
    page = new_tab(serve(case, schedule))
    rows = page.locator(".row")
    expect(page.locator("#shown")).to_have_text("1,000 outages")
    page.locator("#gantt").focus()
    press(page, "End")
    expect(page.locator("[aria-posinset='1000']")).to_be_in_viewport()
    assert rows.count() < 60

    wanted = max((task.name for task in case.tasks), key=len)
    press(page, "/")
    page.keyboard.type(wanted.upper())
    expect(rows.locator(".name")).to_have_text([wanted])
    width = rows.locator(".bar").bounding_box()["width"]
    press(page, "Enter", "Shift+ArrowRight", "+", "+")
    expect(page.locator("#change-list")).to_contain_text(f"{wanted}: 7 days later")
    expect(rows.locator(".bar")).to_be_in_viewport()
    assert rows.locator(".bar").bounding_box()["width"] == pytest.approx(4 * width, rel=0.05)

    page.get_by_role("searchbox").clear()
    page.get_by_label("Show").first.select_option("changed")
    expect(page.locator("#shown")).to_have_text("1 of 1,000 outages")


def test_a_start_may_settle_the_duration(serve, new_tab):
    page = new_tab(serve(*scenario_case()))
    expect(page.locator(".panel:visible")).to_have_count(2)
    pick_up(page, "line", -1, horizon=4)
    page.mouse.up()
    expect(page.locator("#change-list")).to_contain_text("periods 2–3 → periods 1–3")


def plain_fleet(names, weeks=12, **settings):
    """A week's work on each of these units, all in week 2."""
    tasks = [task(name, 1) for name in names]
    case = small_case(dict.fromkeys(names, 10) | {"big": 900}, tasks, [50] * weeks, **settings)
    return case, schedule_of(case, **dict.fromkeys(names, 2))


def test_tooltips_are_the_figures_of_the_report_s_table(serve, new_tab):
    case = load_case("rts79")
    starts = {each.name: 1 + 5 * index % 44 for index, each in enumerate(case.tasks)}
    schedule = schedule_of(case, **starts | {"U400-1": 47})
    table = {
        each.heading: each.cells for each in period_table(ScheduleView(case, schedule)).columns
    }
    page = new_tab(serve(case, schedule))

    def tooltip(panel, week):
        box = page.locator(f".panel.{panel} .track").bounding_box()
        page.mouse.move(box["x"] + (week - 0.5) / 52 * box["width"], box["y"] + box["height"] / 2)
        expect(page.locator("#tooltip p").first).to_contain_text(f"eek {week}")
        return dict(line.split(": ") for line in page.locator("#tooltip p").all_inner_texts()[1:])

    labels = ["Out for maintenance", "Reserve", "Required"]
    expect(page.locator(".reserve .key li")).to_have_text(labels)
    measure = f"LOLE ({case.goal.unit(case)})"
    expect(page.locator(".outlook option:checked")).to_have_text(measure)
    for week in (1, 23, 51):
        assert tooltip("reserve", week) == {
            each: table[f"{each} (MW)"][week - 1] for each in labels
        }
        assert tooltip("outlook", week)["With this schedule"] == table[measure][week - 1]
    assert tooltip("reserve", 51)["Out for maintenance"] == "400"


@pytest.mark.parametrize("size", [(768, 1024), (768, 600), (1366, 680)], ids=str)
def test_what_matters_is_in_sight_and_nothing_overflows(serve, new_tab, valley, plan, size):
    page = new_tab(serve(valley, plan), size)
    pick_up(page, "Cedar", -3)
    page.mouse.up()
    expect(page.locator("#facts")).to_be_visible()
    for part in ("#badge", "#objective", "#facts", "#breaches-title", "#pin", "#save", "#legend"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
    boxes = page.locator("html, header, #board, .tools, aside, #cards, #news, .card")
    too_wide = "all => all.filter(each => each.scrollWidth > each.clientWidth).map(each => each.id)"
    assert boxes.evaluate_all(too_wide) == []
    assert page.evaluate("document.documentElement.scrollHeight") == size[1]


def test_a_tap_shows_a_tooltip(browser, serve, valley, plan):
    if browser.browser_type.name != "chromium":
        pytest.skip("playwright can tap only in chromium")
    with browser.new_context(viewport={"width": 768, "height": 1024}, has_touch=True) as context:
        page = context.new_page()
        page.goto(serve(valley, plan))
        for place, words in [(".reserve .track", "Required"), ("#task-1 .bar", "weeks 5–6")]:
            page.locator(place).tap()
            expect(page.locator("#tooltip")).to_contain_text(words)
            expect(page.locator("#tooltip")).to_be_visible()
        page.locator("h1").tap()
        expect(page.locator("#tooltip")).to_be_hidden()


def test_keys_keep_a_drag_in_the_history_and_bring_a_deferral_back_as_it_was(page):
    pick_up(page, "Cedar", 2)
    page.mouse.up()
    for key, weeks in [("ArrowRight", "11–12"), ("ArrowLeft", "10–11"), ("ArrowLeft", "9–10")]:
        press(page, key)
        expect(page.locator("#announcement")).to_contain_text(f"(weeks {weeks})")
    press(page, "Control+z")
    expect_row(page, "Cedar", "(weeks 10–11)")
    press(page, "s", "d", "d", "p")
    expect_row(page, "Cedar", "(week 10), shortened, changed, pinned")
    press(page, "d")
    expect(page.locator("#change-list")).to_contain_text("Cedar: deferred")
    page.reload()
    row(page, "Cedar").click()
    press(page, "d")
    expect_row(page, "Cedar", "(week 10), shortened")


def test_the_pin_s_button_and_a_fixed_outage(page):
    row(page, "Cedar").click()
    page.get_by_role("button", name="Pin", exact=True).click()
    expect(page.locator("#pin")).to_have_text("Unpin")
    press(page, "ArrowRight")
    expect_row(page, "Cedar", "(weeks 9–10), changed, pinned")
    pick_up(page, "Dam", -2)
    page.mouse.up()
    expect(page.locator("#message")).to_have_text("Dam is fixed by the case.")
    expect_row(page, "Dam", "(week 12)")


def test_a_search_selects_the_name_that_was_typed(serve, new_tab):
    page = new_tab(serve(*plain_fleet(["Drax 10", "Drax 21", "Drax 1", "Søndre", "17", "7"])))
    for typed, name in [("drax 1", "Drax 1"), ("1", "Drax 1"), ("sondre", "Søndre"), ("7", "7")]:
        press(page, "/", "Control+a")
        page.keyboard.type(typed)
        press(page, "Enter")
        expect(page.locator("#selected-name")).to_have_text(name)
    press(page, "ArrowRight")
    expect(page.locator("#change-list")).to_contain_text("Unit 7: 1 period later")


def test_long_names_stay_apart_and_a_moved_outage_comes_into_sight(serve, new_tab):
    station = "Llanfairpwllgwyngyll Combined Cycle Power Station, Gas Turbine"
    page = new_tab(serve(*plain_fleet([f"{station} {number}" for number in range(1, 61)])))
    shared, own = (page.locator("#task-11 .name span").nth(at) for at in (0, 1))
    is_cut_off = "part => part.scrollWidth > part.clientWidth"
    expect(own).to_have_text("12")
    assert (shared.evaluate(is_cut_off), own.evaluate(is_cut_off)) == (True, False)
    page.locator("#divider").hover()
    page.mouse.down()
    page.mouse.move(650, 300, steps=2)
    page.mouse.up()
    assert not shared.evaluate(is_cut_off)

    own.click()
    page.locator("#gantt").evaluate("chart => chart.scrollTo(0, chart.scrollHeight)")
    expect(own).not_to_be_in_viewport()
    press(page, "ArrowRight")
    expect(own).to_be_in_viewport()


def test_zoomed_in_on_several_years_the_ruler_has_the_year(serve, new_tab):
    page = new_tab(serve(*plain_fleet("A", 156, period="week", start_date=date(2027, 1, 4))))
    press(page, "+", "+", "+")
    expect(page.locator("#ruler")).to_contain_text(re.compile(r"\d [A-Z]\w\w 2028"))


def test_the_risk_is_asked_for_again_after_a_failure(page, monkeypatch):
    expect(page.locator("#facts:not(.stale)")).to_be_visible()
    outlook = Snapshot.outlook

    def fail_once(*_):
        monkeypatch.setattr(Snapshot, "outlook", outlook)
        raise InputError("no risk just now")

    monkeypatch.setattr(Snapshot, "outlook", fail_once)
    row(page, "Ash").click()
    press(page, "Shift+ArrowRight")
    expect(page.locator("#message")).to_have_text("No risk just now")
    expect(page.locator("#facts:not(.stale) .changed").first).to_be_visible()


def test_each_occurrence_of_recurring_work_is_moved_on_its_units_row(serve, new_tab):
    page = new_tab(serve(*three_years()))
    expect(page.locator(".row .name")).to_have_text(["Elm 2", "Ash"])
    assert starts_of(row(page, "Elm 2").locator(".absent")) == [105]
    bars = row(page, "Ash").locator(".bar")
    box, track = bars.nth(1).bounding_box(), page.locator("#ruler").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 4 * track["width"] / WEEKS, y, steps=3)
    page.mouse.up()
    expect(page.locator("#change-list li")).to_contain_text(["Ash 2: 4 weeks later"])
    expect(page.locator("#selected-size")).to_have_text("270 MW")
    press(page, "ArrowDown", "ArrowLeft")
    expect(page.locator("#change-list li")).to_have_count(2)
    assert starts_of(bars) == [10, 74, 125]

    page.locator("#search").fill("wo-<b>77")
    press(page, "Enter")
    expect(page.locator(".row .name")).to_have_text(["Elm 2"])
    expect(page.locator("#selected-remarks")).to_have_text("Ticket: WO-<b>77")


def test_a_slow_objective_and_its_caps_follow_the_move(serve, new_tab, monkeypatch):
    case = random_grid(0, objective="production_cost")
    case = replace(case, tasks=[task("L0", 1)], caps={"lole": 0})
    page = new_tab(serve(case, schedule_of(case, L0=1)))
    released, score = threading.Event(), Scorer._score
    monkeypatch.setattr(Scorer, "_score", lambda *given: released.wait() and score(*given))
    press(page, "ArrowDown", "ArrowRight")
    try:
        expect(page.locator("#change-list li")).to_contain_text(["L0: 1 day later"])
        expect(page.locator("#objective-change")).to_have_text("Being worked out…")
        expect(page.locator("#breach-list")).not_to_contain_text("its cap is")
    finally:
        released.set()
    expect(page.locator("#breach-list")).to_contain_text("its cap is 0")
    expect(page.locator("#objective")).not_to_have_class("stale")
    expect(page.locator("#selected-starts")).not_to_contain_text("…")


def test_a_new_outage_is_added_moved_and_undone_beside_an_approved_plan(launch, new_tab, folder):
    (folder / "approved.csv").write_text("unit,start,duration\nAsh,2,3\nBirch,5,2\nDam,12,1\n")
    _, address = launch("valley", "plan.csv", "--reference", "approved.csv")
    page = new_tab(address)
    expect(page.locator("#changes-title")).to_have_text("2 changes from the approved plan")
    page.get_by_role("button", name="New outage").click()
    page.get_by_label("Unit", exact=True).select_option("Elm")
    page.get_by_label("Name", exact=True).fill("<b>flue")
    page.locator("#add-form").get_by_label("crew").fill("1")
    page.get_by_role("button", name="Add", exact=True).click()
    expect(page.locator("#selected-name")).to_have_text("Elm: <b>flue")
    expect(page.locator("#selected-dates")).to_contain_text("eek 4")
    expect(page.locator("#revert")).to_have_text("Remove")
    press(page, "ArrowRight")
    expect(page.locator("#breach-list")).to_contain_text("2 crew needed")
    press(page, "Control+z", "Control+z")
    expect(page.locator("#shown")).to_have_text("4 outages")
