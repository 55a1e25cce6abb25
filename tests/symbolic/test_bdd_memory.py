"""Each BDD operation in use reports a lack of memory as an error."""

import subprocess
import sys

import pytest

# In a process of its own, since the fault would be a crash.
SCRIPT = """
from rescot_bdd.symbolic.encoding import Encoding, and_exists, or_forall
from rescot_bdd.symbolic.failures import cudd_failures

def exhaust():
    e = Encoding([2**24] * 2 + [1], [(axis, bit) for axis in (0, 1) for bit in range(24)], 2, 0, None)
    u, v = (e.all_of(e.variable((0, i)).equiv(e.variable((1, i))) for i in range(k, k + 12)) for k in (0, 12))
    e.bdd.configure(max_memory=1)
    names = e.names([1])
    return [{operation} for i in range(10**5)]

try:
    with cudd_failures(LookupError("no memory")):
        exhaust()
except LookupError as error:
    print(error)
"""


@pytest.mark.parametrize(
    "operation",
    [
        "or_forall(u, v, ['tag0'])",
        "and_exists(u, v, ['tag0'])",
        "u & v",
        "u | v",
        "u <= v",
        "u.equiv(v)",
        "e.bdd.ite(u, v, e.false)",
        "e.bdd.exist([name for k, name in enumerate(names) if i >> k & 1], u)",
        "e.tag(i * 7919)",
    ],
)
@pytest.mark.slow
def test_running_out_of_memory(operation):
    command = [sys.executable, "-c", SCRIPT.format(operation=operation)]
    run = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert (run.returncode, run.stdout, run.stderr) == (0, "no memory\n", "")
