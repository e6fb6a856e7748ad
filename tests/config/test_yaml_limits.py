"""A config past any reasonable size is refused before it is built."""

import subprocess

import pytest

from pipeline import InputError
from pipeline.cli.init import init
from pipeline.config.yaml_file import Document, exit_if_oversized, parse_value
from pipeline.core import limits
from tests.support import BIN, ENVIRONMENT

BRACKETS = "[" * 5000 + "]" * 5000


def aliases(depth, width, form="[{}]"):
    """Each level holds the one before it `width` times."""
    lines = ["a0: &a0 {k: 1}"]
    lines += [f"a{i}: &a{i} " + form.format(", ".join([f"*a{i - 1}"] * width)) for i in range(1, depth + 1)]
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (aliases(9, 9), "200,000 values"),
        (aliases(25, 2), "200,000 values"),
        (aliases(9, 9, "{{<<: [{}]}}"), "200,000 values"),
        (aliases(2000, 1), "more than 30 deep"),
        ("seed: " + "[" * 5000, "more than 30 deep"),
        ("seed: " + "{a: " * 5000, "more than 30 deep"),
        ("- " * 5000 + "1", "more than 30 deep"),
        ("".join(" " * i + "a:\n" for i in range(500)), "more than 30 deep"),
        ("a: &a [1, *a]", "inside what it refers to"),
        ("#" * (limits.YAML_BYTES + 1), "the limit is 1,000,000"),
        ("seed: " + "9" * 5000, "not valid YAML"),
    ],
    ids=lambda text: text[:20],
)
def test_an_oversized_config_is_refused(text, message, tmp_path):
    (tmp_path / "config.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        Document.read(tmp_path / "config.yaml")


def test_a_value_on_the_command_line_has_the_same_limits():
    with pytest.raises(InputError, match="more than 30 deep"):
        parse_value("[" * 5000)


def test_aliases_of_ordinary_size_are_written_out(tmp_path):
    (tmp_path / "config.yaml").write_text(aliases(2, 3) + "\nb: {<<: *a0, m: 2}")
    content = Document.read(tmp_path / "config.yaml").content
    assert content["a2"] == [[{"k": 1}] * 3] * 3
    assert content["b"] == {"k": 1, "m": 2}


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("snakemake -n --configfile big", f"seed: {BRACKETS}", "more than 30 deep"),
        ("snakemake --configfile=big --cores 1", f'{{"seed": {BRACKETS}}}', "more than 30 deep"),
        ("snakemake --configfiles config/config.yaml big -n", aliases(7, 7, "{{<<: [{}]}}"), "200,000 values"),
        ("stressfit plan --configfile big", f"seed: {BRACKETS}", "more than 30 deep"),
    ],
    ids=["yaml", "json", "aliases", "plan"],
)
def test_the_commands_refuse_an_oversized_config_without_a_traceback(command, text, message, tmp_path):
    init(tmp_path)
    (tmp_path / "big").write_text(text)
    program, *arguments = command.split()
    done = subprocess.run([BIN / program, *arguments], cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 2
    assert message in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


def test_the_early_check_leaves_every_other_fault_to_the_reader(tmp_path, capsys):
    for name, content in {"sound": b"seed: 1", "unclosed": b"seed: [", "latin": b"title: \xe9"}.items():
        (tmp_path / name).write_bytes(content)
    exit_if_oversized([*map(str, tmp_path.iterdir()), str(tmp_path / "absent")])
    assert capsys.readouterr().err == ""
