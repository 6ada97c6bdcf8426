import os
import shutil

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    names = ("chromium", "chromium-browser", "google-chrome")
    program = os.environ.get("TRAFFICEQ_BROWSER") or next(
        filter(None, map(shutil.which, names)), ""
    )
    if not program:
        pytest.skip("there is no Chromium on the PATH; name one in TRAFFICEQ_BROWSER")
    with api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser, tmp_path):
    """Write a page and open it. The test fails on any console message, dialog or other request."""
    path, trouble = tmp_path / "page.html", []
    context = browser.new_context(viewport={"width": 1100, "height": 1400}, has_touch=True)

    def open_page(write, results, **options):
        write(results, path, **options)
        page = context.new_page()
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda asked: asked.url == path.as_uri() or trouble.append(asked.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert trouble == []
