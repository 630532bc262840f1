"""Reads uploaded files, in a helper process and within the limits on an upload."""

import io
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from pydantic import BaseModel

from app.helpers import Helpers, TookTooLong
from solver.schema import RequestError

T = TypeVar("T")

MAX_READING_SECONDS = 60
"""Of processor time. A book at the limits of a mark takes a small part of that."""
MAX_EXPANSION = 100
"""Of a workbook that unpacks to more than a megabyte. A spreadsheet's own files expand 5 to 20 times."""
_QUICK_BYTES = 2**15
"""A file that is no larger is worth trying in the quick lane."""


async def read_upload(helpers: Helpers, owner: str, call: Callable[[], T], may_be_quick: bool) -> T:
    try:
        return await helpers.run(owner, call, may_be_quick, MAX_READING_SECONDS)
    except TookTooLong:
        cause = (
            f"It was not read within the limit of {MAX_READING_SECONDS} s. Send the table alone, or in smaller files"
        )
        raise RequestError.at("", cause) from None


async def read_file(
    helpers: Helpers, owner: str, reader: Callable[[bytes, Any], BaseModel], content: bytes, options: object
) -> str:
    """The reader's answer, as JSON."""
    return await read_upload(helpers, owner, partial(_answer, reader, content, options), len(content) <= _QUICK_BYTES)


def _answer(reader: Callable[[bytes, Any], BaseModel], content: bytes, options: object) -> str:
    check_expansion(content)
    return reader(content, options).model_dump_json(exclude_unset=True)


def check_expansion(content: bytes) -> None:
    """An archive is never read beyond the sizes that it declares, so those can be trusted."""
    unpacked = 0
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(content)) as archive:  # the reader says what else is wrong
        unpacked = sum(part.file_size for part in archive.infolist())
    if unpacked > max(10**6, MAX_EXPANSION * len(content)):
        cause = f"The workbook unpacks to {unpacked / 1e6:.0f} MB, which is more than {MAX_EXPANSION} times its size"
        raise RequestError.at("", f"{cause}. Save the table's sheet alone, or as CSV")
