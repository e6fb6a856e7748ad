"""Output to a terminal or a file whose encoding lacks some of the characters."""

import codecs
import io
import json
import sys
import unicodedata
from typing import TextIO

_SPELLINGS = {
    **{"²": "^2", "³": "^3", "×": "x", "±": "+/-", "≤": "<=", "≥": ">=", "≈": "~", "·": "*", "√": "sqrt", "→": "->"},
    **dict.fromkeys("−–—─", "-"),
    **dict.fromkeys("‘’", "'"),
    "\N{COMBINING CIRCUMFLEX ACCENT}": "-hat",
}


def is_unicode(stream: TextIO) -> bool:
    return codecs.lookup(stream.encoding or "utf-8").name.startswith("utf")


def print_in_any_encoding() -> None:
    """Spell out what the standard streams cannot encode, in place of failing."""
    codecs.register_error("spelt_out", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not is_unicode(stream):
            stream.reconfigure(errors="spelt_out")


def _spelt_out(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    if "\udc80" <= error.object[error.start] <= "\udcff":  # a byte of a file's name that Python could not decode
        return error.object[error.start].encode("ascii", "surrogateescape"), error.start + 1
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    """Our own signs as people type them. A letter of the user's text is escaped, so that no two names become one."""
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL LETTER") and len(name.split()) == 4:
        return name.split()[-1].lower()
    return json.dumps(character).strip('"')
