"""Each BDD operation in use reports a lack of memory as an error."""

import subprocess
import sys

import pytest

# In a process of its own, since the fault would be a crash.
SCRIPT = """
from rescot_bdd.engines.choice import engine_maker
from rescot_bdd.engines.failures import engine_failures
from rescot_bdd.symbolic.encoding import Encoding

def exhaust():
    e = Encoding([2**24] * 2 + [1], [(axis, bit) for axis in (0, 1) for bit in range(24)], 2, 0, engine_maker())
    u, v = (e.all_of(e.variable((0, i)).equiv(e.variable((1, i))) for i in range(k, k + 12)) for k in (0, 12))
    e.engine._bdd.configure(max_memory=1)
    levels, tag = e.digit_levels(1), frozenset(e.tag_levels[:1])
    return [{operation} for i in range(10**5)]

try:
    with engine_failures(LookupError("no memory")):
        exhaust()
except LookupError as error:
    print(error)
"""


@pytest.mark.parametrize(
    "operation",
    [
        "e.for_all(tag, u, v)",
        "e.engine.and_exists(u, v, tag)",
        "u & v",
        "u | v",
        "e.engine.implies(u, v)",
        "u.equiv(v)",
        "e.engine.ite(u, v, e.false)",
        "e.engine.exists(u, frozenset(level for k, level in enumerate(levels) if i >> k & 1))",
        "e.spelling(e.tag_levels, i * 7919)",
    ],
)
@pytest.mark.slow
def test_running_out_of_memory(operation):
    command = [sys.executable, "-c", SCRIPT.format(operation=operation)]
    run = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert (run.returncode, run.stdout, run.stderr) == (0, "no memory\n", "")
