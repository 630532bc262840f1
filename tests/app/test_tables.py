"""A job's tables, and the change between two jobs, from the service."""

import io
import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import openpyxl
import pytest
from redis import Redis

from solver import MarkResult
from solver.views import export
from tests.cases import ENDLESS
from tests.harness import Api, eventually, is_alive
from tests.tranchery.commands import HOSTILE, records, tranchery
from tranchery import Client, compare
from worker.examples import INDEX, MARK, RISK


@pytest.fixture(scope="module")
def marks(service_url):
    """The one position matures between them."""
    short = MARK | {"positions": [MARK["positions"][0] | {"label": HOSTILE[1], "maturity": "2025-06-20"}]}
    with Api(service_url) as api:
        return [api.compute(short | {"valuation_date": day}, "mark") for day in ("2025-03-28", "2025-07-01")]


def test_each_format_has_the_command_lines_tables(marks, api):
    job, _ = marks
    path = f"/v1/jobs/{job['id']}/tables"
    tables = api.http.get(path).json()
    assert tables["positions"][0]["value"] == job["result"]["positions"][0]["value"]["value"]
    with Client(api.url) as client:
        assert client.tables(job["id"]) == tables
    for name in ("positions", "names", "pools"):
        printed = tranchery("job", "show", job["id"], "--url", api.url, "--csv", "--table", name)
        assert api.http.get(path, params={"format": "csv", "table": name}).text == printed.stdout
        assert list(records(printed)[0]) == list(tables[name][0])
        assert api.http.get(path, params={"table": name}).json() == {name: tables[name]}

    reply = api.http.get(path, params={"format": "xlsx"})
    assert reply.headers["content-disposition"] == f'attachment; filename="mark-{job["id"][:12]}.xlsx"'
    book = openpyxl.load_workbook(io.BytesIO(reply.content))
    assert book.sheetnames == [name for name, rows in tables.items() if rows]
    assert (book["positions"]["A2"].value, book["positions"]["A2"].data_type) == (HOSTILE[1], "s")


def test_a_crif_comes_as_plain_utf8_or_is_refused_at_the_field_that_it_lacks(api):
    request = MARK | {"positions": [MARK["positions"][0] | {"counterparty": "Société"}], "currency": "EUR"}
    request["measures"] = ["base_correlation01", "tenor_cs01", "tenor_rate01"]
    jobs = (api.compute(request | fx, "mark") for fx in ({"fx": {"USD": 0.9}}, {}))
    crif, refusal = (api.http.get(f"/v1/jobs/{job['id']}/tables?table=crif&format=csv") for job in jobs)
    assert crif.content.startswith(b"TradeID,")
    assert ",Société,Credit,Risk_CreditQ," in crif.content.decode()
    assert (refusal.status_code, '"pointer":"/fx"' in refusal.text) == (422, True)


def test_a_workbook_needs_no_temporary_folder_and_holds_every_figure_exactly(marks, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "/nowhere")
    mark = MarkResult.model_validate(marks[0]["result"])
    book = openpyxl.load_workbook(io.BytesIO(export.as_workbook(mark)))
    for sheet in book:
        headings, *rows = ([x.date() if isinstance(x, datetime) else x for x in row] for row in sheet.values)
        assert [dict(zip(headings, row, strict=True)) for row in rows] == export.as_json(mark, sheet.title)[sheet.title]
        assert (sheet.freeze_panes, sheet["A1"].font.bold) == ("A2", True)


def test_a_large_result_is_exported_and_excerpted_outside_the_api(service, api, marks):
    """A stored mark is made large by copies of one scenario."""
    job = api.compute(marks[0]["request"] | {"scenarios": [{"label": "Later", "days": 1}]}, "mark")
    large = job["result"] | {"scenarios": job["result"]["scenarios"] * 3000}
    with Redis.from_url(service.redis_url) as redis:
        redis.hset(f"tranchery:job:{job['id']}", "result", json.dumps(large))
    with ThreadPoolExecutor(1) as client:
        saved = client.submit(api.http.get, f"/v1/jobs/{job['id']}/tables?format=xlsx")
        helper = eventually(lambda: [x for x in service.descendants() if "app.exports" in x.cmdline()], "a helper")
        book = openpyxl.load_workbook(io.BytesIO(saved.result().content), read_only=True)
    assert (book["scenario_positions"].max_row, is_alive(helper[0])) == (3001, False)
    assert api.job(job["id"])["result"] == large
    explanation = api.cancel(api.submit({"before": job["id"], "after": job["id"]}, "explanation"))
    assert len(json.dumps(explanation["request"])) < len(json.dumps(large)) / 50


def test_a_comparison_is_the_librarys_and_knows_a_matured_position(marks, api):
    before, after = marks
    with Client(api.url) as client:
        change = client.comparison(before["id"], after["id"])
    assert change == compare(before, after)
    assert change.positions[0].status == "matured"
    assert change.totals.value_change.value == -before["result"]["totals"]["value"]["value"]


def test_risk_jobs_are_compared_by_tranche_and_measure(api):
    before, after = (api.compute(RISK | {"rate": rate}, "risk") for rate in (0.03, 0.05))
    with Client(api.url) as client:
        change, none = client.comparison(before["id"], after["id"]), client.comparison(after["id"], after["id"])
    old, new = (job["result"]["tranches"][1]["risk"]["cs01"]["value"] for job in (before, after))
    assert change.to_frame().cs01_change[1] == new - old != 0
    assert "CS01 (bp)" in str(change)
    assert (none.tranches[0].upfront_change.value, none.tranches[0].upfront_change.rmse) == (0, 0)


def test_what_cannot_be_given_is_refused_with_its_cause(marks, api):
    mark, pricing, endless = marks[0]["id"], api.compute(INDEX)["id"], api.submit(ENDLESS)
    api.cancel(endless)
    for path, status, cause in (
        (f"{mark}/tables?table=levels", 422, "has the tables positions, totals"),
        (f"{mark}/tables?format=xlsx&table=names", 422, "xlsx has all"),
        (f"{mark}/tables?format=pdf", 422, "/query/format"),
        (f"{mark}/comparison", 422, "/query/with"),
        (f"{mark}/comparison?with={pricing}", 422, "two marks or two pricings"),
        (f"{mark}/comparison?with=unknown", 404, "no such job"),
        (f"{endless}/tables", 409, "cancelled"),
        (f"{pricing}/comparison?with={endless}", 409, "cancelled"),
    ):
        reply = api.http.get(f"/v1/jobs/{path}")
        assert (reply.status_code, cause in reply.json()["detail"]) == (status, True), path
