"""One run at a time in a working directory."""

import fcntl
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.core.errors import MESSAGE_MARK, InputError

LOCK = Path(".snakemake/stressfit.lock")


@contextmanager
def holding_directory() -> Iterator[None]:
    """Unlike Snakemake's own lock, this one ends with the process, however that ends."""
    LOCK.parent.mkdir(exist_ok=True)
    with LOCK.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("Another run is at work in this directory. Wait for it, or stop it.") from None
        except OSError as error:
            print(
                f"{MESSAGE_MARK}warning: This file system has no locks ({error.strerror}), so nothing keeps a second "
                "run out of this directory. Start only one at a time.",
                file=sys.stderr,
            )
        yield
