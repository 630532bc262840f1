"""Results and requests as a notebook has them."""

import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import solver
import tranchery
from solver.plain import plain_request
from worker.examples import CALIBRATION, INDEX, MARK, RISK

NAMES = [{"name": "A", "spread_bp": 40.0, "recovery": 0.25}, {"name": "B", "spread_bp": 90.5}]


def test_the_functions_are_the_solvers():
    assert all(getattr(tranchery, name) is getattr(solver, name) for name in ("price", "risk", "calibrate", "mark"))


def test_an_estimate_is_a_number():
    estimate = solver.Estimate(value=0.152081, std_error=0.0006, bias=0.0004, rmse=0.00072)
    assert (float(estimate), round(estimate, 2)) == (0.152081, 0.15)
    assert f"{estimate:.2%} or {estimate}" == "15.21% or 0.15208 ± 0.00072"


@pytest.mark.parametrize(
    ("method", "fields"), [("price", INDEX), ("risk", RISK), ("calibrate", CALIBRATION), ("mark", MARK)]
)
def test_a_result_prints_briefly_and_has_html_a_frame_and_a_plot(method, fields):
    result = getattr(solver, method)(fields)
    rows = result.positions if method == "mark" else result.tranches
    shown = str(rows[0].value if method == "mark" else rows[0].par_spread_bp)
    assert repr(result) == str(result) == f"{result}"
    assert shown in repr(result)
    assert len(repr(result)) < 2500
    assert f">{shown}</td>" in result._repr_html_()
    frame = result.to_frame()
    assert list(zip(frame.upfront, frame.upfront_rmse, strict=True)) == [
        (r.upfront.value, r.upfront.rmse) for r in rows
    ]
    assert list(result.to_frame("names").name.unique()) == [name["name"] for name in fields["portfolio"]["names"]]
    assert all(axes.has_data() and axes.get_title() for axes in result.plot(Figure()).axes)


def test_without_pandas_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    result = solver.price(INDEX)
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_frame()


def test_frames_numpy_values_and_timestamps_work_alike_here_and_through_the_client(service_url):
    plain = INDEX | {
        "portfolio": {"names": NAMES, "pool_size": 2},
        "rate": {"times": [1, 5], "zero_rates": [0.02, 0.03]},
    }
    rich = plain | {
        "portfolio": {"names": pd.DataFrame(NAMES).set_index("name"), "pool_size": np.int64(2)},
        "rate": {"times": np.array([1, 5]), "zero_rates": pd.Series([0.02, 0.03], dtype="float32")},
        "schedule": {"valuation_date": pd.Timestamp("2025-03-28 23:30", tz="America/New_York"), "maturity": "5Y"},
        "tranches": pd.DataFrame(INDEX["tranches"]).convert_dtypes(),
    }
    with tranchery.Client(service_url) as client:
        assert client.price(rich) == solver.price(rich) == solver.price(plain)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ({"portfolio": pd.DataFrame(NAMES).assign(desk="Bank")}, {"portfolio": {"names": NAMES}}),
        ({"portfolio": pd.Series({"A": 40})}, {"portfolio": {"names": [{"name": "A", "spread_bp": 40}]}}),
        (
            {"portfolio": pd.DataFrame({"Issuer": ["A"], "5Y Spread (%)": [0.4]})},
            {"portfolio": {"names": [{"name": "A", "spread_bp": 40}]}},
        ),
        ({"portfolio": {"spreads_bp": pd.Series({"5Y": 40})}}, {"portfolio": {"spreads_bp": {"5Y": 40}}}),
        ({"rate": pd.Series({"1Y": 0.02}, name="par_rates")}, {"rate": {"par_rates": [0.02], "tenors": ["1Y"]}}),
        (
            {"tranches": pd.DataFrame({"attach": [0, 0.1], "detach": [0.1, 1], "upfront": [0.3, None]})},
            {"tranches": [{"attach": 0, "detach": 0.1, "quote": {"upfront": 0.3}}, {"attach": 0.1, "detach": 1}]},
        ),
        (
            {"positions": pd.DataFrame(MARK["positions"]).assign(label=7, maturity=pd.Timestamp("2030-06-20"))},
            {"positions": [MARK["positions"][0] | {"label": "7", "maturity": "2030-06-20"}]},
        ),
        (
            {"holidays": np.array(["2025-12-25"], "datetime64[ns]"), "day": date(2025, 1, 2), "flag": np.True_},
            {"holidays": ["2025-12-25"], "day": "2025-01-02", "flag": True},
        ),
    ],
)
def test_what_a_table_stands_for(given, meant):
    assert plain_request(given) == meant


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ({"portfolio": pd.DataFrame({"spread_bp": [40], "recovry": [0.2]})}, "Did you mean 'recovery'"),
        ({"portfolio": pd.DataFrame({"spread_bp": [40, 50], "weight": [0.5, None]})}, "/portfolio/names/1/weight"),
        ({"portfolio": pd.DataFrame({"Name": ["A"], "Spread": [0.55]})}, "read_portfolio"),
        ({"rate": pd.Series({"1Y": 0.02})}, "Say what the Series holds"),
    ],
)
def test_a_doubtful_table_is_refused(part, cause):
    with pytest.raises(solver.RequestError, match=cause):
        solver.price(INDEX | part)


def test_a_frame_of_names_takes_the_index_quote_of_a_file():
    quotes = tranchery.read_quotes(pd.DataFrame({"Tranche": ["3-6%", "Index"], "Spread (bp)": [200, 58]}))
    request = tranchery.mark_request(np.datetime64("2025-03-28"), pd.DataFrame(NAMES), quotes, MARK["positions"], 0.02)
    assert request["portfolio"] == {"names": NAMES, "index": [{"maturity": "5Y", "spread_bp": 58}]}


def test_the_http_api_stays_strict(api):
    stamped = INDEX | {"schedule": {"valuation_date": "2025-03-28T10:00:00", "maturity": "5Y"}}
    assert [api.http.post("/v1/pricings", json=body).status_code for body in (stamped, RISK)] == [422, 422]
    assert api.http.post("/v1/pricings", content=b"// a note\n{}").is_client_error
