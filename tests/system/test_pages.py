"""The report and the live view in headless Chromium. Every test also fails on a console error or a stray request."""

import json
import re
import shutil
from contextlib import contextmanager

import pytest
from helpers import swarm
from playwright.sync_api import expect, sync_playwright
from viewing import HOSTILE, Bench, data_of, live_run, record, scene, shore, until, vote

from swarm import Light
from swarm_lab.report import write_report
from swarm_lab.view.look import LOOK

pytestmark = pytest.mark.browser
LAPTOP, PHONE = {"width": 1440, "height": 800}, {"width": 360, "height": 740}
STILL = (0.4, 0.4)  # robot 2
ENDLESS = scene(until="max_ticks", max_ticks=10**8)
expect.set_options(timeout=60_000)

# The canvas shows the whole 1.2 m arena, centred and as large as fits.
TO_PIXELS = """(canvas, [x, y]) => {
    const scale = (Math.min(canvas.clientWidth, canvas.clientHeight) - 2) / 1.2;
    return {x: canvas.clientWidth / 2 + x * scale, y: canvas.clientHeight / 2 - y * scale};
}"""
COLOUR = """(canvas, {x, y}) => {
    const ratio = canvas.width / canvas.clientWidth;
    const copy = new OffscreenCanvas(1, 1).getContext("2d");
    copy.drawImage(canvas, -Math.round(x * ratio), -Math.round(y * ratio));
    return "#" + [...copy.getImageData(0, 0, 1, 1).data.slice(0, 3)].map((v) => v.toString(16).padStart(2, 0)).join("");
}"""


@pytest.fixture(scope="module")
def browser():
    system = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=system)
        yield browser
        browser.close()


@contextmanager
def opened(browser, url, size=LAPTOP):
    page, complaints, requests = browser.new_page(viewport=size), [], []
    page.set_default_timeout(60_000)
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.on("websocket", lambda socket: requests.append(socket.url.replace("ws", "http", 1)))
    try:
        page.goto(url)
        yield page
        assert page.evaluate("window.broken") is None and page.locator("img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
        assert complaints == []
        assert [request for request in requests if not request.startswith((url, "data:"))] == []
    finally:
        page.close()


def colour_at(page, *place):
    canvas = page.locator("#arena > canvas")
    return canvas.evaluate(COLOUR, canvas.evaluate(TO_PIXELS, place))


def click_at(page, *place):
    canvas = page.locator("#arena > canvas")
    canvas.click(position=canvas.evaluate(TO_PIXELS, place))


def row(page, name):
    return page.locator("#beliefs tr", has_text=name)


@pytest.mark.parametrize("size", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_the_report_replays_the_run_offline(browser, tmp_path, size):
    faults = [{"kind": "crash", "robots": [2], "start": 4.0}, {"kind": "loss", "start": 2.0, "end": 6.0}]
    summary = record(tmp_path, scene(faults, name=HOSTILE, description=HOSTILE + "x" * 200))
    report = write_report(tmp_path)
    with opened(browser, report.as_uri(), size) as page:
        expect(page.locator("h1")).to_have_text(HOSTILE)
        expect(page.locator("#verdict")).to_contain_text("Passed")
        for chart, curves in {"area": 1, "perimeter": 1, "lyapunov": 1, "traffic": 4}.items():
            expect(page.locator(f"#{chart} .curve")).to_have_count(curves)
        expect(page.locator("#timeline")).to_contain_text("2 to 6 s · every robot")
        assert colour_at(page, 0.0, 0.03) == LOOK["oil"]

        page.locator("#scrubber").fill(str(len(data_of(report)["frames"]) - 1))
        expect(page.locator("#clock")).to_contain_text(f"tick {summary['ticks']}")
        assert (colour_at(page, 0.0, 0.03), colour_at(page, *STILL)) == (LOOK["cleaned"], LOOK["down"]["fill"])

        page.locator(".track").first.click(position={"x": 1, "y": 8})
        expect(page.locator("#clock")).to_have_text("0.0 s · tick 0")
        page.get_by_role("button", name="Play").click()
        expect(page.locator("#clock")).to_contain_text(f"tick {summary['ticks']}")


def test_the_report_draws_land_and_beached_oil(browser, tmp_path):
    record(tmp_path, shore())
    with opened(browser, write_report(tmp_path).as_uri()) as page:
        assert (colour_at(page, 0.45, 0.0), colour_at(page, 0.2, 0.2)) == (LOOK["land"], LOOK["oil"])
        page.locator("#scrubber").fill("5")
        *place, _ = max(data_of(tmp_path / "report.html")["frames"][5]["beached"], key=lambda row: row[2])
        assert colour_at(page, *place) == LOOK["beached"]
        expect(page.locator("#key")).to_contain_text("current, up to 0.002 m/s")


def test_zooming_in_enlarges_the_oil(browser, tmp_path):
    record(tmp_path, scene(max_ticks=5))
    with opened(browser, write_report(tmp_path).as_uri()) as page:
        assert colour_at(page, 0.15, 0.07) == LOOK["water"]
        page.locator("#arena").get_by_role("button", name="Zoom in").click()
        assert colour_at(page, 0.15, 0.07) == LOOK["oil"]


@pytest.mark.parametrize("spills", [0, 12])
def test_a_report_of_no_ticks_draws_with_no_spill_or_with_many(browser, tmp_path, spills):
    patches = [{"shape": "circle", "center": [0.08 * i - 0.5, 0.2], "radius": 0.02} for i in range(spills)]
    Bench(scene(spills=patches, until="max_ticks"), tmp_path).run.finish()
    with opened(browser, write_report(tmp_path).as_uri()) as page:
        expect(page.locator("#area .key")).to_have_text(["all 12 spills"] if spills else [])
        assert colour_at(page, 0.3, -0.3) == LOOK["water"]


@pytest.mark.parametrize("size", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_the_report_shows_checks_and_beliefs_as_text(browser, tmp_path, size):
    record(tmp_path, vote("soon", "at_once", "votes"))
    with opened(browser, write_report(tmp_path).as_uri(), size) as page:
        expect(page.locator("#clock")).to_have_text("1.0 s · tick 5")  # where the check failed
        expect(page.locator(".lane.failed")).to_contain_text(f"check at_once failed at tick 5 (1 s): {HOSTILE}")
        expect(page.locator(".lane.check .failure")).to_have_count(1)
        expect(page.locator("#held th")).to_have_text(["Robot", HOSTILE, "vote"])
        expect(page.locator("#held tbody tr").nth(1).locator("td")).to_have_text(["1", f"{HOSTILE[:50]}1", "1"])
        expect(page.locator("#measure-0 .curve")).to_have_count(1)

        # Robot 1 is in the middle of the team, and so of the picture.
        page.select_option("#colour-by", label="vote")
        assert colour_at(page, 0.0, 0.0) == LOOK["values"][1]
        page.locator("#scrubber").fill("30")
        assert colour_at(page, 0.0, 0.0) == LOOK["values"][0]
        rows = page.locator(".belief canvas")
        box = rows.bounding_box()
        early, late = ({"x": share * box["width"], "y": 0.8 * box["height"]} for share in (0.3, 0.9))
        assert [rows.evaluate(COLOUR, place) for place in (early, late)] == [LOOK["values"][2], LOOK["values"][0]]

        page.select_option("#lane-belief", index=0)
        rows.hover(position=late)
        expect(page.locator("#readout")).to_contain_text(f"robot 2: {HOSTILE[:50]}2")
        expect(page.locator("#key")).to_contain_text(f"{HOSTILE[:50]}1")
        page.select_option("#colour-by", label="their light")
        assert colour_at(page, 0.0, 0.0) == LOOK["states"][Light.STOPPED]["fill"]


def test_the_live_view_shows_checks_and_beliefs(browser, tmp_path):
    values = vote("at_once", "votes", max_ticks=10**8)
    with live_run(tmp_path, values, "--mode", "inline") as live, opened(browser, live.url) as page:
        expect(page.locator(".lane.failed")).to_contain_text(HOSTILE)
        expect(page.locator("#events")).to_contain_text(f"check at_once failed: {HOSTILE}")
        expect(page.locator("#area")).to_be_hidden()
        expect(page.locator("#measure-0 .curve")).to_have_count(1)
        page.select_option("#robot", "2")
        expect(row(page, "onerror").locator("td")).to_have_text([HOSTILE, f"{HOSTILE[:50]}2"])
        page.select_option("#colour-by", index=1)
        until(lambda: colour_at(page, 0.0, 0.0) == LOOK["values"][1])
        page.select_option("#colour-by", label="vote")
        until(lambda: colour_at(page, 0.0, 0.0) == LOOK["values"][0])
        page.get_by_role("button", name="Crash").click()
        expect(page.locator(".lane.fault")).to_contain_text("robot 2")
        expect(row(page, "vote").locator("td")).to_have_text(["vote", "none"])


@pytest.mark.parametrize(("mode", "size"), [("processes", LAPTOP), ("inline", PHONE)], ids=["laptop", "phone"])
def test_a_click_crashes_a_robot_and_the_run_still_replays(browser, tmp_path, mode, size):
    with (
        live_run(tmp_path, ENDLESS | {"name": HOSTILE}, "--mode", mode) as live,
        opened(browser, live.url, size) as page,
    ):
        expect(page.locator("h1")).to_have_text(HOSTILE)
        until(lambda: colour_at(page, *STILL) == LOOK["states"][3]["fill"])
        click_at(page, *STILL)
        expect(page.locator("#robot")).to_have_value("2")
        expect(row(page, "Leader")).to_contain_text("robot 0")

        page.get_by_role("button", name="Crash").click()
        expect(row(page, "State")).to_contain_text("crashed")
        expect(page.locator("#figures")).to_contain_text("2 of 3")
        assert colour_at(page, *STILL) == LOOK["down"]["fill"]

        page.get_by_role("button", name="Restart").click()
        expect(row(page, "State")).to_contain_text("waiting")
        expect(page.locator("#figures")).to_contain_text("3 of 3")
        live.process.terminate()
        expect(page.locator("#status")).to_have_text(re.compile("Interrupted|Ended"))
        expect(page.get_by_role("button", name="Crash")).to_be_disabled()
        live.process.wait(90)
    faults = json.loads((tmp_path / "run" / "summary.json").read_text("utf-8"))["faults"]
    assert [(fault["fault"].split()[0], fault["robots"]) for fault in faults] == [("crash", [2]), ("restart", [2])]
    assert swarm("replay", tmp_path / "run").returncode == 0


def test_the_controls_set_loss_delay_jamming_and_pace(browser, tmp_path):
    with live_run(tmp_path, ENDLESS, "--mode", "inline") as live, opened(browser, live.url) as page:
        faults = page.locator("#faults li span")
        page.select_option("#robot", "1")
        page.select_option("#link", "sensor")
        page.locator("#delay").fill("3")
        expect(faults).to_have_text([re.compile("^delay link=sensor seconds=0.6")])
        expect(row(page, "Reading")).to_contain_text("0.6 s old")

        page.locator("#loss").fill("0.5")
        page.locator("#loss").fill("1")
        page.locator("#delay").fill("0")
        expect(faults).to_have_text([re.compile(r"^loss link=sensor rate=1[^(]*$")])
        expect(row(page, "Reading")).to_contain_text(re.compile(r"g([2-9]|\d\d)[\d.]* s old"))
        page.get_by_role("button", name="Lift").click()
        expect(page.locator("#loss-value")).to_have_text("0%")
        expect(row(page, "Reading")).to_contain_text("Reading0 s old")

        page.select_option("#link", "radio")
        page.get_by_role("button", name="Jam a region").click()
        click_at(page, -0.3, 0.3)
        expect(faults).to_have_text([re.compile(r"^jam link=radio center=\[-0.(3|29)\d*,0.(3|29)\d*\] radius=0.18")])
        until(lambda: colour_at(page, -0.3, 0.3) != LOOK["water"])

        page.select_option("#pace", "2")
        until(lambda: live.remote.request({"op": "status"})["speed"] == 2.0)
        page.get_by_role("button", name="Pause").click()
        expect(page.locator("#status")).to_have_text("Paused")
        tick = live.remote.request({"op": "status"})["tick"]
        expect(page.locator("#clock")).to_contain_text(f"tick {tick}")
        page.get_by_role("button", name="Resume").click()
        until(lambda: live.remote.request({"op": "status"})["tick"] > tick)
        expect(page.locator("#traffic .curve")).to_have_count(4)


def test_the_inspector_sets_belief_beside_truth(browser, tmp_path):
    poses = [[0.3, -0.4, 0.0], [0.0, -0.06, 1.57], [0.0, -0.16, 0.0]]
    faults = [{"kind": "crash", "robots": [0]}, {"kind": "blind", "robots": [1], "sensor": "all"}]
    values = ENDLESS | {"robots": {"poses": poses}, "faults": faults}
    with live_run(tmp_path, values, "--mode", "inline") as live, opened(browser, live.url) as page:
        page.select_option("#robot", "1")
        expect(row(page, "Boundary").locator("td")).to_have_text(["Boundary", "none in view", "60 mm away"])
        expect(row(page, "Hulls").locator("td")).to_have_text(["Hulls", "0 in sight", "1 in range"])
        expect(row(page, "Radio").locator("td")).to_have_text(["Radio", "hears 2", "near 2"])
        expect(row(page, "Leader").locator("td")).to_have_text(["Leader", "robot 0", "crashed"])
        page.locator("#faults li", has_text="blind").get_by_role("button").click()
        expect(row(page, "Boundary").locator("td")).to_have_text(["Boundary", "60 mm away", "60 mm away"])
