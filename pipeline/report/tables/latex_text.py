"""Users' text as LaTeX that needs no package: Greek letters, sub- and superscripts, accents and common signs.

Letters of other scripts are left as they are, for an engine and a font that have them.
"""

import re
import unicodedata
from functools import cache

from pipeline.report.tables.table import FAILS


def _commands(signs: str, names: str) -> dict[str, str]:
    return {sign: f"\\{name}" for sign, name in zip(signs, names.split(), strict=True)}


_IN_MATH = {
    **_commands("αβγδεζηθικλμ", "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu"),
    **_commands("νξπρστυφχψω", "nu xi pi rho sigma tau upsilon varphi chi psi omega"),
    **_commands("ϵϑϖϱςϕ", "epsilon vartheta varpi varrho varsigma phi"),
    **_commands("ΓΔΘΛΞΠΣΥΦΨΩ", "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"),
    # TeX has no commands for the Greek letters that look like Latin ones.
    **{greek: rf"\mathrm{{{latin}}}" for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧϜ", "ABEZHIKMNOPTXF", strict=True)},
    **{"ο": "o", "ϝ": "F", "ɛ": r"\varepsilon", "ɑ": r"\alpha", "ɣ": r"\gamma", "ɸ": r"\phi"},
    **_commands("≤≥⩽⩾≦≧≠≈≃≅≡∼∝≪≫", "le ge le ge le ge ne approx simeq cong equiv sim propto ll gg"),
    **_commands("≺≻⪯⪰≐≍⊥⟂∥∣⊢⊣⊨", "prec succ preceq succeq doteq asymp perp perp parallel mid vdash dashv models"),
    **_commands("±∓×÷·⋅∙•∗∘◦⋆★", "pm mp times div cdot cdot bullet bullet ast circ circ star star"),
    **_commands("⊕⊖⊗⊘⊙∧∨¬∀∃⊤", "oplus ominus otimes oslash odot wedge vee neg forall exists top"),
    **_commands("∈∋⊂⊃⊆⊇∪∩∖∅⋃⋂", "in ni subset supset subseteq supseteq cup cap setminus emptyset bigcup bigcap"),
    **_commands("∞∂∇∆∑∏∫∮√ℓℏℜℑℵ℘∠", "infty partial nabla Delta sum prod int oint surd ell hbar Re Im aleph wp angle"),
    **_commands("←→↔↑↓↕↦", "leftarrow rightarrow leftrightarrow uparrow downarrow updownarrow mapsto"),
    **_commands("⇐⇒⇔⇑⇓↗↘↙↖", "Leftarrow Rightarrow Leftrightarrow Uparrow Downarrow nearrow searrow swarrow nwarrow"),
    **_commands("⟵⟶⟷⟸⟹", "longleftarrow longrightarrow longleftrightarrow Longleftarrow Longrightarrow"),
    **_commands("⟺⇌⟨⟩⌈⌉⌊⌋‖⋯", "Longleftrightarrow rightleftharpoons langle rangle lceil rceil lfloor rfloor | cdots"),
    **_commands("△▽◁▷◇⋄○●", "bigtriangleup bigtriangledown triangleleft triangleright diamond diamond circ bullet"),
    **_commands("♠♣♡♢♭♮♯", "spadesuit clubsuit heartsuit diamondsuit flat natural sharp"),
    **dict.fromkeys((FAILS, *"✕✖✘⨯"), r"\times"),
    **dict.fromkeys("✓✔", r"\surd"),
    **dict.fromkeys("′ʹ", r"{}^\prime"),
    **{"−": "-", "⁄": "/", "∕": "/", "∶": ":", "≔": ":=", "°": r"{}^\circ", "⫫": r"\perp\!\!\!\perp"},
    **{"≲": r"\stackrel{<}{\scriptstyle\sim}", "≳": r"\stackrel{>}{\scriptstyle\sim}", "≜": r"\stackrel{\triangle}{=}"},
}
_IN_TEXT = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "\xa0": "~"},
    **{"–": "--", "†": r"\dag{}", "…": r"\dots{}", "ʼ": "'", "\u2009": r"\,", "\u202f": r"\,"},
    **dict.fromkeys("\u200b\u200e\u200f\u2060\ufe0e\ufe0f\ufeff", ""),  # invisible, and left by copying and pasting
    # LaTeX's default fonts lack these, so they come from those of the encoding T1.
    **{
        sign: rf"\UseTextSymbol{{T1}}{{{command}}}"
        for sign, command in _commands(
            "«»‹›„‚", "guillemotleft guillemotright guilsinglleft guilsinglright quotedblbase quotesinglbase"
        ).items()
    },
}
_ACCENTS = {
    "\u0300": (r"\`", r"\grave"),
    "\u0301": (r"\'", r"\acute"),
    "\u0302": (r"\^", r"\hat"),
    "\u0303": (r"\~", r"\tilde"),
    "\u0304": (r"\=", r"\bar"),
    "\u0305": (r"\=", r"\bar"),
    "\u0306": (r"\u", r"\breve"),
    "\u0307": (r"\.", r"\dot"),
    "\u0308": (r"\"", r"\ddot"),
    "\u030c": (r"\v", r"\check"),
    "\u0342": (r"\~", r"\tilde"),
}
"""Each combining mark's command in text and in mathematics."""
_OTHER_MARKS = {
    "\u0313": r"\mbox{{'}}{}",
    "\u0314": r"\mbox{{`}}{}",
    "\u0338": r"\not{}",
    "\u0345": r"{{{}}}_\iota",
    "\u20d7": r"\vec{{{}}}",
}
"""Greek's breathings, the stroke of ∉, the iota subscript and a vector's arrow, in mathematics."""
_WITH_ITS_MARKS = re.compile(".[\u0300-\u036f\u20d7]*", re.DOTALL)
_LAST_EUROPEAN_LETTER = "ž"
"""LaTeX reads the accented letters up to this one as they are."""
_POSITIONS = {"<super>": "textsuperscript", "<sub>": "textsubscript"}
_VARIANTS = ("<compat>", "<font>", "<square>")
"""Unicode's tags for what is another form of plainer signs, as ϰ, 𝛽 and ℃ are."""


def escaped(text: str) -> str:
    r"""LaTeX that prints the text, and in which none of it is a command.

    >>> print(escaped("Huber ψ, 5% of β̂₁"))
    Huber $\psi$, 5\% of $\hat{\beta}$\textsubscript{1}
    """
    return "".join(map(_letter, _WITH_ITS_MARKS.findall(unicodedata.normalize("NFC", text))))


@cache
def _letter(letter: str) -> str:
    """One letter or sign, with any accents."""
    if letter in _IN_TEXT:
        return _IN_TEXT[letter]
    if letter in _IN_MATH:
        return f"${_IN_MATH[letter]}$"
    if unicodedata.category(letter[0]) in ("Cc", "Zs", "Zl", "Zp"):
        return " "
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if marks:
        return _accented(letter, base, marks)

    tag, parts = _decomposition(letter)
    if tag == "<fraction>":
        above, _, below = parts.partition("⁄")
        return f"$^{{{above}}}\\!/_{{{below}}}$"
    if tag in _POSITIONS or tag in _VARIANTS:
        plain = escaped(parts)
        if plain.isascii() and plain.strip():
            return rf"\{_POSITIONS[tag]}{{{plain}}}" if tag in _POSITIONS else plain
    name = unicodedata.name(letter, "")
    if name.startswith("GREEK"):  # such as koppa, which TeX's fonts lack
        return "{[}" + re.sub("GREEK |SMALL |LETTER | SYMBOL", "", name).lower() + "{]}"
    return letter


def _decomposition(letter: str) -> tuple[str, str]:
    """Unicode's tag, such as <super> for ², and the signs that it is a form of."""
    tag, *codes = unicodedata.decomposition(letter).split() or [""]
    return tag, "".join(chr(int(code, 16)) for code in codes)


def _accented(letter: str, base: str, marks: list[str]) -> str:
    if len(letter) == 1 and letter <= _LAST_EUROPEAN_LETTER:
        return letter
    if base.isascii() and base.isalnum() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"{_ACCENTS[marks[0]][0]}{{{base}}}"
    if base.isascii() and base.isalpha() and letter[0] != base:
        return letter  # a letter of a language such as Vietnamese

    if base not in _IN_MATH:
        base = unicodedata.normalize("NFKC", base)
    is_plain = base.isascii() and (base.isalnum() or base in "<=>")
    if not (is_plain or base in _IN_MATH) or any(mark not in _ACCENTS | _OTHER_MARKS for mark in marks):
        return _IN_TEXT.get(letter[0], letter[0]) + letter[1:]
    formula = _IN_MATH.get(base, base)
    for mark in marks:
        if mark in _ACCENTS:
            formula = f"{_ACCENTS[mark][1]}{{{formula}}}"
        else:
            formula = _OTHER_MARKS[mark].format(f" {formula}")
    return f"${formula}$"
