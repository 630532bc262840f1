"""docs/api.md and docs/operation.md say what the service does."""

import json
import os
import re
import shutil
import subprocess
from itertools import pairwise
from pathlib import Path

import pytest

from app.errors import ApiError
from app.settings import Settings
from worker.examples import PAPER

ROOT = Path(__file__).parents[2]
API, OPERATION = ((ROOT / "docs" / page).read_text("utf-8") for page in ("api.md", "operation.md"))


def block(language, page=API):
    return re.search(rf"^```{language}\n(.*?)^```", page, re.MULTILINE | re.DOTALL)[1]


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_commands_run(service_url):
    environment = os.environ | {"URL": service_url, "no_proxy": "*"}
    run = subprocess.run(["sh", "-ec", block("sh")], cwd=ROOT, env=environment, capture_output=True, check=False)
    assert run.returncode == 0, run.stderr
    assert b'"converged":true' in run.stdout


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_recipe_chains_a_week_of_marks_and_explanations_by_their_ids(api, tmp_path):
    days = [f"2022-12-0{day}" for day in range(5, 10)]
    for at, day in enumerate(days):
        (folder := tmp_path / "days" / day).mkdir(parents=True)
        quotes = f"Tranche,Maturity,Coupon,Upfront (%),Spread\n0-3%,5Y,100,{44 + at},\nIndex,5Y,100,,{88 + at}"
        (folder / f"run {at}.csv").write_text(quotes)
    (tmp_path / "days" / days[0] / "trades.csv").write_text("Tranche,Maturity,Side,Notional,Coupon\n0-3%,5Y,Buy,1m,100")
    for name in "constituents.csv", "curve.csv":
        shutil.copy(ROOT / "examples" / name, tmp_path / "days" / days[0])
    recipes = (ROOT / "docs/recipes.md").read_text("utf-8")
    script = block("sh", recipes[recipes.index("with curl") :])
    environment = os.environ | {"URL": api.url, "no_proxy": "*"}
    run = subprocess.run(["sh", "-c", script], cwd=tmp_path, env=environment, capture_output=True, check=False)
    assert run.returncode == 0, run.stderr

    marks = [json.loads((tmp_path / f"mark-{day}.json").read_text()) for day in days]
    values = [mark["result"]["totals"]["value"]["value"] for mark in marks]
    assert values == pytest.approx([440_000, 450_000, 460_000, 470_000, 480_000], abs=300)
    for before, after in pairwise(marks):
        gain = json.loads((tmp_path / f"gain-{after['valuation_date']}.json").read_text())
        assert [mark["id"] for mark in gain["marks"]] == [before["id"], after["id"]]
        assert gain["result"]["totals"]["total"]["value"] == pytest.approx(10_000 - 1e4 / 360, abs=300)
    assert [job["id"] for job in api.http.get("/v1/jobs?label=Close&kept=true").json()["jobs"]] == [marks[-1]["id"]]


def test_the_error_is_a_real_one(api):
    reply = api.http.post("/v1/pricings", json=PAPER | {"tranches": [{"attach": 0, "detach": 1, "coupon": 5}]})
    shown = json.loads(block("json"))
    assert reply.json() | {"title": shown["title"]} == shown  # the status's wording varies with Python's version


def test_every_setting_route_and_error_is_listed(api):
    assert [name for name in Settings.model_fields if f"`TRANCHERY_{name.upper()}`" not in OPERATION] == []
    assert [path for path in api.http.get("/openapi.json").json()["paths"] if f"{path}`" not in API] == []
    assert [error for error in ApiError.__subclasses__() if f"| {error.status} | `{error.code}` |" not in API] == []


def test_the_readme_shows_the_answer_to_its_request(api):
    readme = (ROOT / "README.md").read_text("utf-8")
    request = json.loads(re.search(r"-d '(.*?)'", block("sh", readme), re.DOTALL)[1])
    job = api.http.post("/v1/pricings", json=request, headers={"Prefer": "wait=120"}).json()
    shown = json.loads(block("json", readme))
    assert (job["status"], job["result"]["converged"]) == (shown["status"], shown["result"]["converged"])
    upfront, shown_upfront = (each["result"]["tranches"][0]["upfront"] for each in (job, shown))
    assert upfront["value"] == pytest.approx(shown_upfront["value"], abs=4 * upfront["rmse"])
    assert upfront["rmse"] == pytest.approx(shown_upfront["rmse"], rel=0.5)
    # Another processor draws other paths, and so may take other numbers of them.
    for level, shown_level in zip(job["result"]["levels"], shown["result"]["levels"], strict=False):
        assert 1 / 4 < level["samples"] / shown_level["samples"] < 4
        assert 1 / 4 < level["variance"][0] / shown_level["variance"][0] < 4
