"""A command ends when told to, whatever it is doing, and leaves nothing behind.

Every helper process inherits the pipes, so `communicate` returns only once none is left.
"""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from support import COMMAND, edited

from rescot_bdd.host import files

pytestmark = pytest.mark.slow

INTERRUPTED = (130, "interrupted: no file is left half-written.\n")
HOLDING_THE_LOCK = "sum(range(10**15))"
WITHOUT_THE_LOCK = "hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)"
NO_TMPFILE = "del os.O_TMPFILE"
NO_POSIX = "del os.fork, os.O_TMPFILE, signal.pthread_sigmask, signal.SIGKILL; sys.modules['resource'] = None"
FAILING_FORK = "os.fork = lambda: os.close(-1)"

WRITER = """
import ctypes, hashlib, os, signal, sys, time
{setup}
from rescot_bdd.cli.supervisor import supervise
from rescot_bdd.host.files import atomic_write

def command():
    with atomic_write("old") as stream:
        stream.write(b"newer")
        print("busy", flush=True)
        {work}

supervise(command)
"""


@pytest.fixture
def start():
    children = []

    def start(*command):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
        children.append(subprocess.Popen(command, env=os.environ | {"TMPDIR": os.getcwd()}, **options))
        return children[-1]

    yield start
    for child in children:
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)


@pytest.fixture
def writer(start):
    def writer(work, setup=""):
        child = start(sys.executable, "-c", WRITER.format(setup=setup, work=work))
        assert child.stdout.readline() == "busy\n"
        time.sleep(0.1)
        return child

    Path("old").write_bytes(b"older")
    yield writer
    assert (os.listdir(), Path("old").read_bytes()) == (["old"], b"older")


def ending(child):
    errors = child.communicate(timeout=30)[1]
    return child.returncode, errors


def until(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize("send, sign", [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)])
@pytest.mark.parametrize(
    "work, setup",
    [
        (HOLDING_THE_LOCK, ""),
        (HOLDING_THE_LOCK, NO_TMPFILE),
        (WITHOUT_THE_LOCK, NO_POSIX),
        ("time.sleep(600)", NO_POSIX),
        ("time.sleep(600)", FAILING_FORK),
    ],
)
def test_inside_c_code_and_halfway_through_a_file(work, setup, send, sign, writer):
    child = writer(work, setup)
    send(child.pid, sign)
    assert ending(child) == INTERRUPTED


@pytest.mark.parametrize("work, setup", [(HOLDING_THE_LOCK, ""), (WITHOUT_THE_LOCK, "del ctypes.CDLL")])
def test_sigkill_leaves_no_worker_and_no_scratch_file(work, setup, writer):
    child = writer(work, setup)
    child.kill()
    assert ending(child) == (-signal.SIGKILL, "")


@pytest.mark.parametrize(
    "work, words",
    [
        ("os.kill(os.getpid(), signal.SIGKILL)", "killed the run"),
        ("os.kill(os.getpid(), signal.SIGSEGV)", "crashed (Segmentation fault"),
        ("ctypes.CDLL(None).exit(1)", "exited with status 1"),
    ],
)
def test_a_sudden_end_is_one_error(work, words, writer):
    setup = f"{NO_TMPFILE}; import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0))"
    status, errors = ending(writer(work, setup))
    assert (status, errors.count("\n"), errors.startswith("error: "), words in errors) == (3, 1, True, True)


@pytest.mark.parametrize("setup", ["", NO_POSIX, "signal.signal(signal.SIGCHLD, signal.SIG_IGN)"])
def test_the_exit_status_is_passed_on(setup, writer):
    assert ending(writer("sys.exit(1)", setup)) == (1, "")


@pytest.mark.parametrize("sign, expected", [(signal.SIGTERM, INTERRUPTED), (signal.SIGKILL, (-signal.SIGKILL, ""))])
def test_inside_spot(sign, expected, start, write):
    child = start(*COMMAND, "check", write(edited("buchi: goal", f"ltl: G (goal -> {'X' * 40} wall)")))
    spot = until(lambda: psutil.Process(child.pid).children(recursive=True)[1:])[0]
    until(lambda: spot.cpu_times().user > 0.3)
    child.send_signal(sign)
    assert ending(child) == expected
    until(lambda: has_ended(spot))


def test_a_local_cluster_whose_worker_is_busy(start):
    script = (
        "import pathlib\n"
        "from rescot_bdd import __main__\n"
        "from rescot_bdd.cli import main\n"
        "from rescot_bdd.synthesis import cluster\n"
        "def stuck(marker):\n"
        f"    marker.touch(); {HOLDING_THE_LOCK}\n"
        "def command(**_):\n"
        "    with cluster.connect('local', 1) as client:\n"
        "        client.submit(stuck, pathlib.Path('busy').absolute()).result()\n"
        "main.main = command\n"
        "__main__.run()"
    )
    child = start(sys.executable, "-c", script)
    until(Path("busy").exists)
    child.terminate()
    assert (ending(child), os.listdir()) == (INTERRUPTED, ["busy"])


def test_a_file_system_without_links(monkeypatch):
    monkeypatch.setattr(os, "link", lambda *_, **__: os.close(-1))
    with files.atomic_write("new") as stream:
        stream.write(b"whole")
    assert (os.listdir(), Path("new").read_bytes()) == (["new"], b"whole")
