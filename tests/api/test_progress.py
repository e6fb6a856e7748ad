"""A long fit shows its progress on a terminal, and nowhere else."""

import io
import sys
import threading

import numpy as np
import pandas as pd

from pipeline import fit
from pipeline.api import progress

DATA = pd.DataFrame({"x": np.arange(30.0), "y": np.sin(np.arange(30.0))})


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.shows_a_share = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "% done" in text:
            self.shows_a_share.set()
        return super().write(text)


def test_a_terminal_is_shown_the_share_that_is_done_and_is_left_clean(monkeypatch):
    terminal, update = Terminal(), progress._Line.update

    def update_and_wait(line, share):
        update(line, share)
        assert terminal.shows_a_share.wait(60)

    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "INTERVAL", 0.001)
    monkeypatch.setattr(progress._Line, "update", update_and_wait)
    fit("y ~ x", DATA, se="bootstrap")
    *lines, wiped, after = terminal.getvalue().split("\r")
    assert lines[-1].startswith("Fitting ols (bootstrap): ")
    assert (wiped, after) == (" " * max(map(len, lines)), "")


def test_a_pipe_is_shown_nothing(monkeypatch, capsys):
    monkeypatch.setattr(progress, "INTERVAL", 0.001)
    fit("y ~ x", DATA, se="bootstrap", resamples=20_000)
    assert capsys.readouterr().err == ""
