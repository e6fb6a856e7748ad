import shutil

import pytest

from tests.report.building import build
from tests.report.studies import CONFIG, OWN_CODE


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "report_generators.py").write_text(OWN_CODE)
    return build(folder, CONFIG)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()
