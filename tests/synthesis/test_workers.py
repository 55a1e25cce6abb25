import subprocess
import sys

from rescot_bdd.host.cores import usable_cores


def test_workers_keep_the_order_and_pass_on_errors():
    # In a process of its own, since the test runner's threads would rule out forking.
    script = (
        "import os; from rescot_bdd.synthesis.workers import parallel_map\n"
        "squares, processes = zip(*parallel_map(lambda n: (n * n, os.getpid()), range(20)))\n"
        "print(squares == tuple(n * n for n in range(20)), len(set(processes)) > 1)\n"
        "list(parallel_map(lambda n: [1 / (n - 7)], range(20)))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout == f"True {usable_cores() > 1}\n"
    assert run.stderr.count("ZeroDivisionError") == 1


def test_spawned_workers_deliver_and_need_no_main_guard(tmp_path):
    (tmp_path / "work.py").write_text("import os\ndef square(n): return n * n, os.getpid()")
    script = (
        "import os, work; del os.fork; from rescot_bdd.synthesis import workers\n"
        "workers._WORTH_SPAWNING, workers.usable_cores = 0, lambda: 2\n"
        "squares, processes = zip(*workers.parallel_map(work.square, range(20)))\n"
        "print(squares == tuple(n * n for n in range(20)), len(set(processes)))"
    )
    (tmp_path / "script.py").write_text(script)
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "True 3\n"
