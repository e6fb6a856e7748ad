"""Keeps the C library from handing the working arrays of every step back to the operating system."""

import numpy as np

LARGE = 2_000_000
"""16 MB of numbers: more than a step's working arrays, and within the 32 MB up to which glibc adapts."""


def keep_freed_memory() -> None:
    """Ask for one large array and free it, which costs nothing since it is never written to.

    glibc keeps freed memory up to twice the size of the largest block freed so far (see mallopt(3)). While that is
    small, each step of an iteration gets fresh pages from the system, which can double the time of a fit.
    """
    np.empty(LARGE)
