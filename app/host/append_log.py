"""The embedded server's log of writes, from which it loads the jobs: mending a torn end, and naming other damage."""

import logging
import os
import re
import shutil
import subprocess
from datetime import UTC, datetime
from pathlib import Path

from worker.settings import CannotRun

log = logging.getLogger(__name__)

_MANIFEST = "appendonlydir/appendonly.aof.manifest"
_BLOCK_BYTES = 2**20


def mend_torn_end(data_dir: Path) -> None:
    """Cuts off the zeros that a power cut leaves where a write was under way, and keeps a copy of the file.

    No such write was acknowledged. The server itself drops what is left of it, but takes zeros for damage.
    """
    try:
        newest = _newest_file(data_dir)
        if newest is None or (length := _length_without_zeros(newest)) == newest.stat().st_size:
            return
        copy = data_dir / f"{newest.name}.torn-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}"
        shutil.copy(newest, copy)
        with copy.open("rb") as kept:
            os.fsync(kept.fileno())
        os.truncate(newest, length)
    except OSError as error:
        raise CannotRun(f"The jobs' log in {data_dir} cannot be checked or mended: {error}.") from None
    log.warning("the jobs' log ended in zeros, as after a power cut, and is mended", extra={"copy": copy})


def damage(data_dir: Path, server: Path) -> str | None:
    """What is wrong with the log, in words; None if nothing is."""
    manifest = data_dir / _MANIFEST
    if not manifest.exists():
        return None
    # Under this name the server only checks the log.
    command = ["valkey-check-aof", str(manifest)]
    check = subprocess.run(command, executable=server, capture_output=True, text=True, errors="replace", check=False)
    if check.returncode == 0:
        return None
    if found := re.search(r"filename=([^,]+), size=(\d+), ok_up_to=(\d+),.* diff=[1-9]", check.stdout):
        return f"{manifest.with_name(found[1])} is damaged: of its {found[2]} bytes, the first {found[3]} are sound"
    return f"A file in {manifest.parent} is damaged or missing"


def _newest_file(data_dir: Path) -> Path | None:
    """The manifest lists the files that were appended to, as `type i`, oldest first."""
    manifest = data_dir / _MANIFEST
    listed = manifest.read_text(errors="replace") if manifest.exists() else ""
    names = re.findall(r"^file ([\w.]+) .*\btype i\b", listed, re.MULTILINE)
    return manifest.with_name(names[-1]) if names and manifest.with_name(names[-1]).exists() else None


def _length_without_zeros(path: Path) -> int:
    """A whole write ends in a line break, so a zero at the end is never part of one."""
    with path.open("rb") as file:
        end = file.seek(0, os.SEEK_END)
        while end:
            start = file.seek(max(end - _BLOCK_BYTES, 0))
            if content := file.read(end - start).rstrip(b"\0"):
                return start + len(content)
            end = start
    return 0
