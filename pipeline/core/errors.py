"""What the user is told when input cannot be used."""

from collections.abc import Iterable
from difflib import get_close_matches

MESSAGE_MARK = "stressfit: "
"""Starts a message on the terminal or in a job's log."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class FitWarning(UserWarning):
    """A fit came back, with something that its reader should know."""


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is not a known `kind`, and suggest the nearest one.

    >>> unknown("method", "hubber", ["ols", "huber"])
    "Unknown method 'hubber'. Did you mean 'huber'?"
    """
    by_lower_case = {choice.lower(): choice for choice in known}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1)
    if nearest:
        remedy = f"Did you mean {by_lower_case[nearest[0]]!r}?"
    elif by_lower_case:
        remedy = f"Choose from: {', '.join(by_lower_case.values())}."
    else:
        remedy = "There are none to set; remove it."
    return f"Unknown {kind} {name!r}. {remedy}"
