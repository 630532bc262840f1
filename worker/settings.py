"""The settings that every process reads, from TRANCHERY_* variables."""

from typing import Any, Literal, Self
from urllib.parse import parse_qs, unquote, urlsplit

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from solver.execution.cores import available_cores
from worker.redis_url import check_redis_url

PREFIX = "TRANCHERY_"


class CannotRun(Exception):
    """The service cannot start. The message tells its operator why."""


class WorkerSettings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True, allow_inf_nan=False
    )

    redis_url: SecretStr | None = None
    workers: int = Field(default_factory=available_cores, ge=0, le=1024)
    lease_seconds: float = Field(default=6, ge=1, le=3600)
    max_batch_seconds: float = Field(default=1800, ge=1)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @classmethod
    def load(cls, **options: Any) -> Self:
        """Command-line options, then the environment, then the defaults."""
        try:
            return cls(**options)
        except ValidationError as error:
            faults = []
            for fault in error.errors():
                name = str(fault["loc"][0])
                source = f"--{name.replace('_', '-')}" if name in options else PREFIX + name.upper()
                faults.append(f"{source}: {fault['msg'].removeprefix('Value error, ')}")
            raise CannotRun("; ".join(faults)) from None

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _in_any_case(cls, value: object) -> object:
        return value.lower() if isinstance(value, str) else value

    @field_validator("redis_url")
    @classmethod
    def _is_redis_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None:
            check_redis_url(url.get_secret_value())
        return url

    @property
    def url(self) -> str:
        if self.redis_url is None:
            raise CannotRun(f"Set {PREFIX}REDIS_URL, or use `tranchery serve`, which brings its own Redis.")
        return self.redis_url.get_secret_value()

    def secrets(self) -> list[str]:
        """What must never reach a log."""
        if self.redis_url is None:
            return []
        parts = urlsplit(self.url)
        options = parse_qs(parts.query)
        passwords = [parts.password or "", unquote(parts.password or "")]
        passwords += [*options.get("password", []), *options.get("ssl_password", [])]
        return [password for password in passwords if password]
