"""`osar example`."""

import shlex
from importlib.resources import files
from pathlib import Path

import click

from ..errors import InputError


@click.command("example")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def command(folder: Path) -> None:
    """Write a starter problem and its data in FOLDER."""
    starter = files("osar_env").joinpath("starter").iterdir()
    contents = {folder / file.name: file.read_bytes() for file in starter if file.is_file()}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} exists and would be overwritten. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in sorted(contents.items()):
        path.write_bytes(content)
        click.echo(f"Wrote {path}")
    problem = shlex.quote(f"{(folder / 'booths.py').as_posix()}:problem")
    click.echo(f"Next: osar study start booths.json --problem {problem}")
