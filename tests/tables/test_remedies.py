"""What a message suggests works on that very file, on the command line and in Python."""

import json
import re
import shlex

import pytest

from pipeline import InputError, fit
from tests.formulas.designs import AWKWARD, BASE

LINES = BASE.read_text().splitlines()

pytestmark = pytest.mark.filterwarnings("ignore::pipeline.FitWarning")


def with_cell(text):
    """base.csv with this text in place of one x."""
    y, _, others = LINES[5].split(",", 2)
    return [*LINES[:5], f"{y},{text},{others}", *LINES[6:]]


@pytest.mark.parametrize(
    ("lines", "options", "flag", "rows"),
    [
        (with_cell("?"), {}, "missing", 23),
        (with_cell("not done"), {}, "missing", 23),
        ([*LINES, "Source: our survey"], {}, "last_row", 24),
        ([*LINES, "", "n = 24" + "," * 14], {}, "last_row", 24),
        (LINES, {"event": "o12", "method": "tobit"}, "event", 24),
        (LINES, {"event": "outcome", "method": "tobit"}, "event", 24),
    ],
)
def test_a_suggested_setting(cli, tmp_path, lines, options, flag, rows):
    (file := tmp_path / "data.csv").write_text("\n".join(lines))
    with pytest.raises(InputError) as refusal:
        fit("y ~ x", file, **options)
    for_shell, for_python = re.search(rf"(--[\w-]+ [^(]+) \({flag}=(.+?) in Python", str(refusal.value)).groups()
    assert fit("y ~ x", file, **options | {flag: json.loads(for_python)}).n == rows
    code, out, _ = cli("fit", file, "y ~ x", "-m", options.get("method", "ols"), "--json", *shlex.split(for_shell))
    assert (code, json.loads(out)[0]["n"]) == (0, rows)


@pytest.mark.parametrize(
    ("formula", "method", "pattern", "mended"),
    [
        ("outcome ~ x", "logistic_mle", r"write (I\(.*\)) as", "{} ~ x"),
        ("o12 ~ x", "logistic_mle", r"(I\(o12 == 2\))", "{} ~ x"),
        ("Surv(z, outcome) ~ x", "tobit", r"write (outcome == .*)\.", "Surv(z, {}) ~ x"),
        ("Surv(z, dose) ~ x", "tobit", r"write (dose == .*)\.", "Surv(z, {}) ~ x"),
        ("y ~ I(x - x.mean())", "ols", r"Write (.*)\.", "y ~ I(x - {})"),
        ("y ~ 2:x", "ols", r"write (I\(.*\))", "y ~ {}"),
    ],
)
def test_a_suggested_formula(formula, method, pattern, mended):
    with pytest.raises(InputError) as refusal:
        fit(formula, BASE, method)
    assert fit(mended.format(re.search(pattern, str(refusal.value))[1]), BASE, method).status == "ok"


def test_the_note_on_value_labels_says_how_to_get_the_codes(cli):
    command = ["fit", AWKWARD / "labelled.sav", "yg ~ x + g", "-m", "ols"]
    flag = re.search(r"--codes \w+", cli(*command)[1])[0]
    assert json.loads(cli(*command, "--json", *flag.split())[1])[0]["terms"] == ["Intercept", "x", "g"]
