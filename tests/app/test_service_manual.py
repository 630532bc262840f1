"""docs/api.md and docs/operation.md say what the service does."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from app.errors import ApiError
from app.settings import Settings
from worker.examples import PAPER

ROOT = Path(__file__).parents[2]
API, OPERATION = ((ROOT / "docs" / page).read_text("utf-8") for page in ("api.md", "operation.md"))


def block(language):
    return re.search(rf"^```{language}\n(.*?)^```", API, re.MULTILINE | re.DOTALL)[1]


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_commands_run(service_url):
    environment = os.environ | {"URL": service_url, "no_proxy": "*"}
    run = subprocess.run(["sh", "-ec", block("sh")], cwd=ROOT, env=environment, capture_output=True, check=False)
    assert run.returncode == 0, run.stderr
    assert b'"converged":true' in run.stdout


def test_the_error_is_a_real_one(api):
    reply = api.http.post("/v1/pricings", json=PAPER | {"tranches": [{"attach": 0, "detach": 1, "coupon": 5}]})
    shown = json.loads(block("json"))
    assert reply.json() | {"title": shown["title"]} == shown  # the status's wording varies with Python's version


def test_every_setting_route_and_error_is_listed(api):
    assert [name for name in Settings.model_fields if f"`TRANCHERY_{name.upper()}`" not in OPERATION] == []
    assert [path for path in api.http.get("/openapi.json").json()["paths"] if f"{path}`" not in API] == []
    assert [error for error in ApiError.__subclasses__() if f"| {error.status} | `{error.code}` |" not in API] == []
