"""`rescot-bdd plot`."""

import click

from .options import require_outputs, seed_option, split_list, state_values, whole_state


@click.command()
@click.argument("file")
@click.option("-o", "--output", metavar="PICTURE", required=True, help="A .png, .svg or .pdf file.")
@click.option("--axes", metavar="X,Y", help="The states to draw over.  [default: the first two]")
@click.option("--at", multiple=True, metavar="NAME=VALUE", help="Slice another state at this value.")
@click.option(
    "--reduce",
    type=click.Choice(["best", "worst"]),
    default="best",
    show_default=True,
    help="The case to show over the remaining states.",
)
@click.option("--memory", type=int, default=0, metavar="N", help="Show a controller with memory in this state.")
@click.option("--trajectory", is_flag=True, help="Draw a run from `initial`.")
@click.option(
    "--from", "starts", multiple=True, metavar="STATE", help="Draw a run from here, such as x=1,y=2. May be repeated."
)
@click.option("--spikes", type=click.IntRange(0, 10**6), default=0, metavar="N", help="Worst-case spikes in each run.")
@click.option("--steps", type=click.IntRange(0), metavar="N", help="The length of each run.")
@seed_option
def plot(
    file: str,
    output: str,
    axes: str | None,
    at: tuple[str, ...],
    reduce: str,
    memory: int,
    trajectory: bool,
    starts: tuple[str, ...],
    spikes: int,
    steps: int | None,
    seed: int,
) -> None:
    """Draw a controller's resilience map."""
    from ..controller.controller import Controller
    from ..plots.figures import plant_of, require_picture, save_figure
    from ..plots.resilience_map import plot_map
    from ..simulation.single_run import simulate

    require_outputs(file, output)
    require_picture(output)
    controller = Controller.load(file)
    problem = plant_of(controller.problem)
    points: list[dict[str, float] | str | None] = [whole_state(problem, [start], "--from") for start in starts]
    if trajectory or (spikes > 0 and not starts):
        points.append(None)  # A run from the spec's `initial`.
    runs = [simulate(controller, point, steps=steps, spikes=spikes, seed=seed) for point in points]
    names, slices = split_list(axes or ""), state_values(problem, at, "--at")
    ax = plot_map(controller, axes=names, at=slices, reduce=reduce, memory=memory, trajectories=runs)
    save_figure(ax.figure, output)
    click.echo(f"Wrote {output}")
