"""Which of a column's words stands for the event. Labels outrank any convention about codes.

Only words that leave no doubt are read. "Ill" or "positive" can be the state that an event ends, as well as the event.
"""

import re
from collections.abc import Mapping, Sequence

_EVENT = re.compile(
    r"\b(dead|death|died|deceased|expired|killed|event|failure|relapsed?|recurre(d|nce)|progress(ed|ion)|case"
    r"|observed|uncensored)\b|เสียชีวิต|ตาย"
)
_NO_EVENT = re.compile(r"\b(alive|living|surviv(ed|or|ing)|censor(ed)?|control)\b|มีชีวิต|รอด")
_YES = re.compile(r"(yes|y|true|ja|oui|s[iíì]|sim|ใช่)\b")
_NO = re.compile(r"(no|n|false|nein|nee|non|não|ไม่ใช่)\W*$")
_NEGATION = re.compile(r"\b(no|not|non|never|without|free)\b|ไม่")
_USUAL_EXAMPLES = ("positive", "pos", "success", "present")


def is_yes(label: str) -> bool:
    return _YES.match(label.casefold().strip()) is not None


def is_event(label: str) -> bool | None:
    """None if the words do not say."""
    words = label.casefold().replace("_", " ").strip()
    if is_yes(words) or _NO.match(words):
        return is_yes(words)
    if _NO_EVENT.search(words):  # "alive with disease" is no event, and "not censored" is one
        return _NEGATION.match(words) is not None
    if _EVENT.search(words):
        return _NEGATION.search(words) is None
    return None


def labelled_event(labels: Mapping[float, str]) -> float | None:
    """The code that its label, or that of the only other code, marks as the event; None if they leave it open.

    >>> labelled_event({1: "Dead", 2: "Alive"}), labelled_event({1: "Graft lost", 2: "Censored"})
    (1, 1)
    """
    meanings = {code: is_event(label) for code, label in sorted(labels.items())}
    events = [code for code, meaning in meanings.items() if meaning is True]
    if not events and len(labels) == 2 and False in meanings.values():
        events = [code for code, meaning in meanings.items() if meaning is None]
    return events[0] if len(events) == 1 else None


def likely_event(levels: Sequence[str]) -> str:
    """The level that a message takes as its example."""
    return next((level for level in levels if is_event(level) or level.lower() in _USUAL_EXAMPLES), levels[-1])
