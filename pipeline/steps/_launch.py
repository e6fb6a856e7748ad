"""What a job's shell command starts: `python -I -S _launch.py STEP PATH…`.

It hands the job to the run's fork server and waits for its exit code. Where there is no server, as on a cluster, it
becomes `python -m pipeline.steps`. It is started for every job, so it imports next to nothing.
"""

import json
import os
import socket
import sys

ADDRESS = "STRESSFIT_FORK_SERVER"
"""The environment variable that holds the path of the server's socket."""


def main() -> int:
    with socket.socket(socket.AF_UNIX) as server:
        if _hand_over(server):
            answer = server.makefile().readline()
            if not answer:
                print("stressfit: The process that starts the jobs has died. Run again.", file=sys.stderr)
                return 1
            return int(answer)
    # -P keeps the user's own modules from shadowing a library.
    os.execv(sys.executable, [sys.executable, "-P", "-m", "pipeline.steps", *sys.argv[1:]])


def _hand_over(server: socket.socket) -> bool:
    # The server's libraries were loaded for one thread, so a job that was given more starts afresh.
    if ADDRESS not in os.environ or os.environ.get("OMP_NUM_THREADS") != "1":
        return False
    try:
        server.connect(os.environ[ADDRESS])
    except OSError:
        return False
    socket.send_fds(server, [b"\0"], [0, 1, 2])
    job = {"arguments": sys.argv[1:], "folder": os.getcwd(), "environment": dict(os.environ)}  # noqa: PTH109
    server.sendall(json.dumps(job).encode() + b"\n")
    return True


if __name__ == "__main__":
    sys.exit(main())
