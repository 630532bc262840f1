"""Logs on standard error, one record a line: JSON for collectors, or text at a terminal."""

import json
import logging
import sys
from datetime import UTC, datetime

from worker.settings import WorkerSettings

_SHORTEST_SECRET = 8
_BUILT_IN = vars(logging.makeLogRecord({})).keys() | {"message", "asctime", "color_message", "data"}


class LineFormatter(logging.Formatter):
    """Writes a record with its `extra` fields, and without secrets."""

    def __init__(self, role: str, as_json: bool, secrets: list[str]) -> None:
        super().__init__()
        self._role, self._as_json = role, as_json
        # Blanking a very short secret wherever it occurs would wreck ids and words, so only its place in a URL is.
        forms = (secret if len(secret) >= _SHORTEST_SECRET else f":{secret}@" for secret in secrets)
        self._secrets = sorted(forms, key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), self._redact(record.getMessage())
        fields = {
            name: value if isinstance(value, int | float) else self._redact(str(value))
            for name, value in vars(record).items()
            if name not in _BUILT_IN
        }
        trace = self._redact(self.formatException(record.exc_info)) if record.exc_info else None
        if self._as_json:
            head = {"time": time, "level": level, "role": self._role, "pid": record.process, "message": message}
            return json.dumps(head | fields | ({"traceback": trace} if trace else {}))
        pairs = (f"{name}={value}" for name, value in fields.items())
        line = _printable(" ".join([time[11:19], f"{level:7}", f"{self._role:6}", message, *pairs]))
        return "\n    ".join([line, *map(_printable, trace.splitlines())]) if trace else line

    def _redact(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def configure_logs(role: str, settings: WorkerSettings) -> None:
    as_json = settings.log_format == "json" or (settings.log_format == "auto" and not sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(LineFormatter(role, as_json, settings.secrets()))
    logging.basicConfig(handlers=[handler], level=max(logging.WARNING, _level(settings)), force=True)
    for package in ("app", "worker"):
        logging.getLogger(package).setLevel(_level(settings))
    logging.captureWarnings(True)


def _level(settings: WorkerSettings) -> int:
    return logging.getLevelNamesMapping()[settings.log_level.upper()]
