import json
import time

import pytest

from tests.cases import in_library
from tests.tranchery.commands import tranchery
from tranchery.cli import running
from tranchery.cli.exits import Failure
from tranchery.cli.request_files import read_request
from worker.examples import CALIBRATION, INDEX, RISK

REQUEST = {
    "label": "NO // not a comment, ]",
    "schedule": {"valuation_date": "2025-03-28", "maturity": "5Y"},
    "accuracy": {"abs": 1e-4},
}
JSONC = """// A request
{"label": "NO // not a comment, ]", /* over
two lines */ "schedule": {"valuation_date": "2025-03-28", "maturity": "5Y"},
 "accuracy": {"abs": 1e-4},
 // "rate": 0.02
}"""
TOML = """label = "NO // not a comment, ]"
accuracy.abs = 1e-4
[schedule]
valuation_date = 2025-03-28
maturity = "5Y"
"""
YAML = """# A request
label: NO // not a comment, ]
schedule: {valuation_date: 2025-03-28, maturity: 5Y}
accuracy:
  abs: 1e-4
"""
QUOTES = """Tranche,Maturity,Coupon (bp),Upfront (%),Spread (bp)
0-3%,2030-06-20,500,31,
3-6%,2030-06-20,100,,210
0-3%,3Y,500,12,
Index,5Y,100,,58
"""


@pytest.fixture
def sent(monkeypatch):
    """The request that a command would compute."""

    def send(*arguments, **options):
        requests = []
        monkeypatch.setattr(running, "run", lambda kind, fields, *_: requests.append(fields))
        run = tranchery(*arguments, **options)
        assert run.exit_code == 0, run.stderr
        return requests[0]

    return send


@pytest.mark.parametrize(("name", "text"), [("a.json", JSONC), ("a.toml", TOML), ("a.YML", YAML)])
def test_each_format_gives_the_same_request_by_name_or_by_content(sent, saved, name, text):
    assert sent("price", saved(text, name)) == sent("price", "-", input=text) == REQUEST


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.json", '/* one\ntwo */ {"rate": x}', "line 2, column 17"),
        ("a.toml", "rate = 1\nrate = 2\n", "line 2"),
        ("a.yaml", "rate: 1\nrate: 2", "duplicate key"),
        ("a.yaml", "day: 2025-02-30", "not valid YAML"),
        ("a.yaml", "rate: &loop [*loop]", "nested"),
        ("a.yaml", "- 1", "should hold"),
    ],
)
def test_a_fault_is_placed(saved, name, text, cause):
    run = tranchery("price", saved(text, name))
    assert run.exit_code == 2
    assert cause in run.stderr


def test_one_file_serves_three_commands(saved, sent):
    whole = RISK | CALIBRATION | {"implied_correlations": False}
    unquoted = [{"attach": 0, "detach": 0.03, "coupon_bp": 100}]
    assert sent("price", saved(whole)) == INDEX | {"tranches": unquoted}
    assert sent("risk", saved(whole)) == RISK | {"tranches": unquoted}
    assert sent("calibrate", saved(whole)) == CALIBRATION | {"implied_correlations": False}


def test_what_is_set_aside_is_said_and_a_misspelling_is_refused(saved):
    run = tranchery("price", saved(RISK), "--json")
    assert json.loads(run.stdout) == in_library(INDEX)
    assert "measures, risk_accuracy" in run.stderr
    assert "/mesures" in tranchery("price", saved(INDEX | {"mesures": []})).stderr


def test_options_override_the_date_rho_and_rate(saved, sent):
    request = sent("price", saved(INDEX), "--date", "31-Mar-2025", "--rho", 0.5, "--rate", 0)
    schedule = INDEX["schedule"] | {"valuation_date": "2025-03-31"}
    assert request == INDEX | {"schedule": schedule, "model": INDEX["model"] | {"rho": 0.5}, "rate": 0}
    assert "could be 2025-03-04 or 2025-04-03" in tranchery("price", saved(INDEX), "--date", "03/04/2025").stderr


def test_quotes_come_from_a_file_at_the_requests_maturity_or_are_typed(saved, sent):
    tranches = [
        {"attach": 0, "detach": 0.03, "notional": 1e7, "quote": {"spread_bp": 900}},
        {"attach": 0.06, "detach": 0.12, "quote": {"spread_bp": 90}},
    ]
    file = saved(INDEX | {"tranches": tranches, "portfolio": {"spread_bp": 60, "index_spread_bp": 70}})
    request = sent("calibrate", file, "--quotes", saved(QUOTES, "q.csv"), "--quote", "3-6=4.4/4.6%")
    assert request["tranches"] == [
        {"attach": 0, "detach": 0.03, "notional": 1e7, "coupon_bp": 500, "quote": {"upfront": 0.31}},
        {"attach": 0.06, "detach": 0.12},
        {"attach": 0.03, "detach": 0.06, "coupon_bp": 100, "quote": {"upfront": [0.044, 0.046]}},
    ]
    assert request["portfolio"] == {"spread_bp": 60, "index": [{"maturity": "5Y", "spread_bp": 58, "coupon_bp": 100}]}
    assert sent("price", file, "--quote", "index=58bp")["portfolio"]["index_spread_bp"] == 58
    assert "write it like" in tranchery("calibrate", file, "--quote", "0-3=28").stderr


def nested_aliases(entry):
    lines = [f"a{level}: &a{level} {entry(', '.join([f'*a{level - 1}'] * 9))}" for level in range(1, 10)]
    return "\n".join(["a0: &a0 {x: 1}", *lines])


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("lists.yaml", nested_aliases("[{}]".format), "stand for more than"),
        ("merges.yaml", nested_aliases("{{<<: [{}]}}".format), "stand for more than"),
        ("circle.yaml", "a: &a [*a, *a]", "stand for more than"),
        ("comments.json", "/* " * 40_000, "not valid JSON"),
        ("comments", "/* " * 40_000, "not valid JSON"),
        ("strings.jsonc", '"' + '\\"' * 60_000, "not valid JSON"),
    ],
    ids=lambda value: value[:14],
)
def test_a_small_file_that_would_take_long_is_refused_at_once(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    start = time.process_time()
    with pytest.raises(Failure, match=cause):
        read_request(tmp_path / name)
    assert time.process_time() - start < 1


def test_aliases_in_ordinary_use_are_read(tmp_path):
    (path := tmp_path / "request.yaml").write_text("tranches: [&a {attach: 0, detach: 0.03}, {<<: *a, detach: 1}]")
    assert read_request(path) == {"tranches": [{"attach": 0, "detach": 0.03}, {"attach": 0, "detach": 1}]}
