"""The editor and a report in Firefox. Selenium drives it, as Playwright needs its own build."""

import json
import shutil
from pathlib import Path

import pytest

from tests.conftest import lacking
from tests.web.tabs import compared
from tests.web.test_editor_page import CLOSED, WHERE, in_words

# Selenium's own scripts do not see the page's import map.
IN_THE_PAGE = """const [call, done] = arguments;
document.addEventListener("found", (event) => done(JSON.parse(event.detail)), { once: true });
const script = Object.assign(document.createElement("script"), { type: "module" });
script.text = `const detail = JSON.stringify(await ${call});
  document.dispatchEvent(new CustomEvent("found", { detail }));`;
document.body.append(script);"""


class Firefox:
    def __init__(self, driver):
        self.driver = driver

    def wait_for(self, test):
        from selenium.common.exceptions import StaleElementReferenceException
        from selenium.webdriver.support.wait import WebDriverWait

        waiting = WebDriverWait(self.driver, 60, 0.05, [StaleElementReferenceException])
        return waiting.until(lambda _: test())

    def find(self, selector, words=""):
        def shown():
            found = self.driver.find_elements("css selector", selector)
            return next(
                (each for each in found if words in each.text and each.is_displayed()), None
            )

        return self.wait_for(shown)

    def click_map(self, name, *, node=False, aside=(0, 0)):
        from selenium.webdriver.common.actions.action_builder import ActionBuilder

        x, y = self.driver.execute_async_script(
            IN_THE_PAGE, f"({WHERE})({json.dumps([name, node])})"
        )
        actions = ActionBuilder(self.driver, duration=0)
        actions.pointer_action.move_to_location(round(x) + aside[0], round(y) + aside[1]).click()
        actions.perform()

    def take(self, tool):
        self.driver.find_element("css selector", f"#modes [value={tool}]").click()

    def headline(self, changes):
        self.wait_for(
            lambda: len(self.driver.find_elements("css selector", "#changes li")) == changes
        )
        return self.find("body:not(.outdated) #headline").text


@pytest.fixture
def firefox():
    driver = shutil.which("geckodriver")
    beside = driver and shutil.which("firefox", path=Path(driver).parent)
    programs = beside or shutil.which("firefox"), driver
    if not all(programs):
        lacking("firefox", "firefox and geckodriver are not both on the PATH")
    from selenium import webdriver

    options = webdriver.FirefoxOptions()
    options.binary_location = programs[0]
    options.add_argument("--headless")
    with webdriver.Firefox(options, webdriver.FirefoxService(programs[1])) as driver:
        driver.set_window_size(1366, 800)
        yield Firefox(driver)


def test_a_study_by_clicking_with_a_slow_solve_a_reload_and_its_report(
    firefox, serve, town, slow_solve
):
    firefox.driver.get(serve(town).address)
    firefox.headline(0)
    firefox.click_map("44")
    slow_solve.hold()
    firefox.find("#road button", "Close it").click()
    firefox.find("#changes", CLOSED)
    firefox.find("#save").click()
    firefox.find("body.outdated #saved", "Saved as")
    slow_solve.release()
    assert in_words(compared(town, town.with_name("closure.json"))) in firefox.headline(1)

    firefox.take("new-road")
    for name, aside in (("s04", (0, 0)), ("market", (40, -30)), ("n44", (0, 0))):
        firefox.click_map(name, node=True, aside=aside)
    firefox.find("#new-road button", "Add the road").click()
    firefox.headline(2)
    firefox.take("junction")
    firefox.click_map("n44", node=True)
    firefox.find("#control option", "roundabout").click()
    firefox.find("#control button").click()
    firefox.headline(3)
    firefox.find("#changes button", "Remove").click()
    headline = firefox.headline(2)
    firefox.driver.refresh()
    assert firefox.headline(2) == headline
    firefox.find("#save").click()
    firefox.find("#saved", "Saved as")
    assert in_words(compared(town, town.with_name("Scheme-1.json"))) in headline

    firefox.find("#report").click()
    firefox.find("#reporting a")
    firefox.driver.get((town.parent / "outputs/Scheme-1-comparison/comparison.html").as_uri())
    firefox.find(".map[style*=widest]")
    (row := firefox.find("td .place", "Mill Bridge")).click()
    assert row.text in firefox.find(".tip").text


def test_a_stopped_server_is_said_to_be_and_its_edit_is_made_later(firefox, serve, town):
    firefox.driver.get((served := serve(town)).address)
    firefox.headline(0)
    firefox.click_map("44")
    button = firefox.find("#road button", "Close it")
    served.stop()
    button.click()
    firefox.find("#trouble", "does not answer")
    firefox.driver.get(serve(town, served.port, "another").address)
    assert "Travellers lose" in firefox.headline(1)
