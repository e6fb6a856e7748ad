"""The commands of the tutorial and the README run, and print what they say that they print."""

import re

import pandas as pd
import yaml

from tests.support import ROOT, Project


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.M | re.S)


def words(text):
    return " ".join(text.split())


def test_the_tutorial_from_top_to_bottom(tmp_path, monkeypatch):
    project, config, printed, notebook = Project(tmp_path), "", "", {}
    for language, text in blocks("docs/tutorial.md"):
        if language == "sh":
            done = project.shell(f"set -e\n{text}")
            printed = done.stdout + done.stderr
            assert done.returncode == 0, printed
            project = Project(tmp_path / "trial")
        elif language == "yaml":
            config += text
            (project.folder / "config/config.yaml").write_text(config, encoding="utf-8")
        elif language == "text":
            assert words(text) in words(printed)
        else:
            monkeypatch.chdir(project.folder)
            exec(text, notebook)

    pd.testing.assert_frame_equal(notebook["table"], project.table("trial"), check_dtype=False, rtol=1e-12)
    for file in re.findall(r"`(reports/[^`]*)`", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")):
        assert (project.folder / file).exists(), file


def test_the_readmes_study_gives_its_recommendation(tmp_path):
    (_, config), (_, printed) = blocks("README.md")[:2]
    assert words(printed) in words(Project(tmp_path, yaml.safe_load(config)).run().text)
