"""The page in Chromium."""

import itertools

import pytest

from tests.report.studies import CONFIG, THAI

pytestmark = pytest.mark.xdist_group("report")


@pytest.fixture
def page(built, browser):
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.complaints, page.requests = [], []
    page.on("console", lambda message: page.complaints.append(message.text))
    page.on("pageerror", lambda error: page.complaints.append(error))
    page.on("dialog", lambda dialog: (page.complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: page.requests.append(request.url))
    page.goto((built.report / "report.html").as_uri())
    yield page
    page.close()


def unfold(page):
    page.evaluate("document.querySelectorAll('.fold').forEach(fold => fold.open = true)")


def test_the_page_stands_alone(page):
    assert not page.complaints
    assert [url for url in page.requests if not url.startswith("data:")] == [page.url]
    assert page.evaluate("[...document.images].every(i => i.naturalWidth > 0 && i.alt.length > 30)")
    assert page.evaluate("[...document.links].every(a => document.getElementById(decodeURI(a.hash.slice(1))))")
    assert page.locator("h1").inner_text() == CONFIG["title"]
    assert page.locator("#study-awkward h3").inner_text() == "<b>x</b> & $a_$"


def test_the_first_screen_is_one_table_with_a_row_for_each_study(built, page):
    box = page.locator(".overview").bounding_box()
    assert box["y"] + box["height"] < 768
    assert page.locator(".overview tbody th").first.inner_text() == THAI
    recommended = [verdict["recommended"] for verdict in built.verdicts.values()]
    assert page.locator(".overview tbody b").all_inner_texts() == recommended


def test_a_study_shows_its_answer_and_folds_the_rest_except_in_print(page):
    study = page.locator("#study-trial")
    assert [study.locator(f"{part}:visible").count() for part in (".headline", "table", "img")] == [1, 1, 1]
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert study.locator("img:visible").count() == study.locator("img").count() > 5
    ademp = ["Aims", "Data-generating mechanism", "Estimands", "Methods", "Performance"]
    assert study.locator("h4:visible").all_text_contents() == ademp


def test_the_page_fits_every_screen_and_paper(page):
    unfold(page)
    for media, width in (("screen", 1366), ("screen", 1000), ("screen", 320), ("print", 690)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_tables_sort_and_filter(page):
    unfold(page)
    table = page.locator("#study-awkward .table", has_text="Performance of the estimators")

    def column(name):
        position = table.locator("th").all_inner_texts().index(name) + 1
        return table.locator(f"tbody tr:visible td:nth-child({position})").all_inner_texts()

    for descending in (False, True):
        table.get_by_role("button", name="Bias").click()
        values = [float(text.split()[0].replace("−", "-")) for text in column("Bias")]
        assert all((b - a) * (-1) ** descending > -0.01 for a, b in itertools.pairwise(values))
        assert (values[0] > values[-1]) == descending
    table.locator("input").fill("n=40 <b>")
    assert (column("n"), column("Method")) == (["40"], ["<b>x</b>"])
    table.locator("input").fill("")
    assert len(column("n")) == 10
