"""Bytes to text."""

import codecs
import re

from solver.schema import RequestError
from tranchery_readers.table.cells import doubt, quoted

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_SCRIPTS = ("cp1251", "cp1253", "gbk", "big5", "cp932", "cp949")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_ESCAPES_AS_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
# Western text has an accent here and there. Other scripts fill whole words with bytes above 127.
_FOREIGN_WORD = re.compile("(?:[^\x00-\x7f\udca0][@-~]?){4,}|[^\x00-\x7f\udca0]{3,}")
_BINARY = re.compile("[\x01-\x08\x0e-\x19]")


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """A file's text. Bytes that are not UTF-8 are taken as Windows-1252, with a note, where they look Western."""
    if encoding := encoding or _wide_encoding(data):
        text = _decode_as(data, encoding)
    else:
        text = data.decode("utf-8", "surrogateescape")
    if len(_BINARY.findall(text[:4000])) > 8:
        raise RequestError.at("", "The file is neither text nor an xlsx workbook. Save it as CSV or xlsx")
    if _ESCAPED_BYTE.search(text):
        _refuse_other_scripts(text)
        notes.append("The file is not UTF-8, and was read as Windows-1252. If names look wrong, set `encoding`.")
    return text.translate(_ESCAPES_AS_WESTERN).removeprefix("\ufeff")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        if codecs.lookup(encoding).name in ("punycode", "idna", "unicode-escape", "raw-unicode-escape"):
            raise LookupError(encoding)  # Python knows them, but no file is saved in them
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        cause = f"Byte {error.start + 1} of the file is not valid in {quoted(encoding)}. Set `encoding` to the file's"
    except (LookupError, ValueError):
        cause = f"Unknown encoding {quoted(encoding)}. Examples: utf-8, cp1250, shift_jis"
    raise doubt("encoding", cause)


def _refuse_other_scripts(text: str) -> None:
    for match in _FOREIGN_WORD.finditer(text):
        if len(_ESCAPED_BYTE.findall(match[0])) >= 2:
            word = match[0][:20].encode("utf-8", "surrogateescape")
            readings = ", ".join(f"{page} gives {quoted(word.decode(page, 'replace'))}" for page in _OTHER_SCRIPTS)
            line = text.count("\n", 0, match.start()) + 1
            cause = f"Row {line} is in a code page that the file does not name. Save it as UTF-8, or set `encoding`"
            raise doubt("encoding", f"{cause}: {readings}", _OTHER_SCRIPTS)
