"""The embedded server's log of writes, from which it loads the jobs: mending a torn end, and naming other damage."""

import logging
import os
import re
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from worker.settings import CannotRun

log = logging.getLogger(__name__)

_MANIFEST = "appendonlydir/appendonly.aof.manifest"
_BLOCK_BYTES = 2**20
_LONGEST_HEAD = 16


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


def damage(data_dir: Path) -> str | None:
    """Where the newest file stops being a series of writes, in words; None if it does not."""
    with suppress(OSError):
        if newest := _newest_file(data_dir):
            sound, size = _sound_length(newest), newest.stat().st_size
            if sound < size:
                return f"{newest} is damaged: of its {size} bytes, the first {sound} are sound"
    return None


def _sound_length(path: Path) -> int:
    """A write is a line `*COUNT`, and for each of its words a line `$LENGTH` and a line with the word."""
    sound = 0
    with path.open("rb") as file:
        while head := re.fullmatch(rb"\*(\d+)\r\n", file.readline(_LONGEST_HEAD)):
            for _ in range(int(head[1])):
                if not (word := re.fullmatch(rb"\$(\d+)\r\n", file.readline(_LONGEST_HEAD))):
                    return sound
                file.seek(int(word[1]), os.SEEK_CUR)
                if file.read(2) != b"\r\n":
                    return sound
            sound = file.tell()
    return sound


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
