import os
import shutil

import pytest

from runs import write_plan

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    """The Chromium that METAHEUR_BROWSER names, which must then exist, or else one on the path."""
    named = os.environ.get("METAHEUR_BROWSER")
    choices = [named] if named else ["chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, choices)), None)
    if path is None:
        (pytest.fail if named else pytest.skip)(
            "No browser to test plan.html in: install Chromium, or name one in METAHEUR_BROWSER."
        )
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed.")
    with api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield launched
        launched.close()


@pytest.fixture
def open_plan(browser, tmp_path):
    """Write a plan and open it. The test fails on any script error or request for another file."""
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    faults, file = [], tmp_path / "plan.html"
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda sent: sent.url == file.as_uri() or faults.append(sent.url))

    def opened(problem, result, **options):
        page.goto(write_plan(problem, result, file, **options).as_uri())
        return page

    yield opened
    page.close()
    assert faults == []
