"""The settings of the API and of `tranchery serve`, beside those that workers read."""

import os
import re
from pathlib import Path
from typing import Annotated

from pydantic import ByteSize, Field, SecretStr, field_validator
from pydantic_settings import NoDecode

from worker.settings import WorkerSettings
from worker.store import Terms

_DAY = 24 * 3600


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "tranchery"


class Settings(WorkerSettings):
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8000, ge=0, le=65535)
    data_dir: Path = Field(default_factory=_default_data_dir)
    redis_max_memory: ByteSize = Field(default=ByteSize(2 * 2**30), ge=2**24)

    api_keys: Annotated[tuple[tuple[str, SecretStr], ...], NoDecode] = ()
    allow_anonymous: bool = False

    max_body_bytes: ByteSize = Field(default=ByteSize(16 * 2**20), ge=1024)
    max_budget: float = Field(default=1e14, ge=1)
    max_backlog: int = Field(default=10_000, ge=1)
    max_attempts: int = Field(default=5, ge=1)
    retention_seconds: float = Field(default=7 * _DAY, ge=1, le=36_500 * _DAY)

    @field_validator("api_keys", mode="before")
    @classmethod
    def _parse_keys(cls, text: object) -> object:
        if not isinstance(text, str):
            return text
        names_by_key: dict[str, str] = {}
        for number, entry in enumerate(text.strip().removesuffix(",").split(","), start=1):
            name, _, key = (part.strip() for part in entry.partition(":"))
            if not re.fullmatch(r"[\w.@-]{1,64}", name) or not re.fullmatch(r"[!-~]+", key):
                raise ValueError(
                    f"Entry {number} should be name:key, with a name of letters, digits and . _ @ - "
                    "and a key of ASCII without spaces"
                )
            if key in names_by_key:
                raise ValueError(f"Entry {number} repeats an earlier entry's key")
            names_by_key[key] = name
        return tuple((name, key) for key, name in names_by_key.items())

    @property
    def terms(self) -> Terms:
        return Terms(self.max_backlog, self.retention_seconds, self.max_attempts)

    def secrets(self) -> list[str]:
        return [*super().secrets(), *(key.get_secret_value() for _, key in self.api_keys)]
