"""Which of a column's words stands for the event. Labels outrank any convention about codes."""

import re
from collections.abc import Mapping, Sequence

_EVENT = re.compile(
    r"\b(dead|death|died|deceased|expired|killed|event|fail(ed|ure)?|relapsed?|recurre(d|nce)|progress(ed|ion)"
    r"|case|diseased?|ill|sick|positive|pos|success|present|observed|uncensored)\b|เสียชีวิต|ตาย"
)
_NO_EVENT = re.compile(
    r"\b(alive|living|surviv(ed|or|ing)|censor(ed)?|none|control|healthy|negative|neg|absent)\b|มีชีวิต|รอด"
)
_YES = re.compile(r"(yes|y|true|ja|oui|s[iíì]|sim|ใช่)\b")
_NO = re.compile(r"(no|n|false|nein|nee|non|não|ไม่ใช่)\W*$")
_NEGATION = re.compile(r"\b(no|not|non|never|without|free)\b|ไม่")


def _is_event(label: str) -> bool | None:
    """None if the words do not say."""
    words = label.casefold().replace("_", " ").strip()
    if _YES.match(words):
        return True
    if _NO.match(words):
        return False
    if _NO_EVENT.search(words):  # "alive with disease" is no event, and "not censored" is one
        return _NEGATION.match(words) is not None
    if _EVENT.search(words):
        return _NEGATION.search(words) is None
    return None


def labelled_event(name: str, labels: Mapping[float, str]) -> float | None:
    """The code that the `labels` of the column `name` mark as the event; None if they leave it open.

    >>> labelled_event("status", {1: "Dead", 2: "Alive"}), labelled_event("censored", {1: "Yes", 2: "No"})
    (1, 2)
    """
    meanings = {code: _is_event(label) for code, label in sorted(labels.items())}
    events = [code for code, meaning in meanings.items() if meaning is True]
    if not events and len(labels) == 2 and False in meanings.values():
        events = [code for code, meaning in meanings.items() if meaning is None]
    if len(events) != 1:
        return None
    # The answer "no" to "censored?" is an event. Where "yes" has the higher code, the column is taken as it is coded.
    if len(labels) == 2 and events[0] == min(labels) and _YES.match(labels[events[0]].casefold()):
        return max(labels) if _is_event(name) is False else events[0]
    return events[0]


def likely_event(levels: Sequence[str]) -> str:
    """The level that a message takes as its example."""
    return next((level for level in levels if _is_event(level)), levels[-1])
