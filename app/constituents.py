"""The reader of constituent files under its first name. It lives in `tranchery_readers`."""

from tranchery_readers import MAX_FILE_BYTES, Constituents, ReadOptions, read_constituents

__all__ = ["MAX_FILE_BYTES", "Constituents", "ReadOptions", "read_constituents"]
