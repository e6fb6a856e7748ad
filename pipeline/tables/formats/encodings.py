"""Finds the encoding of a text file. A wrong guess can garble a label, but never a number in ASCII digits."""

import codecs
import io
import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from itertools import islice

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp874", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258"),
    *("cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850"),
)
_SAMPLE_BYTES = 4000
_SAMPLE_LINES = 2000

_THAI_CONSONANT = "[ก-ฮ]"
_THAI_WORD = re.compile(rf"(?:[เ-ไ]?{_THAI_CONSONANT}[ัิ-ู็]?[่-๋์ํ]?[าำ]?ะ?|[ๆฯ฿])+|฿?[๐-๙]+")
"""Thai spelling: each vowel and tone mark has its place before, over or after a consonant."""
_RARE_IN_THAI = re.compile("[ฃฅฆฌฎฏฐฑฒฤฦฬฮฯ]")
_THAI_VOWEL = re.compile("[ะ-ูเ-ไอ๐-๙]")


def find_encoding(content: bytes, wanted: Collection[str]) -> tuple[str, bool]:
    """The encoding, and whether it is a guess. `wanted` are names that the header is expected to hold."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding, False
    sample = content[:_SAMPLE_BYTES]
    if sample.count(0) > len(sample) / 10:  # in UTF-16, each digit has a zero byte
        return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be", False
    with suppress(UnicodeDecodeError):
        if not content.isascii():
            content.decode("utf-8")
        return "utf-8", False
    return _code_page(content, wanted)


def _code_page(content: bytes, wanted: Collection[str]) -> tuple[str, bool]:
    from charset_normalizer import from_bytes

    foreign = b"\n".join(islice((line for line in io.BytesIO(content) if not line.isascii()), _SAMPLE_LINES))
    readings = {}
    for page in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings[page] = unicodedata.normalize("NFC", foreign.decode(page))

    names = [name for name in wanted if not name.isascii()]
    for page, text in readings.items():
        if names and all(name in text for name in names):
            return page, False
    if "cp874" in readings and _is_thai(readings["cp874"]):
        return "cp874", True
    # A few accents say too little for a statistical guess, and Western files are the most common.
    if "cp1252" in readings and not re.search(rb"[\x80-\xff]{3}", foreign):
        return "cp1252", True
    # Half-width katakana are rare in Japanese files, and are what other scripts turn into when read as Japanese.
    if len(re.findall("[\uff61-\uff9f]", readings.get("cp932", ""))) > len(re.findall(rb"[\x80-\xff]", foreign)) / 3:
        del readings["cp932"]
    best = from_bytes(foreign, cp_isolation=list(readings)).best()
    return best.encoding if best else "latin-1", True


def _is_thai(text: str) -> bool:
    """Whether the words are spelt as Thai is. A few short labels are too little for letter frequencies."""
    words = set(re.findall("[\u0e01-\u0e5b]+", text))
    letters = "".join(words)
    if words == {"ช", "ญ"}:  # male and female, abbreviated
        return True
    if not letters or len(re.findall("[A-Za-z][ก-๛]|[ก-๛][A-Za-z]", text)) > len(re.findall("[ก-๛]{2}", text)):
        return False  # accented letters inside Latin words
    well_spelt = sum(len(word) for word in words if _THAI_WORD.fullmatch(word)) / len(letters)
    rare = len(_RARE_IN_THAI.findall(letters)) / len(letters)
    vowels = len(_THAI_VOWEL.findall(letters)) / len(letters)
    # In Thai prose about a third of the letters are vowels, and about one in a hundred is rare.
    return well_spelt >= 0.9 and rare <= 0.1 and (vowels >= 0.15 or "รวม" in words)
