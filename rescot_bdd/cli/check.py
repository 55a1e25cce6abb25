"""`rescot-bdd check`."""

import math
from typing import TYPE_CHECKING, Any

import click

from . import display
from .options import assignments, json_option, print_json, set_option

if TYPE_CHECKING:
    from ..problem.model import Problem


@click.command()
@click.argument("spec")
@set_option
@json_option
def check(spec: str, settings: tuple[str, ...], as_json: bool) -> None:
    """Validate a spec, and show its grid, regions, tables and cost."""
    from ..problem.doubts import doubts
    from ..problem.finite_game import FiniteGame
    from ..readers.spec import load_problem

    problem = load_problem(spec, assignments(settings, "--set"))
    report: dict[str, Any] = {
        "cells": math.prod(problem.shape),
        "inputs": math.prod(problem.input_shape),
        "warnings": doubts(problem),
    }
    if not isinstance(problem, FiniteGame):
        with problem.source.locating():
            report |= _inspect(problem)
    display.warn(report["warnings"])
    if as_json:
        print_json(report)
        return
    click.echo(f"The spec is valid: {report['cells']:,} cells, {report['inputs']:,} inputs.")
    if not isinstance(problem, FiniteGame):
        _describe(report)


def _inspect(problem: "Problem") -> dict[str, Any]:
    from ..audits.audit import audit
    from ..flows.boxes import Successors
    from ..labels.geometry import inside, meeting
    from ..labels.labelling import label_cells
    from ..studies.cost import abstraction_cost
    from ..studies.explanation import initial_fault, region_faults

    labels, successors = label_cells(problem), Successors(problem)
    warnings = [*audit(problem, labels.safe), *region_faults(problem, labels)]
    if problem.initial is not None and (fault := initial_fault(problem, labels)):
        warnings.append(fault)
    plant, cost = successors.plant, abstraction_cost(successors)
    return {
        "states": {
            name: {
                "cells": axis.size,
                "step": axis.width,
                "covers": [axis.lower, axis.upper],
                "periodic": axis.periodic,
            }
            for name, axis in problem.states.items()
        },
        "input_values": {name: axis.points.tolist() for name, axis in problem.inputs.items()},
        "regions": {
            name: {
                kind: cells(problem, problem.union([name])).count(problem.shape)
                for kind, cells in (("inside", inside), ("touching", meeting))
            }
            for name in problem.regions
        },
        "tables": [
            {
                "axes": [plant.state_names[i] for i in group.axes],
                "depends_on": [
                    *(plant.state_names[i] for i in group.states),
                    *(plant.input_names[j] for j in group.inputs),
                ],
                "entries": plant.table_size(group),
            }
            for group in plant.groups()
        ],
        "estimate": {"seconds": float(f"{cost.seconds:.2g}"), "bytes": int(float(f"{cost.bytes:.2g}"))},
        "growth_bound": "derived" if problem.growth_bound is None else "given",
        "memory_states": problem.memory_size,
        "warnings": warnings,
    }


def _describe(report: dict[str, Any]) -> None:
    click.echo("States:")
    rows = [
        (
            name,
            f"{a['cells']:,} cells of {a['step']:.6g}",
            "covering [{:.6g}, {:.6g}]".format(*a["covers"]),
            "periodic" if a["periodic"] else "",
        )
        for name, a in report["states"].items()
    ]
    display.table(rows, "  ")
    click.echo("Inputs:")
    display.table(
        (
            (name, f"{len(v):,} values", f"from {min(v):.6g} to {max(v):.6g}")
            for name, v in report["input_values"].items()
        ),
        "  ",
    )
    if report["regions"]:
        click.echo("Regions:")
        display.table(
            (
                (name, f"{n['inside']:,} cells inside", f"{n['touching']:,} touching")
                for name, n in report["regions"].items()
            ),
            "  ",
        )
    click.echo("Successor tables:")
    display.table(
        (
            (", ".join(t["axes"]), f"{t['entries']:,} entries", f"over {', '.join(t['depends_on']) or 'nothing'}")
            for t in report["tables"]
        ),
        "  ",
    )
    seconds, size = report["estimate"]["seconds"], display.file_size(report["estimate"]["bytes"])
    click.echo(f"Abstraction: roughly {seconds:g} s and {size}, by a small probe. The games come on top.")
    bound = {"derived": "derived during synthesis", "given": "given, and no sample refutes it"}[report["growth_bound"]]
    click.echo(f"Growth bound: {bound}")
    if report["memory_states"] > 1:
        click.echo(f"Automaton: {report['memory_states']} states")
