"""`tranchery examples`: the files that the manual uses."""

from pathlib import Path
from typing import Annotated

import typer

_PACKAGE = Path(__file__).resolve().parents[1]
_HOMES = (_PACKAGE / "example_files", _PACKAGE.parent / "examples")  # in a wheel, and in a checkout


def examples(folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path("examples")) -> None:
    """Copy the manual's example files to a folder. Files that are there already stay as they are."""
    from tranchery.cli import exits, terminal

    home = next(each for each in _HOMES if each.is_dir())
    with exits.on_error():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for source in sorted(home.iterdir()):
                if source.suffix not in (".csv", ".json", ".toml"):
                    continue
                copy, content = folder / source.name, source.read_bytes()
                if not copy.exists():
                    copy.write_bytes(content)
                terminal.say(f"{copy}{'' if copy.read_bytes() == content else ' differs from ours, and was kept'}")
        except OSError as error:
            raise exits.Failure(exits.Code.INVALID, f"Cannot write {error.filename}: {error.strerror}") from None
