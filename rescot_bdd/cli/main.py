"""The `rescot-bdd` command. Commands import what they need when they run, so that `--help` is quick."""

import errno
import os
import sys

import click

from ..common.errors import RescotError, ResourceLimitError
from ..common.version import __version__
from .check import check
from .deploy import export, query, verify
from .example import example
from .plot import plot
from .simulate import simulate
from .supervisor import BAD_INPUT, INTERRUPTED, INTERRUPTION, RESOURCE_LIMIT
from .sweep import sweep
from .synth import synth
from .tune import tune


class _Commands(click.Group):
    """Turns every failure that a user can cause into one line and an exit status."""

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except RescotError as error:
            message = f"error: {error}"
            status = RESOURCE_LIMIT if isinstance(error, ResourceLimitError) else BAD_INPUT
        except MemoryError:
            message, status = "error: the machine ran out of memory. Try a smaller problem.", RESOURCE_LIMIT
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
            # What is still buffered could not be flushed at exit either.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            message, status = "error: cannot write the output: the disk is full. Free some space.", RESOURCE_LIMIT
        except KeyboardInterrupt:
            message, status = INTERRUPTION, INTERRUPTED
        click.echo(message, err=True)
        ctx.exit(status)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_Commands,
    commands=[example, synth, check, tune, query, simulate, verify, plot, export, sweep],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done, 1 a negative answer, 2 bad input, 3 a resource limit.",
)
@click.version_option(__version__, prog_name="rescot-bdd")
def main() -> None:
    """Synthesise controllers that are correct under everyday disturbance and survive the most spikes."""
