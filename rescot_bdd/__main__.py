"""The entry point. It imports little, so that the supervisor is in place before a user can press Ctrl-C."""

import gc
import os
import sys

from .cli.supervisor import supervise


def run() -> None:
    supervise(_command)


def _command() -> None:
    """It owns the process, and so may tune it."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Nothing here uses BLAS enough to pay for its threads.
    # When a local cluster is killed, Python's resource tracker frees its semaphores, and need not say so.
    filters = [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker:UserWarning"]
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    gc.set_threshold(100_000)  # Imports and BDD walks make many objects and no garbage.
    from .cli.main import main

    try:
        main(prog_name="rescot-bdd")
    finally:
        gc.freeze()  # Spares the interpreter a last search for cycles.


if __name__ == "__main__":
    run()
