"""Labels with Greek letters, sub- and superscripts and signs compile with pdflatex and no further package."""

import shutil
import subprocess
import unicodedata

import pytest

from pipeline.report.tables import latex_text
from pipeline.report.tables.latex import write_latex
from pipeline.report.tables.latex_text import escaped
from pipeline.report.tables.table import Cell, Table

LABELS = [
    "Huber ψ (δ = 1.345)",
    "β̂₁ − β₁, x̄, ȳ, p̂, σ̂², θ̃, x⃗, 𝛽̂, χ²₀.₉₅, (XᵀX)⁻¹, yᵢⱼ, 10⁻³",
    "µg/m³, 37 °C, 37 ℃, 5 kΩ, ± 2, ½, ⅓, 5 ‰, № 3, € £ ¥ § ¶ © ® ™, † ‡",
    "x ∈ ℝ, x ∉ A, a ≢ b, a ≮ b, ε ∼ 𝒩(0, 1), f′, f″, ‖x‖, √n, n → ∞, ✓",
    "“a” ‘b’ «c» „d“ — é ñ ü ß ø č ł, non‑breaking, thin\u2009space, zero\u200bwidth",
]


def characters(*ranges):
    return [chr(code) for first, last in ranges for code in range(first, last + 1)]


GREEK = [
    letter
    for letter in characters((0x370, 0x3FF), (0x1D26, 0x1DBF), (0x1F00, 0x1FFF), (0x1D6A8, 0x1D7CB))
    if letter.isalpha() and unicodedata.name(letter).startswith(("GREEK", "MATHEMATICAL"))
]
RAISED_AND_LOWERED = [
    sign
    for sign in characters((0xA0, 0x2FF), (0x1D00, 0x1DBF), (0x2070, 0x209F), (0x2C7C, 0x2C7D))
    if unicodedata.decomposition(sign).startswith(("<super>", "<sub>"))
    and all(part.isascii() or part in GREEK or part == "−" for part in unicodedata.normalize("NFKC", sign))
]


def tables():
    """Each text in a title, a note, a heading, and cells of every font."""
    signs = [*GREEK, *RAISED_AND_LOWERED, *latex_text._IN_MATH, *latex_text._IN_TEXT]
    lines = ["".join(signs[start : start + 24]) for start in range(0, len(signs), 24)]
    for texts in (LABELS, lines):
        rows = [[Cell(text), Cell(text, tone="good"), Cell(text, tone="odd")] for text in texts]
        yield Table(" ".join(texts), ["plain", texts[0], texts[1]], rows, note=texts[0])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
@pytest.mark.parametrize("preamble", ["", r"\usepackage[T1]{fontenc}\usepackage[utf8]{inputenc}\usepackage{amsmath}"])
def test_every_greek_letter_and_sign_compiles(preamble, tmp_path):
    write_latex(tmp_path / "tables.tex", tables())
    start = rf"\documentclass{{article}}\usepackage{{booktabs,longtable}}{preamble}\begin{{document}}"
    (tmp_path / "paper.tex").write_text(start + r"\listoftables\input{tables}\end{document}")
    for _ in range(2):  # the second run reads the titles back, for the list of tables
        command = ["pdflatex", "-halt-on-error", "-draftmode", "paper"]
        done = subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, timeout=120)
        assert done.returncode == 0, done.stdout.decode(errors="replace")[-2000:]
    assert b"Missing character" not in (tmp_path / "paper.log").read_bytes()


def test_each_greek_letter_gets_the_command_of_its_own_name():
    for letter in "αβγδζηθικμνξπρστυχψωΓΔΘΞΠΣΥΦΨΩ":
        name = unicodedata.name(letter).split()[-1]
        assert escaped(letter) == f"$\\{name.title() if letter.isupper() else name.lower()}$"


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("εϵφϕ", r"$\varepsilon$$\epsilon$$\varphi$$\phi$"),
        ("ϰµ𝜆", r"$\kappa$$\mu$$\lambda$"),
        ("x̄ᵢ⁻¹", r"\={x}\textsubscript{i}\textsuperscript{$-$}\textsuperscript{1}"),
        ("1½", r"1$^{1}\!/_{2}$"),
        ("ϟ", "{[}koppa{]}"),
        ("﹩", "﹩"),
        ("\\\u0302%\u0302", "\\textbackslash{}\u0302\\%\u0302"),
    ],
)
def test_variants_keep_their_meaning_and_none_becomes_a_command(text, latex):
    assert escaped(text) == latex


@pytest.mark.parametrize("text", ["ฮูเบอร์ น้ำ", "Хубер й", "稳健（回归）", "Tiếng Việt", "Åström, Łódź"])
def test_other_scripts_and_languages_are_left_as_they_are(text):
    assert escaped(text) == text
