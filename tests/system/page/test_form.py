"""The form: how it reads what is typed, and that it loses none of it."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.harness import Api
from tests.system.page.driving import drop, enter, example, field, form_request, part, press, run, table
from worker.examples import INDEX, PAPER

READINGS = {
    "Trade date": dict.fromkeys(
        ("28-Mar-2025", "28 March 25", "Mar 28th, 2025", "28.03.2025", "3/28/2025", "2025/3/28", "20250328"),
        "2025-03-28",
    ),
    "Maturity": {"7 years": "7Y", "6m": "6M", "Dec-27": "2027-12-20", "20/06/2030": "2030-06-20"},
    "Tranche 1 coupon": {"1,000": "1000", "1,250.5": "1250.5", "1.250,5": "1250.5", "5%": "500", "25 bp": "25"},
    "Tranche 1 notional": {"1,000": "1000", "2.5m": "2.5", "500k": "0.5", "1 500": "1500"},
    "Tranche 1 quote": {"28,438": "28.438", "28.3/28.6": "28.3 / 28.6", "−3,5 %": "-3.5"},
    "Rate, %": {"2,6": "2.6", "260bp": "2.6", "0.026%": "0.026", "0": "0"},
}
DOUBTS = [
    ("Rate, %", "0.026", "2.6%", "2.6"),
    ("Rate, %", "0.05", "0.05%", "0.05"),
    ("Recovery, %", "0.4", "40%", "40"),
    ("Correlation ρ", "0.3", "30%", "30"),
    ("Tranche 1 detach", "0.03", "3%", "3"),
    ("Tranche 1 notional", "10,000,000", "10 million", "10"),
    ("Index quote 1 level", "0.0058", "58 bp", "58"),
    ("Trade date", "03/04/2025", "2025-04-03", "2025-04-03"),
]


def test_numbers_and_dates_are_read_as_people_type_them(pricer):
    for label, readings in READINGS.items():
        box = pricer.get_by_role("textbox", name=re.compile(f"^{label}")).element_handle()
        for typed, understood in readings.items():
            box.fill(typed)
            assert box.evaluate("box => (box.blur(), box.value)") == understood
    expect(pricer.locator(".field-fault")).to_have_count(0)


def test_what_could_be_meant_otherwise_is_asked_about(pricer):
    for label, typed, answer, understood in DOUBTS:
        enter(pricer, label, typed)
        press(pricer, answer)
        expect(field(pricer, label)).to_have_value(understood)
    request = form_request(pricer)
    assert (request["rate"], request["portfolio"]["recovery"], request["model"]["rho"]) == (0.0005, 0.4, 0.3)

    field(pricer, "Rate, %").fill("0.026")
    field(pricer, "Rate, %").press("Enter")
    expect(pricer.locator("#editor-fault")).to_contain_text("Nothing was run")
    expect(field(pricer, "Rate, %")).to_have_accessible_description(re.compile("Is it 2.6% or 0.026%"))

    edited = form_request(pricer) | {"label": "Edited"}
    press(pricer, "Edit as JSON")
    pricer.fill("#json", json.dumps(edited))
    press(pricer, "Apply")
    expect(field(pricer, "Rate, %")).to_have_value("0.026")
    press(pricer, "2.6%")
    assert form_request(pricer) == edited | {"rate": 0.026}


def test_faults_show_at_their_fields_in_the_fields_units(pricer):
    correlation, detach = field(pricer, "Correlation ρ"), field(pricer, "Tranche 2 detach")
    enter(pricer, "Correlation ρ", "high")
    expect(correlation).to_have_accessible_description(re.compile("is not a number"))
    enter(pricer, "Trade date", "31-Feb-2025")
    expect(field(pricer, "Trade date")).to_have_accessible_description(re.compile("is not a date"))

    enter(pricer, "Trade date", "28-Feb-2025")
    correlation.fill("140")
    detach.fill("2")
    press(pricer, "Price")
    expect(correlation).to_have_accessible_description(re.compile("less than 100$"))
    expect(detach).to_have_accessible_description(re.compile(r"above attach \(3\)"))
    expect(detach).to_be_focused()


@pytest.fixture(scope="module")
def past_job(service_url):
    """With options that have a field, and some that have none."""
    request = INDEX | {
        "label": "Last week",
        "model": {"rho": 1 / 3, "mu": 0.05, "monitoring": "payment_dates"},
        "portfolio": INDEX["portfolio"] | {"index_spread_bp": 90},
        "rate": {"times": [1, 5], "zero_rates": [0.021, 0.029]},
        "numerics": {"seed": 7, "initial_data": "hat"},
    }
    with Api(service_url) as api:
        return api.compute(request)


def test_a_past_job_fills_an_untouched_form_and_loses_no_option(past_job, page, api):
    page.goto(f"{api.url}/#job={past_job['id']}")
    expect(field(page, "Zero rates")).to_have_value("2.1; 2.9")
    press(page, "Tranche 1 remove")
    press(page, "Add tranche")
    page.keyboard.type("9,5")
    tranches = [INDEX["tranches"][1], {"attach": 0.06, "detach": 0.095, "coupon_bp": 100}]
    assert run(page, api, "Price")["request"] == past_job["request"] | {"tranches": tranches}


def test_a_result_is_marked_while_the_inputs_are_not_its_own(past_job, page, api):
    page.goto(f"{api.url}/#job={past_job['id']}")
    stale = page.locator("#stale")
    expect(table(page, "Prices")).to_be_visible()
    field(page, "Label").fill("Another name changes no figure")
    expect(stale).to_be_hidden()
    field(page, "Drift μ").fill("0.06")
    expect(stale).to_contain_text("differ in Drift μ.")
    field(page, "Drift μ").fill("0.050")
    expect(stale).to_be_hidden()

    for change in (
        lambda: press(page, "Tranche 2 remove"),
        lambda: drop(page, names=example("constituents")),
        lambda: drop(page, curve=example("curve")),
        lambda: press(page, "The paper"),
        lambda: press(page, "Mark a book"),
    ):
        change()
        expect(stale).to_be_visible()
        press(page, "Load the job’s inputs")
        expect(stale).to_be_hidden()


def test_nothing_that_was_typed_is_lost(past_job, page, api):
    drop(page, book=example("positions"))
    expect(part(page, "positions")).to_contain_text("4 positions")
    press(page, "Price tranches")
    enter(page, "Correlation ρ", "31")
    press(page, "Add tranche")
    page.keyboard.type("half typed")
    typed = form_request(page)

    def assert_all_is_there():
        expect(field(page, "Tranche 5 attach")).to_have_value("half typed")
        assert form_request(page) == typed

    page.goto(f"{api.url}/#job={past_job['id']}")
    expect(page.locator("#stale")).to_be_visible()
    assert_all_is_there()
    page.reload()
    expect(table(page, "Prices")).to_be_visible()
    assert_all_is_there()
    for replacement in ("Load the job’s inputs", "The paper"):
        press(page, replacement)
        press(page, "Undo")
        assert_all_is_there()
    press(page, "Mark a book")
    expect(part(page, "positions")).to_contain_text("4 positions")


def test_json_reaches_the_form(page):
    press(page, "Edit as JSON")
    page.fill("#json", json.dumps(PAPER | {"tranches": 3}))
    press(page, "Apply")
    expect(page.locator("#json-fault")).to_contain_text("shape")
    request = PAPER | {
        "model": PAPER["model"] | {"jumps": [{"intensity": 0.02, "mean_size": 3, "shape": 4}], "basis": 0.98},
        "portfolio": {
            "spreads_bp": {"1Y": 14, "5Y": 39},
            "coupon_bp": 100,
            "index": [{"maturity": "5Y", "price": 101}],
        },
        "rate": {"tenors": ["1Y", "5Y"], "par_rates": [0.02, 0.03]},
        "schedule": {"valuation_date": "2025-03-28", "maturity": "5Y", "holidays": ["2025-06-20"]},
        "tranches": [{"attach": 0, "detach": 0.03, "quote": {"base_correlation": 0.45, "dealer_delta": 7.5}}],
        "fit": ["jumps", "rho"],
    }
    page.fill("#json", json.dumps(request))
    press(page, "Apply")
    expect(field(page, "Jump 1 mean size")).to_have_value("3")
    expect(field(page, "Tranche 1 quote")).to_have_value("45")
    enter(page, "Spreads, bp", "1y: 14, 5y: 39")
    page.reload()
    assert form_request(page) == request
