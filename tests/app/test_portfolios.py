import pytest

from worker.examples import INDEX

ROUTE = "/v1/portfolios/parse"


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
