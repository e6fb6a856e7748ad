"""A config past any reasonable size is refused before it is built."""

import pytest

from pipeline import InputError
from pipeline.config.yaml_file import Document, parse_value
from pipeline.core import limits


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
