"""The reader of constituent files under its first name. It lives in `solver.files`."""

from solver.files import MAX_FILE_BYTES, Constituents, ReadOptions, read_constituents

__all__ = ["MAX_FILE_BYTES", "Constituents", "ReadOptions", "read_constituents"]
