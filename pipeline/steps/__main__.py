"""Runs one step. A user's mistake or a damaged file ends it with a message, and no traceback."""

import json
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

import msgspec

from pipeline.core.errors import MESSAGE_MARK, InputError
from pipeline.storage.clock import FILE_TRAFFIC


def main() -> int:
    name, *paths = sys.argv[1:]
    step = import_module(f"pipeline.steps.{name}")
    start_up, start = time.process_time(), time.perf_counter()
    task = msgspec.convert(json.load(sys.stdin), get_type_hints(step.run)["task"])
    try:
        step.run(task, *map(Path, paths))
    except InputError as error:
        print(f"{MESSAGE_MARK}{error}", file=sys.stderr)
        return 2
    seconds = {
        "start-up": start_up,
        "files": FILE_TRAFFIC.seconds,
        "work": time.perf_counter() - start - FILE_TRAFFIC.seconds,
    }
    print("seconds:", json.dumps({"step": name} | {part: round(spent, 3) for part, spent in seconds.items()}))
    return 0


if __name__ == "__main__":
    sys.exit(main())
