"""Whatever ends a run, the older controller stays whole and finished levels are not lost."""

import gc
import os
import pty
import resource
import signal
import subprocess
import time
from pathlib import Path

import pytest
from support import COMMAND, EXAMPLES, cli, cli_json, long, process

import rescot_bdd as rb
from rescot_bdd.synthesis import monitor, pipeline

SLOW = ["synth", str(EXAMPLES / "passages.yaml"), "-o", "old.rescot"]


@pytest.fixture
def old_file():
    Path("old.rescot").write_bytes(b"older")
    yield
    assert Path("old.rescot").read_bytes() == b"older"
    assert not list(Path().glob(".*"))


def started_until(path, *arguments):
    child = subprocess.Popen(
        [*COMMAND, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    while not Path(path).exists():
        assert child.poll() is None
        time.sleep(0.005)
    return child


@pytest.mark.parametrize("output", ["missing/c.rescot", ".", "spec.yaml", "spec.yaml/c.rescot"])
def test_an_unusable_output_is_reported_before_the_work(output, write, monkeypatch):
    monkeypatch.setattr(pipeline, "synthesize", lambda *_, **__: pytest.fail("the work started"))
    result = cli("synth", write(), "-o", output)
    assert (result.exit_code, result.stderr.startswith(f"error: {output}: ")) == (2, True)


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_interruption(sign, old_file):
    child = started_until("levels/level-00002.ckpt", *SLOW, "--checkpoint", "levels")
    child.send_signal(sign)
    assert child.communicate(timeout=60) == ("", "interrupted: no file is left half-written.\n")
    assert child.returncode == 130


@pytest.mark.parametrize("limit", ["1M", "60M"])
@pytest.mark.slow
def test_memory_limit(limit, engine, old_file):
    run = process(
        "synth", EXAMPLES / "walled_targets.yaml", "-o", "old.rescot", "--max-memory", limit, "--engine", engine
    )
    assert (run.returncode, run.stderr.count("\n"), "memory limit" in run.stderr) == (3, 1, True)


@pytest.mark.parametrize("megabytes", [1, long(6)])
@pytest.mark.slow
def test_an_engine_reaching_the_limit_between_two_checks(megabytes, engine, monkeypatch, capfd):
    monkeypatch.setattr(monitor, "resident_bytes", lambda: 0)
    with pytest.raises(rb.ResourceLimitError, match="memory limit"):
        rb.synthesize(rb.load_problem(EXAMPLES / "walled_targets.yaml"), max_memory=megabytes * 2**20)
    gc.collect()
    assert capfd.readouterr().err == ""


@pytest.mark.slow
def test_a_full_disk(old_file, write):
    run = process(
        "synth", write(), "-o", "old.rescot", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
    )
    assert (run.returncode, run.stderr.count("\n"), "Free some space" in run.stderr) == (3, 1, True)


def test_an_error_inside_the_solver_leaves_stderr_clean(write, capfd):
    def stop(progress):
        if progress.level == 2:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        rb.synthesize(rb.load_problem(write()), progress=stop)
    gc.collect()
    assert capfd.readouterr().err == ""


@pytest.mark.slow
@pytest.mark.parametrize(("first", "second"), [long("cudd", "oxidd"), ("oxidd", "cudd")])
def test_a_killed_run_resumes_on_the_other_engine_and_gives_the_same_file(first, second):
    arguments = ["synth", EXAMPLES / "passages.yaml", "--set", "d=2"]
    child = started_until("levels/level-00002.ckpt", *arguments, "--checkpoint", "levels", "--engine", first)
    child.kill()
    child.communicate()
    resumed = cli_json(*arguments, "--checkpoint", "levels", "-o", "resumed.rescot", "--engine", second)
    fresh = cli_json(*arguments, "-o", "fresh.rescot", "--engine", first)
    assert resumed["statistics"]["resumed_levels"] >= 2
    assert resumed["statistics"]["predecessor_calls"] < fresh["statistics"]["predecessor_calls"]
    assert Path("resumed.rescot").read_bytes() == Path("fresh.rescot").read_bytes()


def test_a_foreign_or_damaged_checkpoint_is_refused(write):
    cli_json("synth", write(), "--checkpoint", "levels")
    other = cli("synth", "spec.yaml", "--checkpoint", "levels", "--set", "d=1")
    assert (other.exit_code, "another problem" in other.stderr) == (2, True)
    Path("levels/level-00002.ckpt").write_bytes(Path("levels/level-00002.ckpt").read_bytes()[:-1])
    damaged = cli("synth", "spec.yaml", "--checkpoint", "levels")
    assert (damaged.exit_code, "truncated" in damaged.stderr) == (2, True)


@pytest.mark.slow
def test_progress_shows_on_a_terminal_and_the_summary_on_stdout(write):
    terminal, device = pty.openpty()
    summary = subprocess.run([*COMMAND, "synth", write()], stdout=subprocess.PIPE, stderr=device, text=True).stdout
    shown = os.read(terminal, 2**16).decode()
    os.close(terminal)
    os.close(device)
    assert "phase levels, level 1, iteration" in shown
    for words in ("Winning: ", "Cells by resilience", "the objective survives any ", "Time: ", "spec.rescot, "):
        assert words in summary
