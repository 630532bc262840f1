import json
from base64 import b64encode
from hashlib import sha256
from pathlib import Path

import pytest

from solver.schema.mark import MarkRequest
from tranchery_readers import mark_request
from tranchery_readers.template import TEMPLATE, workbook_of
from worker.examples import INDEX

ROUTE = "/v1/portfolios/parse"
EXAMPLES = Path(__file__).parents[2] / "examples"


def test_a_parsed_portfolio_prices_as_it_is(api):
    reply = api.http.post(ROUTE, content="Issuer;Ask\nAlder;45,5\nBirch;80\n".encode("utf-16")).json()
    names = [{"name": "Alder", "spread_bp": 45.5}, {"name": "Birch", "spread_bp": 80}]
    assert reply["portfolio"] == {"names": names}
    assert "column B ('Ask'), in basis points" in " ".join(reply["notes"])
    assert api.compute(INDEX | {"portfolio": reply["portfolio"]})["status"] == "succeeded"


def test_a_doubt_points_at_the_parameter_that_settles_it(api):
    content = "Name,Spread\nAlder,0.55"
    assert api.http.post(ROUTE, content=content).json()["errors"][0]["pointer"] == "/query/spread_unit"
    reply = api.http.post(ROUTE, content=content, params={"spread_unit": "percent"})
    assert reply.json()["portfolio"]["names"][0]["spread_bp"] == 55


@pytest.mark.parametrize(
    ("sent", "pointer", "cause"),
    [
        ({"content": "Name,Spread,Recovery\nA,50,500"}, "/rows/2/C", "Row 2, column C"),
        ({"content": b""}, "", "empty"),
        ({"content": b"PK\x03\x04junk"}, "", "no readable xlsx"),
        ({"content": b"\xff\xfe\x00\xd8"}, "/query/encoding", "not valid"),
        ({"files": {"file": b"Spread\n50"}}, "", "not a form"),
        ({"content": "Spread\n50", "params": {"spread_unit": "pips"}}, "/query/spread_unit", "'bp'"),
        ({"content": "Spread\n50", "params": {"spread_col": "A"}}, "/query/spread_col", "'spread_column'"),
    ],
)
def test_refusals(api, sent, pointer, cause):
    reply = api.http.post(ROUTE, **sent)
    assert (reply.status_code, reply.headers["content-type"]) == (422, "application/problem+json")
    (error,) = reply.json()["errors"]
    assert error["pointer"] == pointer
    assert cause in error["detail"]


def test_the_four_parsed_files_make_a_mark(api):
    def parsed(route, name, **params):
        return api.http.post(f"/v1/{route}/parse", content=(EXAMPLES / name).read_bytes(), params=params).json()

    quotes = parsed("quotes", "quotes.csv")
    request = {
        "valuation_date": "2022-12-05",
        "portfolio": parsed("portfolios", "constituent_curves.csv", tenors="all")["portfolio"]
        | {"index": quotes["index"]},
        "quotes": quotes["quotes"],
        "positions": parsed("positions", "positions.csv")["positions"],
        "rate": parsed("curves", "curve.csv")["rate"],
    }
    files = (EXAMPLES / f"{name}.csv" for name in ("constituent_curves", "quotes", "positions", "curve"))
    assert request | {"sources": []} == mark_request("2022-12-05", *files) | {"sources": []}
    assert MarkRequest.model_validate(request).portfolio.index[0].spread_bp == 87.56


def test_the_route_gives_the_five_year_ask_unless_told_otherwise(api):
    content = "Name,3Y Bid,3Y Ask,5Y Bid,5Y Ask\nAlder,30,34,50,56"
    assert api.http.post(ROUTE, content=content).json()["portfolio"] == {"names": [{"name": "Alder", "spread_bp": 56}]}
    reply = api.http.post(ROUTE, content=content, params={"tenors": "all", "bid_ask": "mid"}).json()
    assert reply["portfolio"]["names"][0]["spreads_bp"] == {"3Y": 32, "5Y": 53}


@pytest.mark.parametrize(
    ("route", "content", "option", "choices"),
    [
        ("portfolios", "Date,Name,5Y\n2025-11-19,A,40\n2025-11-20,A,80", "date", ["2025-11-20", "2025-11-19"]),
        ("portfolios", "Name,Price\nA,64.5", "coupon_bp", ["100", "500"]),
        ("portfolios", "Name,Spread\nA,55\nB,", "missing", ["drop", "median"]),
        ("quotes", "Tranche,Upfront\n0-3%,43.9", "coupon_bp", ["100", "500"]),
        ("positions", "Tranche,Tenor,Side,Notional,Coupon\n0-3%,5Y,Long,5m,100", "long", ["buy", "sell"]),
        ("curves", "Tenor,Rate\n1Y,1.6\n5Y,1.5", "quoted_as", ["par_rates", "zero_rates", "discount_factors"]),
    ],
)
def test_a_doubt_offers_choices_that_settle_it(api, route, content, option, choices):
    (error,) = api.http.post(f"/v1/{route}/parse", content=content).json()["errors"]
    assert (error["option"], error["choices"]) == (option, choices)
    for choice in choices:
        assert api.http.post(f"/v1/{route}/parse", content=content, params={option: choice}).status_code == 200


def test_the_route_reads_names_as_a_mark_does_if_it_is_told_to(api):
    content = "Name,3Y Bid,3Y Ask,5Y Bid,5Y Ask\nAlder,30,34,50,56"
    reply = api.http.post(ROUTE, content=content, params={"defaults": "mark", "bid_ask": "bid"}).json()
    assert reply["portfolio"]["names"][0]["spreads_bp"] == {"3Y": 30, "5Y": 50}
    assert reply["read_with"] == {"tenors": "all", "bid_ask": "bid"}


def test_a_book_as_one_workbook_or_as_several_files(api):
    def post(params, **body):
        return api.http.post("/v1/books/parse", params=params, **body).json()

    day, workbook = {"valuation_date": "2022-12-05"}, workbook_of(TEMPLATE)
    assert post(day, content=workbook)["request"] == mark_request("2022-12-05", workbook)
    assert post({}, content=workbook)["errors"][0]["pointer"] == "/query/valuation_date"
    texts = {
        f"{name}.csv": text.replace("Protection", "Side").replace("Sell", "Long") for name, text in TEMPLATE.items()
    }
    files = {"files": [{"name": name, "base64": b64encode(text.encode()).decode()} for name, text in texts.items()]}
    assert post(day, json=files)["errors"][0]["pointer"] == "/positions/long"
    answered = post(day | {"read": "positions.long=sell"}, json=files)["request"]
    assert answered | {"sources": []} == mark_request("2022-12-05", workbook) | {"sources": []}
    files["files"][3]["options"] = {"positions.long": "sell"}
    assert post(day, json=files)["request"] == answered
    form = post(day, files=[("file", ("book.xlsx", workbook))])["request"]
    assert form["sources"][0]["sha256"] == sha256(workbook).hexdigest()


def test_a_book_from_a_previous_job_and_todays_files(api):
    def post(params, **body):
        return api.http.post("/v1/books/parse", params=params, **body)

    files = (EXAMPLES / f"{name}.csv" for name in ("constituent_curves", "quotes", "positions", "curve"))
    monday, quotes = mark_request("2022-12-05", *files), EXAMPLES / "next_day/quotes.csv"
    api.cancel(job := api.submit(monday, "mark"))
    day, expected = {"valuation_date": "2022-12-06"}, mark_request("2022-12-06", quotes=quotes, previous=monday)
    sent = {"files": [{"name": "quotes.csv", "base64": b64encode(quotes.read_bytes()).decode()}]}
    for previous in job, monday:
        answer = post(day, json=sent | {"previous": previous}).json()
        assert (answer["request"], [part["kept"] for part in answer["parts"]]) == (expected, [True, False, True, True])
    form = {"quotes": ("quotes.csv", quotes.read_bytes())}
    assert post(day | {"previous": job, "format": "request"}, files=form).json() == expected
    assert post(day | {"previous": job}, content=quotes.read_bytes()).json()["request"]["quotes"] == expected["quotes"]

    assert post({"previous": job}, json=sent).json()["errors"][0]["pointer"] == "/query/valuation_date"
    draft = post({"previous": job, "partial": True}, json=sent).json()
    assert (draft["ready"], draft["problems"][0]["choices"]) == (False, ["2022-12-06", "2022-12-05"])
    pricing = api.compute(INDEX)["id"]
    for previous, cause in ("0" * 32, "no such job"), (pricing, "should be mark"):
        (error,) = post(day, json={"previous": previous}).json()["errors"]
        assert (error["pointer"], cause in error["detail"]) == ("/previous", True)


@pytest.mark.parametrize(
    "fields",
    [
        {"fx": "a", "currency": 3, "valuation_date": [], "pools": [{"name": []}]},
        {"portfolio": {"names": 3, "index": 1}, "positions": 7, "rate": "a", "scenarios": 1, "quotes": {}},
        {"pools": [{"name": "Main S38", "portfolio": {"names": [1]}, "quotes": 3, "rate": []}], "sources": 1},
    ],
)
def test_typed_nonsense_is_a_problem_of_the_draft(api, fields):
    body = {"previous": mark_request("2022-12-05", EXAMPLES / "book"), "fields": fields}
    answer = api.http.post("/v1/books/parse?partial=true", json=body).json()
    assert (answer["ready"], bool(answer["problems"])) == (False, True)


def test_a_route_reads_by_the_layout_that_it_gave(api):
    def read(content, layout):
        return api.http.post(ROUTE, content=content, params={"layout": layout}).json()

    layout = json.dumps(api.http.post(ROUTE, content="Name,Spread\nAlder,55").json()["layout"])
    assert read("Name,Spread\nAlder,0.55", layout)["portfolio"]["names"] == [{"name": "Alder", "spread_bp": 0.55}]
    (error,) = read("Name,Spread,Tier\nAlder,55,SUB", layout)["errors"]
    assert (error["pointer"], "'Tier'" in error["detail"]) == ("/query/layout", True)
    assert read("Name,Spread\nAlder,55", "pyproject.toml")["errors"][0]["pointer"] == "/query/layout"
