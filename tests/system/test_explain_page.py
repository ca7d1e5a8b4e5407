"""explain.html in headless Chromium. Every test also fails on a console error, a stray request or markup that ran."""

import pytest
from explained_controllers import MARKUP, in_a_row
from playwright.sync_api import expect
from test_pages import LAPTOP, PHONE, browser, opened  # noqa: F401 (a fixture)
from viewing import shore

from swarm_lab.explain import explain
from world_server.scenario.load import from_values

pytestmark = pytest.mark.browser


@pytest.fixture
def show(browser, tmp_path):  # noqa: F811
    def show(scenario, size=LAPTOP):
        explain(scenario, tmp_path)
        return opened(browser, (tmp_path / "explain.html").as_uri(), size)

    return show


@pytest.mark.parametrize("size", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_payloads_beliefs_and_messages_that_hold_markup_stay_text(show, size):
    tag = MARKUP.partition("\x1b")[0]
    with show(in_a_row("Hostile", "hears", ["loss start=1"], name=tag), size) as page:
        page.locator("#story li[data-tick]").first.click()
        for place in ("h1", "#story", "#beliefs th", "#beliefs td", "#sent", "#diagram title"):
            assert tag in "".join(page.locator(place).all_text_contents())


def test_it_opens_at_the_failure_and_marks_lost_late_and_damaged_messages(show):
    faults = ["crash robots=[3] start=10", "loss start=9 rate=0.2", "delay start=9 robots=[0]", "duplicate start=9"]
    with show(in_a_row("Relaxed", "best_is_alive", [*faults, "corrupt start=9"], max_ticks=200)) as page:
        expect(page.locator("#clock")).to_contain_text("tick\xa065")
        expect(page.locator("#diagram .failure")).to_be_visible()
        assert all(page.locator(f"#diagram .{kind}").count() for kind in ("dropped", "late", "corrupted", "duplicated"))
        expect(page.locator("#beliefs")).to_contain_text("3 (off)")
        page.locator("#diagram").evaluate("host => host.scrollTop = 0")
        folds = page.locator("#diagram .fold")
        label = folds.first.text_content()
        folds.first.click()
        expect(page.locator("#diagram")).not_to_contain_text(label)
        page.locator("#diagram").evaluate("host => host.scrollTop = 0")
        page.locator("#diagram svg").hover(position={"x": 200, "y": 24 + 2.5 * 30})
        expect(page.locator("#clock")).to_contain_text("tick\xa02")
        assert page.locator("#beliefs td:last-child").all_text_contents() == ["1", "2", "3", "3"]


def test_of_40_robots_it_shows_those_of_the_story_and_any_that_are_asked_for(show):
    with show(in_a_row("Relay", "all_told", ["cut robots=[1] to=[2] start=1.2 end=1.4"], 40)) as page:
        lanes = page.locator('#robots [aria-pressed="true"]')
        shown = lanes.all_text_contents()
        assert len(shown) <= 8 and {"1", "2", "38", "39"} <= set(shown)
        page.locator("#robots button").nth(20).click()
        expect(page.locator("#diagram")).to_contain_text("robot 20")


def test_it_draws_land(show):
    with show(from_values(shore(), "test")) as page:
        assert page.evaluate(
            """() => {
                const canvas = document.querySelector("#arena canvas");
                const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
                const hex = (i) => "#" + [...pixels.slice(i, i + 3)].map((v) => v.toString(16).padStart(2, 0)).join("");
                return pixels.some((_, i) => i % 40 === 0 && hex(i) === LOOK.land);
            }"""
        )
