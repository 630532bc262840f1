"""`tranchery examples`: the files that the manual uses, and a workbook to fill in."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

_PACKAGE = Path(__file__).resolve().parents[1]
_HOMES = (_PACKAGE / "example_files", _PACKAGE.parent / "examples")  # in a wheel, and in a checkout


def examples(folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path("examples")) -> None:
    """Copy the manual's example files to a folder, with template.xlsx to fill in. Files that are there stay."""
    from tranchery.cli import exits, terminal

    with exits.on_error():
        try:
            for name, content in _files():
                copy = folder / name
                copy.parent.mkdir(parents=True, exist_ok=True)
                if is_new := not copy.exists():
                    copy.write_bytes(content)
                # No two savings of a workbook have the same bytes.
                kept = " was there, and was kept" if copy.suffix == ".xlsx" else " differs from ours, and was kept"
                terminal.say(f"{copy}{'' if is_new or copy.read_bytes() == content else kept}")
        except OSError as error:
            raise exits.Failure(exits.Code.INVALID, f"Cannot write {error.filename}: {error.strerror}") from None


def _files() -> Iterator[tuple[Path, bytes]]:
    from tranchery_readers.template import TEMPLATE, workbook_of

    home = next(each for each in _HOMES if each.is_dir())
    for source in sorted(home.rglob("*")):
        if source.suffix in (".csv", ".json", ".toml"):
            yield source.relative_to(home), source.read_bytes()
    yield Path("book.xlsx"), workbook_of({name: (home / f"book/{name.lower()}.csv").read_text() for name in TEMPLATE})
    yield Path("template.xlsx"), workbook_of(TEMPLATE)
