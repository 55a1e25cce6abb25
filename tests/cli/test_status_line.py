"""The status line keeps moving while a command is busy, and is gone before anything else is printed."""

import os
import pty
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest
from support import cli

from rescot_bdd.cli import display
from rescot_bdd.cli.ticker import CLEAR
from rescot_bdd.studies import sweeping

# A call through PyDLL keeps the interpreter lock, as a BDD operation does.
SCRIPT = """
import ctypes, os, sys
{setup}
from rescot_bdd.cli.display import status_line
from rescot_bdd.cli.supervisor import supervise

def command():
    with status_line() as show:
        show("busy")
        ctypes.{library}(None).getchar()
    print("done", file=sys.stderr)

supervise(command)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setup", "library", "stops"), [("", "PyDLL", False), ("", "PyDLL", True), ("del os.fork", "CDLL", False)]
)
def test_the_clock_runs_during_one_long_call(setup, library, stops):
    terminal, device = pty.openpty()
    command, shown = [sys.executable, "-c", SCRIPT.format(setup=setup, library=library)], ""
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=device) as child:
        os.close(device)
        while shown.count("busy, ") < 3:
            shown += os.read(terminal, 1024).decode()
        if stops:
            child.terminate()
            child.wait()
    with suppress(OSError):
        while more := os.read(terminal, 1024):
            shown += more.decode()
    os.close(terminal)
    assert len({line for line in shown.split(CLEAR) if line.startswith("busy, ")}) > 1
    assert shown.split(CLEAR)[-1].startswith("interrupted" if stops else "done")


def test_a_sweep_counts_its_points(monkeypatch):
    shown = []

    def sweep(spec, ranges, progress, **options):
        points = [sweeping.Point({"a": a, "b": b}, None, "no") for a in ranges["a"] for b in ranges["b"]]
        for point in points:
            progress(point)
        return points

    monkeypatch.setattr(sweeping, "sweep", sweep)
    monkeypatch.setattr(display, "status_line", contextmanager(lambda: (yield shown.append)))
    cli("sweep", "spec.yaml", "--vary", "a=1,2", "--vary", "b=1,2,3")
    assert shown == [f"{n} of 6 finished" for n in range(7)]
