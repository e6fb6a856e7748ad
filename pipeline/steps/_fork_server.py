"""Imports the libraries once for a local run, and forks a process for each job.

Importing takes longer than most jobs' work. A forked job is still a process of its own, with its own log, exit code
and memory. The server never runs a step or imports a user's module, so one job leaves nothing behind for the next.
`_launch.py` is the other end of the socket, and `planning.launching` starts the server.
"""

import gc
import json
import os
import selectors
import signal
import socket
import sys
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import NoReturn

IMPORTED_ON_USE = {
    "estimate": ["scipy.special"],
    "crosscheck": ["pipeline.evaluation.crosscheck.refits"],
}
"""What these steps import only when they come to need it, as most of their jobs do."""
DRAWING_STEPS = ("figures", "analysis_figures")
BENEATH_SEABORN = ["matplotlib.pyplot", "pandas", "scipy.stats", "scipy.cluster.hierarchy"]
"""All that the server imports for a step that draws. Seaborn is left to that job, so that no other job inherits it."""


@dataclass
class Job:
    arguments: list[str]
    """The step's name, and its paths."""
    folder: str
    environment: dict[str, str]
    streams: list[int]
    """The launcher's standard input, output and error."""


class Server:
    def __init__(self, listener: socket.socket) -> None:
        self.listener = listener
        self.launchers: dict[int, socket.socket] = {}
        """By the process id of their job."""
        self.child_ended, self.signals = socket.socketpair()
        self.selector = selectors.DefaultSelector()
        for source in (sys.stdin, listener, self.child_ended):
            self.selector.register(source, selectors.EVENT_READ)

    def serve(self) -> Job:
        """Return only in a forked process, with its job. The server itself ends when its standard input closes."""
        self.signals.setblocking(False)
        signal.set_wakeup_fd(self.signals.fileno())
        signal.signal(signal.SIGCHLD, lambda number, frame: None)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        while True:
            event, _ = self.selector.select()[0]
            if event.fileobj is sys.stdin:
                self._end()
            elif event.fileobj is self.child_ended:
                self._report_exits()
            elif event.fileobj is not self.listener:  # a launcher was killed, and its job goes with it
                self.selector.unregister(event.fileobj)
                os.kill(event.data, signal.SIGKILL)
            elif job := self._fork():
                return job

    def _fork(self) -> Job | None:
        launcher, _ = self.listener.accept()
        try:
            _, streams, _, _ = socket.recv_fds(launcher, 1, 3)
            with launcher.makefile() as request:
                job = Job(**json.loads(request.readline()), streams=streams)
        except (OSError, ValueError):  # it was killed before it had asked
            launcher.close()
            return None
        _import_for(job.arguments[0])
        process = os.fork()
        if process == 0:
            self._leave(launcher)
            return job
        for stream in streams:
            os.close(stream)
        self.launchers[process] = launcher
        self.selector.register(launcher, selectors.EVENT_READ, process)
        return None

    def _leave(self, launcher: socket.socket) -> None:
        """In a forked process, drop all that belongs to the server."""
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        self.selector.close()
        for connection in (launcher, self.listener, self.child_ended, self.signals, *self.launchers.values()):
            connection.close()

    def _report_exits(self) -> None:
        self.child_ended.recv(4096)
        for process in list(self.launchers):
            ended, status = os.waitpid(process, os.WNOHANG)
            if not ended:
                continue
            code = os.waitstatus_to_exitcode(status)
            if code < 0:  # killed by a signal, which a shell reports so
                code = 128 - code
            with self.launchers.pop(process) as launcher, suppress(KeyError, OSError):  # unless it has gone
                self.selector.unregister(launcher)
                launcher.sendall(f"{code}\n".encode())

    def _end(self) -> None:
        for process in self.launchers:
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)
        os._exit(0)


def _import_for(step: str) -> None:
    modules = [f"pipeline.steps.{step}", *IMPORTED_ON_USE.get(step, [])]
    if step in DRAWING_STEPS:
        modules = BENEATH_SEABORN
    with suppress(Exception):  # the job then meets the same error, and its log shows it
        for module in ("pipeline.steps.__main__", *modules):
            import_module(module)
        if registry := sys.modules.get("pipeline.estimators.registry"):
            registry.methods()
    sys.stdout.flush()
    gc.freeze()  # or each job's first collection would copy every page of the server


def run(job: Job) -> int:
    """Take the launcher's place, and run the step."""
    for number, stream in enumerate(job.streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(job.folder)
    os.environ.clear()
    os.environ.update(job.environment)
    if "numpy.random" in sys.modules:  # a user's function may draw from the global stream, which must not repeat
        sys.modules["numpy.random"].seed()
    return import_module("pipeline.steps.__main__").main(*job.arguments)


def end(code: int) -> NoReturn:
    """Python's own exit takes every library apart, which in a forked process costs more than most jobs' work.

    The steps close their files. The user's own code may not, so a job that loaded any ends in the usual way.
    """
    if import_module("pipeline.core.own_code").any_is_loaded():
        sys.exit(code)
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)


if __name__ == "__main__":
    end(run(Server(socket.socket(fileno=int(sys.argv[1]))).serve()))
