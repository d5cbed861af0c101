"""The page in Chromium, used as a planner would use it."""

import re
import threading

import pytest
from werkzeug.serving import make_server

from ppmso.cases import read_schedule
from ppmso.compare.editor import solves
from ppmso.compare.editor.guard import HOST, Guard
from ppmso.compare.editor.server import create_app, listen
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

    def open_tab(address):
        page = context.new_page()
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
    expect(changes).to_contain_text(["Cedar 3 weeks earlier"])
    expect(badge).to_have_text("Breaks 1 rule")
    expect(page.locator("#breach-list")).to_contain_text("the limit is 1 (out: Birch and Cedar)")
    assert starts_of(row(page, "Birch").locator(".broken")) == [5]
    assert starts_of(page.locator(".panel.resource .broken")) == [5]

    page.get_by_role("button", name="Pin", exact=True).click()
    expect_row(page, "Cedar", "pinned")
    page.get_by_role("button", name="Repair").click()
    expect(page.locator("#outcome")).to_contain_text("1 outage moved, which is proven the fewest.")
    expect(page.locator("#outcome li")).to_contain_text(["Birch"])
    expect(page.locator("#outcome")).to_contain_text(re.compile("The pins cost|without pins"))
    expect(badge).to_have_text("Keeps every rule")

    page.get_by_role("button", name="Undo").click()
    expect(badge).to_have_text("Breaks 1 rule")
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
    expect(page.get_by_role("alert")).to_contain_text("run the same command again")

    _, address = launch("valley", "plan.csv")
    page = new_tab(address)
    expect(page.locator("#notes")).to_contain_text("resumed the earlier session, with its 3 edits")
    expect_row(page, "Cedar", "(weeks 5–6), changed, pinned")
    press(page, "Control+z")
    expect(page.locator("#badge")).to_have_text("Breaks 1 rule")


def test_a_drag_shows_the_starts_and_its_consequences_and_can_be_cancelled(page):
    pick_up(page, "Birch", 2)
    expect(page.locator("#badge")).to_have_text("Breaks 1 rule")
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
    expect(changes).to_contain_text("Cedar 2 weeks later")
    expect(page.locator("#gantt")).to_have_attribute("aria-activedescendant", "task-2")
    expect(page.locator("#announcement")).to_contain_text("(weeks 10–11). Keeps every rule.")
    press(page, "Control+z")
    expect(page.locator("#undo")).to_be_disabled()

    press(page, ",")
    expect(changes).to_contain_text("Cedar 1 week earlier")
    press(page, "s")
    expect(changes).to_contain_text("Cedar 1 week earlier, 1 week shorter")
    press(page, "b")
    expect(changes).to_contain_text("Cedar 4 weeks earlier, 1 week shorter")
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


def test_colliding_pins_are_named_and_marked(page):
    row(page, "Birch").locator(".pin").click()
    row(page, "Ash").locator(".pin").click()
    page.get_by_label("Start", exact=True).focus()
    page.get_by_label("Start", exact=True).select_option("4")
    expect(page.locator("#badge")).to_have_text("Breaks 1 rule")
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
    expect(other.locator("#change-list")).to_contain_text("Cedar 1 week later")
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
    expect(page.locator("#change-list")).to_contain_text(f"{wanted} 7 days later")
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
