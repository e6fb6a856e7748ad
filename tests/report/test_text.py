"""What the page and verdicts.json say, case by case."""

import html
import json
import re

import pytest

from pipeline.core.errors import InputError
from pipeline.report.terminal import recommendations
from pipeline.storage.summaries import read_close_up, read_outline, read_summaries
from tests.report.building import plan
from tests.report.studies import AWKWARD, CONFIG, THAI, TRIAL

pytestmark = pytest.mark.xdist_group("report")


def text_of(built, study):
    """With the figures' alternative text left out."""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", built.section(study))).split())


def summary_folder(built, study):
    return built.folder / built.project.studies[study].summary_path


def test_verdicts_json_holds_what_the_page_recommends(built):
    assert list(built.verdicts) == list(CONFIG["studies"])
    for name, verdict in built.verdicts.items():
        assert verdict["recommended"] in set(built.table(name).method.str.removeprefix("'"))
        assert verdict["recommended"] in verdict["headline"]
        assert verdict["headline"] in text_of(built, name)
        assert len(verdict["headline"].split()) <= 60
    trial = built.verdicts["trial"]
    assert (trial["title"], trial["recommended"]) == (THAI, "ฮูเบอร์")
    assert trial["set_aside"]["ols (before_damage)"] == "benchmark"
    assert built.verdicts["tests"]["recommended"] == built.verdicts["tests"]["recommended_test"] == "reset"


def test_the_terminal_gets_each_headline(built):
    lines = " ".join(" ".join(recommendations(built.report / "verdicts.json")).split())
    assert all(f"{name}: {verdict['headline']}" in lines for name, verdict in built.verdicts.items())


def test_a_study_with_an_estimand_is_about_that_term(built):
    text = text_of(built, "trial")
    captions = json.loads((built.figures("trial") / "figures.json").read_text(encoding="utf-8"))["figures"]
    about = {caption["name"]: caption["caption"] for caption in captions}
    assert all("treated" in about[name] for name in ("error", "bias", "coverage"))
    assert "Root mean squared error for the coefficient of treated" in text
    assert not re.search("x1|coefficient of age|slope", text)
    assert read_close_up(summary_folder(built, "trial")).term == "treated"
    table = built.table("trial").set_index(["term", "measure"]).sort_index().value
    assert table["all", "slope_mse"].tolist() == pytest.approx(table["treated", "mse"].tolist())


def test_without_estimands_every_named_slope_has_its_tables_and_figures(built):
    for term in ("dose", "site[T.b]"):
        assert f"Bias for the coefficient of {term}" in text_of(built, "rare")
        assert f"interval holds the coefficient of {term}" in text_of(built, "rare")


def test_the_mechanism_is_stated_in_full(built):
    text = text_of(built, "trial")
    for statement in (
        "age is normal (mean = 50, sd = 10)",
        "expit((age - 50) / 10)",
        "north (probability 0.5)",
        TRIAL["generate"]["mean"],
        "σ = 1 + 0.5 * treated",
        "Student's t",
        "become outliers",
        "expit(-2 + 0.1 * y)",
        "y ~ age + treated + site",
        "small (n = 100, errors.df = 3)",
        "treated 0.5 effect = 0.5",
        "site[T.west] 0.3 all",
    ):
        assert statement in text


def test_a_users_generator_is_described_by_its_docstring(built):
    assert "A line with <i>normal</i> errors." in text_of(built, "alone")
    assert "amplitude" not in built.page


def test_one_method_is_compared_with_nothing(built):
    assert not re.search("differ most|best method|Efficiency|To compare|Map of winners", text_of(built, "alone"))
    assert "where the methods differ most" in text_of(built, "awkward")


def test_a_study_of_tests_says_nothing_of_estimates(built):
    assert not re.search("[Cc]overage|[Bb]ias|True values", text_of(built, "tests"))


def test_each_defects_damage_is_shown(built):
    folder = summary_folder(built, "rare")
    (summary,) = read_summaries(folder, read_outline(folder))
    # 8,000 rows give a share a standard error of at most 0.005.
    assert summary.struck == pytest.approx({"lose_dose": 0.2, "lose_site": 0.05}, abs=0.015)
    assert summary.damage["share_without_x"] == pytest.approx(1 - 0.8 * 0.95, abs=0.015)
    for heading in ("Rows struck by lose_dose", "Rows struck by lose_site", "Censored rows"):
        assert f"{heading} (%)" in text_of(built, "rare")


def test_replicates_that_lack_a_category_are_counted(built):
    folder = summary_folder(built, "rare")
    (summary,) = read_summaries(folder, read_outline(folder))
    absent = summary.damage["share_absent_category"]
    assert absent == pytest.approx((1 - 0.1 * 0.95) ** 20, abs=0.05)  # three standard errors
    assert built.table("rare").query("measure == 'failure'").value.min() >= absent
    assert any(line.startswith("Absent categories") for line in built.verdicts["rare"]["verdict"])
    assert built.verdicts["rare"]["skipped"] == ["fails"]


def test_warnings_stand_above_the_folds(built):
    unfolded = built.section("rare").split("<details")[0]
    assert "complete_case drops only the rows with a missing value" in unfolded
    assert "best approximation, by least squares" in unfolded


def test_left_censoring_reaches_the_picture_of_the_data(built):
    picture = read_close_up(summary_folder(built, "rare")).picture
    assert picture.side == "left"
    assert any(point.fate == "censored" for point in picture.points)


def test_users_text_stays_text(built):
    assert not re.search("<script>alert|<b>x</b>|<i>normal", built.page)
    assert set(built.table("awkward").method) == {"ols", "'=1+1", *AWKWARD} - {"=1+1"}


def test_the_csv_files_keep_their_columns(built):
    assert list(built.table("trial")) == ["effect", "size", "method", "term", "measure", "value", "mcse", "used"]
    statuses = built.table("statuses/awkward")
    assert list(statuses)[:5] == ["n", "method", "ok", "cycled", "exact_fit"]
    assert (statuses.iloc[:, 2:].sum(axis=1) == 100).all()


def test_a_term_that_no_study_has_is_refused_before_any_job(tmp_path):
    config = {"report": {"estimands": ["site", "treeted"]}, "studies": {"trial": TRIAL}}
    with pytest.raises(InputError, match=r"line 4.*Unknown term 'treeted'. Did you mean 'treated'\?$"):
        plan(tmp_path, config)
