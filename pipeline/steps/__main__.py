"""Runs one step. A user's mistake or a damaged file ends it with a message, and no traceback."""

import json
import resource
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

import msgspec

from pipeline.core.code import job_code
from pipeline.core.errors import MESSAGE_MARK, InputError
from pipeline.storage.clock import FILE_TRAFFIC

# Here and not in `main`, since the fork server imports this module and then the steps, before any job begins.
job_code.watch()


def main(name: str, *paths: str) -> int:
    """Run the step `name` on the task that standard input holds. The last line of its log says what it cost."""
    try:
        with job_code.keeping_to_the_plan():
            step = import_module(f"pipeline.steps.{name}")
            start_up = time.process_time()
            task = msgspec.convert(json.load(sys.stdin), get_type_hints(step.run)["task"])
            step.run(task, *map(Path, paths))
    except InputError as error:
        print(f"{MESSAGE_MARK}{error}", file=sys.stderr)
        return 2
    spent = {
        "step": name,
        "start-up": round(start_up, 3),
        "work": round(time.process_time() - start_up, 3),
        "files": round(FILE_TRAFFIC.seconds, 3),
        "peak MB": _peak_mb(),
    }
    print("seconds:", json.dumps(spent))
    return 0


def _peak_mb() -> int:
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
