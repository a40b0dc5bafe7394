"""The report's page in a real browser: Chromium or Chrome, from the PATH."""

import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from osar_env import Study
from tests.study.support import serve
from tests.support import following

NAMES = ["<script>document.title = 'ran'</script>", "=1+1", "unbroken_" * 12]


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    assert program, "Install Chromium."
    quiet = ["--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture(scope="module", params=[2, 50])
def page_file(request, tmp_path_factory):
    names = [*NAMES, *(f"solution {n}" for n in range(50))][: request.param]

    def simulate(name, theta, rng):
        assert name != "=1+1" or theta[0] < 1.6, "<b>jammed</b>"
        return (theta.sum() - 3 - names.index(name) / 4) ** 2 + rng.standard_normal()

    folder = tmp_path_factory.mktemp(f"solutions-{request.param}-")
    problem = following(solutions=names, simulate=simulate, mean=None, budget=2000, tolerance=0.05)
    study = Study.start(folder / "study.json", problem)
    serve(study, np.random.default_rng(0), 20)
    study.report(html=folder / "report.html")
    return folder / "report.html", names


@pytest.mark.filterwarnings("ignore::osar_env.DataWarning")
@pytest.mark.parametrize("width", [360, 1280])
def test_it_fits_fetches_nothing_and_keeps_text_as_text(browser, page_file, width):
    (path, names), requests = page_file, []
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert (requests, page.title()) == ([path.as_uri()], "study")
    listed = page.locator("section:has(.ranking) td:first-child").all_text_contents()
    assert sorted(listed) == sorted(names)
    assert "<b>jammed</b>" in page.locator("main > :first-child").inner_text()
    overflow = (
        "[...document.querySelectorAll('html, .scroll')].map(e => e.scrollWidth - e.clientWidth)"
    )
    assert set(page.evaluate(overflow)) == {0}
    page.screenshot(path=path.with_name(f"{width}.png"), full_page=True)
    assert page.pdf(path=path.with_suffix(".pdf")).count(b"/Type /Page\n") in range(1, 7)
