"""The `rescot-bdd` command. Commands import what they need when they run, so that `--help` is quick."""

import errno
import gc
import os
import signal
import sys
from typing import Any

import click

from .. import __version__
from ..errors import RescotError, ResourceLimitError
from .check import check
from .deploy import export, query, verify
from .plot import plot
from .simulate import simulate
from .sweep import sweep
from .synth import synth

BAD_INPUT, RESOURCE_LIMIT, INTERRUPTED = 2, 3, 130


class _Commands(click.Group):
    """Turns every failure that a user can cause into one line and an exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except RescotError as error:
            message, status = (
                f"error: {error}",
                RESOURCE_LIMIT if isinstance(error, ResourceLimitError) else BAD_INPUT,
            )
        except MemoryError:
            message, status = "error: the machine ran out of memory. Try a smaller problem.", RESOURCE_LIMIT
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
            # What is still buffered could not be flushed at exit either.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            message, status = ("error: cannot write the output: the disk is full. Free some space.", RESOURCE_LIMIT)
        except KeyboardInterrupt:
            message, status = "interrupted: no file is left half-written.", INTERRUPTED
        click.echo(message, err=True)
        ctx.exit(status)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_Commands,
    commands=[synth, check, query, simulate, verify, plot, export, sweep],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done, 1 a negative answer, 2 bad input, 3 a resource limit.",
)
@click.version_option(__version__, prog_name="rescot-bdd")
def main() -> None:
    """Synthesise controllers that are correct under everyday disturbance and survive the most spikes."""


def run() -> None:
    """The entry point. It owns the process, and so may tune it."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Nothing here uses BLAS enough to pay for its threads.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    gc.set_threshold(100_000)  # Imports and BDD walks make many objects and no garbage.
    try:
        main(prog_name="rescot-bdd")
    finally:
        gc.freeze()  # Spares the interpreter a last search for cycles.
