import json
import logging

import pytest

from worker.logs import LineFormatter
from worker.settings import WorkerSettings

FORGERY = 'x\n{"level": "forged"}\x1b[31m'


def record(message, **fields):
    return logging.makeLogRecord({"msg": message, "levelname": "INFO", **fields})


def test_a_record_is_one_line_of_json_with_its_fields():
    line = LineFormatter("worker", True, []).format(record("job failed", job_id="abc", detail=FORGERY))
    assert line.isprintable()
    assert json.loads(line).items() >= {"role": "worker", "job_id": "abc", "detail": FORGERY}.items()


def test_text_cannot_forge_a_line_or_steer_the_terminal():
    assert LineFormatter("api", False, []).format(record(FORGERY, detail=FORGERY)).isprintable()


@pytest.mark.parametrize("as_json", [True, False])
def test_the_redis_password_is_hidden_in_messages_fields_and_tracebacks(as_json):
    settings = WorkerSettings(redis_url="redis://:open%40sesame@127.0.0.1")
    error = ValueError("open@sesame")
    leaky = record(settings.url, detail=error, exc_info=(ValueError, error, None))
    line = LineFormatter("api", as_json, settings.secrets()).format(leaky)
    assert "sesame" not in line
    assert line.count("***") == 3


def test_a_short_password_is_hidden_without_wrecking_ids():
    line = LineFormatter("api", True, ["ab"]).format(record("redis://:ab@127.0.0.1", job_id="12ab34"))
    assert (json.loads(line)["message"], json.loads(line)["job_id"]) == ("redis://***127.0.0.1", "12ab34")
