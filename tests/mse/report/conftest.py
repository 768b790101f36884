import shutil

import pytest

from mse.cli import main
from mse.report import write_report
from mse.results import load
from tests import made_up
from tests.mse.report.pages import GRID, NAMES

# Chromium's own calls home are switched off, and no name resolves.
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    results = made_up.folder(tmp_path_factory.mktemp("sweep"), GRID, names=NAMES)
    write_report(results)
    return results


@pytest.fixture(scope="session")
def real_sweep(tmp_path_factory):
    """Weak populations among strong ones, with one assessment that tells them apart and one that does not."""
    folder = tmp_path_factory.mktemp("real") / "out"
    settings = ["scenario=productive_roam", "replicates=3", "years=26", "statistics.last_years=5", "workers=1"]
    assert main(["run", "-m", "assessment=shortcut,pooled", *settings, f"output={folder}"]) == 0
    return load(folder)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("chromium is not on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@pytest.fixture(scope="module")
def window(browser):
    """A function that opens a report, and a list of any errors that pages log and requests beyond themselves."""
    context, faults = browser.new_context(offline=True), []
    context.set_default_timeout(90_000)

    def open_page(file, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        own = (file.as_uri(), "data:", "blob:")
        page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-state=ready]")
        return page

    yield open_page, faults
    context.close()


@pytest.fixture
def visit(window):
    """Open a report. The test fails if the page logs an error or asks for anything beyond itself."""
    open_page, faults = window
    yield open_page
    found = faults.copy()
    faults.clear()
    assert found == []


@pytest.fixture(scope="module")
def opened_sweep(window, sweep):
    return window[0](sweep.path / "report.html")


@pytest.fixture
def page(opened_sweep, visit):
    """The made-up sweep's page, loaded once, with no filter set."""
    if opened_sweep.locator("select.active").count():
        opened_sweep.click("#filters button")
        opened_sweep.wait_for_selector("body[data-state=ready]:not(:has(select.active))")
    return opened_sweep
