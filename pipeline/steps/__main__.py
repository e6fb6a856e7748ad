"""Runs one step. A user's mistake or a damaged file ends it with a message, and no traceback."""

import json
import sys
from importlib import import_module
from pathlib import Path

from pipeline.errors import MESSAGE_MARK, InputError


def main() -> int:
    name, *paths = sys.argv[1:]
    try:
        import_module(f"pipeline.steps.{name}").run(json.load(sys.stdin), *map(Path, paths))
    except InputError as error:
        print(f"{MESSAGE_MARK}{error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
