"""Time and peak memory of whole processes."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

PRODUCT = [sys.executable, "-m", "rescot_bdd"]


class Run(NamedTuple):
    seconds: float
    megabytes: float  # of the largest single process
    status: int
    output: str


def measure(command: Sequence[str], folder: Path) -> Run:
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, stdout=output)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        output.seek(0)
        return Run(seconds, usage.ru_maxrss / 1024, child.returncode, output.read())
