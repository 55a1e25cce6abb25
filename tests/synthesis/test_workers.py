import subprocess
import sys

from rescot_bdd.host.cores import usable_cores


def test_workers_keep_the_order_and_pass_on_errors():
    # In a process of its own, since the test runner's threads would rule out forking.
    script = (
        "import os; from rescot_bdd.synthesis.workers import forked_map\n"
        "squares, processes = zip(*forked_map(lambda n: (n * n, os.getpid()), range(20)))\n"
        "print(squares == tuple(n * n for n in range(20)), len(set(processes)) > 1)\n"
        "list(forked_map(lambda n: [1 / (n - 7)], range(20)))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout == f"True {usable_cores() > 1}\n"
    assert run.stderr.count("ZeroDivisionError") == 1
