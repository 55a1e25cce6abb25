"""`rescot-bdd example`."""

from pathlib import Path

import click

from ..common.errors import RescotError, quoted, suggest
from ..host.files import atomic_write
from . import display


def _folder() -> Path:
    """Within the package once it is installed, and beside it in a clone."""
    package = Path(__file__).parent.parent
    return package / "examples" if (package / "examples").is_dir() else package.parent / "examples"


def _summary(spec: Path) -> str:
    first_line = spec.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
    return first_line.partition(". ")[0].removesuffix(".")


@click.command()
@click.argument("name", required=False)
def example(name: str | None) -> None:
    """List the examples, or write one into this folder."""
    specs = {path.stem: path for path in sorted(_folder().glob("*.yaml"))}
    if name is None:
        display.table((stem, _summary(path)) for stem, path in specs.items())
        return
    spec = specs.get(name.removesuffix(".yaml"))
    if spec is None:
        raise RescotError(f"unknown example {quoted(name)}. {suggest(name, specs)}")
    sources = [path for path in (spec, spec.with_suffix(".py")) if path.exists()]
    for source in sources:
        if (own := Path(source.name)).exists() and not (own.is_file() and own.read_bytes() == source.read_bytes()):
            raise RescotError(f"{own}: it exists already, and is not the example. Rename it, or use another folder.")
    for source in sources:
        with atomic_write(source.name) as stream:
            stream.write(source.read_bytes())
        click.echo(f"Wrote {source.name}")
