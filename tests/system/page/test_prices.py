"""Prices, risk and calibrations."""

import json

import pytest
from playwright.sync_api import expect

from solver.schema.model import Model
from tests.system.page.driving import (
    HOSTILE,
    HOSTILE_NAMES,
    assert_nothing_is_cut_off,
    assert_same_csv,
    assert_shows,
    cell,
    downloaded,
    drop,
    enter,
    field,
    finished,
    form_request,
    loosen,
    part,
    plotted,
    press,
    row_names,
    run,
    set_tolerance,
    table,
    unfold,
)
from worker.examples import CALIBRATION, PAPER


def test_the_papers_case_by_keyboard(page, api):
    page.get_by_role("button", name="Price tranches").press("Enter")
    page.get_by_role("button", name="The paper").press("Enter")
    field(page, "Correlation ρ").press("Enter")
    job = finished(page, api)
    assert job["request"] == PAPER
    expect(page.locator("#job")).to_contain_text("Large-pool limit")

    (tranche,) = job["result"]["tranches"]
    assert_shows(cell(page, "Prices", 1, "Upfront (%)"), 100 * tranche["upfront"]["value"])
    assert plotted(page, "Expected loss (% of the tranche)")["0-3%"][-1] == 100 * tranche["expected_loss"][-1]
    for row, level in enumerate(job["result"]["levels"], start=1):
        expect(cell(page, "Monte Carlo levels", row, "Samples N_l")).to_have_text(f"{level['samples']:,}")
        expect(cell(page, "Monte Carlo levels", row, "Variance V_l")).to_have_text(f"{level['variance'][0]:.3e}")
    expect(table(page, "Monte Carlo levels")).to_be_in_viewport(ratio=1)
    assert plotted(page, "Variance")["0-3%"] == [level["variance"][0] for level in job["result"]["levels"]]
    assert json.loads(downloaded(page, "JSON")) == job
    assert_same_csv(downloaded(page, "CSV"), api, "job", "show", job["id"])
    expect(page.locator(f"#open-{job['id']}")).to_have_text("Pricing")

    set_tolerance(page, "10", "1")
    page.get_by_label("Loss distribution").select_option("Show")
    run(page, api, "Price")
    expect(page.get_by_role("img", name="Chance of a greater loss")).to_be_visible()
    expect(table(page, "Loss distribution")).to_be_visible()


@pytest.mark.parametrize("preset", ["iTraxx 2025", "iTraxx 2007"])
def test_a_preset_calibrates_with_jumps_and_fits(pricer, api, preset):
    press(pricer, preset)
    job = run(pricer, api, "Calibrate")
    model = job["result"]["model"]
    assert model["jumps"]
    assert job["result"]["settings"]["by_name"]
    assert all(tranche["within_bid_ask"] for tranche in job["result"]["tranches"])
    expect(pricer.get_by_role("region", name="Best fit")).to_contain_text("fits every quote")
    expect(pricer.locator("main .warn li")).to_have_count(0)
    base = [100 * tranche["copula"]["base_correlation"] for tranche in job["result"]["tranches"][:3]]
    assert plotted(pricer, "Base correlation (%)")["Copula"][:3] == base

    press(pricer, "Use this fit")
    assert Model(**form_request(pricer)["model"]) == Model(**model)


def test_a_typed_spread_sets_the_price_and_a_calibration_is_offered(pricer, api):
    pricer.get_by_label("Credit quality").select_option("One spread")
    enter(pricer, "Spread, bp", "100")
    assert run(pricer, api, "Price")["result"]["tranches"][0]["upfront"]["value"] == pytest.approx(0.4632, abs=1.5e-3)
    set_tolerance(pricer, "10", "1")
    model = run(pricer, api, "Calibrate")["result"]["model"]
    expect(pricer.locator("#job .warn")).to_contain_text("the base correlations are wrong")

    run(pricer, api, "Price")
    expect(pricer.locator("#run-caution")).to_contain_text("use the form’s model, not the calibration’s")
    press(pricer, "Use the calibration’s")
    expect(pricer.locator("#run-caution")).to_be_empty()
    assert Model(**form_request(pricer)["model"]) == Model(**model)

    press(pricer, "Add index quote")
    expect(pricer.locator("#pool-caution")).to_contain_text("The index quote sets the pool’s level")
    press(pricer, "Remove the index quote")
    assert "index" not in form_request(pricer)["portfolio"]


def test_a_typed_tolerance_holds_and_the_result_says_which_did(pricer, api):
    run(pricer, api, "Price")
    prices = pricer.get_by_role("region", name="Prices")
    expect(prices).to_contain_text("0.2% of the leg for 0-3%, 3-6%; and 1 bp of tranche notional for 6-12%, 12-100%")
    pricer.get_by_text("Accuracy, seasoning").click()
    enter(pricer, "Tolerance, bp", "1")
    tranches = run(pricer, api, "Price")["result"]["tranches"]
    assert max(tranche["protection_leg"]["rmse"] for tranche in tranches) <= 1e-4
    expect(prices).to_contain_text("The tolerance on each protection leg was 1 bp of tranche notional.")
    enter(pricer, "Tolerance, bp", "")
    assert "accuracy" not in form_request(pricer)


def test_a_fit_that_misses_says_so(page, api):
    second = {"attach": 0.3, "detach": 1, "quote": {"spread_bp": [290, 310]}}
    job = api.compute(CALIBRATION | {"tranches": [*CALIBRATION["tranches"], second]}, "calibration")
    page.goto(f"{api.url}/#job={job['id']}")
    result = job["result"]
    warnings = {warning["code"]: warning["message"] for warning in result["warnings"]}
    for text in ("misses", "290/310 bp"):
        expect(page.get_by_role("region", name="Best fit")).to_contain_text(text)
    expect(page.locator("#job .warn")).to_contain_text(warnings["poor_fit"])
    expect(field(page, "Tranche 2 quote")).to_have_value("290 / 310")
    base = [100 * tranche["base_rho"] for tranche in result["tranches"] if tranche["base_rho"] is not None]
    assert plotted(page, "Base correlation (%)")["Our model's base ρ, not the copula's"] == base
    assert_nothing_is_cut_off(page)


def test_risk_keeps_names_as_text(pricer, api):
    page = pricer
    drop(page, names=HOSTILE_NAMES)
    press(page, "Clear the quotes")
    loosen(page)
    field(page, "Jump to default of").fill(HOSTILE[0])
    job = run(page, api, "Risk")
    risk = job["result"]["tranches"][0]["risk"]

    assert_shows(cell(page, "Risk", 1, "CS01"), 1e4 * risk["cs01"]["value"])
    assert_shows(cell(page, "Other risk", 1, "Jump01"), 1e4 * risk["jump01"]["value"])

    unfold(page, "Names' CS01")
    unfold(page, "Jump to default")
    assert_shows(cell(page, "Names' CS01", 1, "0-3%"), 1e4 * max(each["value"] for each in risk["name_cs01"]))
    assert sorted(row_names(page, "Names' CS01").all_inner_texts()) == sorted(HOSTILE)
    expect(row_names(page, "Jump to default")).to_have_text(HOSTILE[:1])
    expect(cell(page, "Jump to default", 1, "Recovery (%)")).to_have_text("40")
    part(page, "portfolio").locator("summary").click()
    expect(table(page, "Names as read").get_by_role("rowheader")).to_have_text(HOSTILE)
    assert page.locator("img").count() == 1


def test_warnings_are_in_the_forms_words(blank_page, api):
    for change, for_programs, for_the_form in (
        ({"accuracy": {"abs": 0, "budget": 1e5}}, "accuracy.budget", "A larger “Budget, node-steps” lowers it"),
        ({"tranches": [{"attach": 0, "detach": 0.03, "quote": {"upfront": 1.2}}]}, "is 0.012", "units and coupons."),
    ):
        job = api.compute(CALIBRATION | {"implied_correlations": False} | change, "calibration")
        assert any(for_programs in warning["message"] for warning in job["result"]["warnings"])
        blank_page.goto(f"{api.url}/#job={job['id']}")
        expect(blank_page.locator("#job .warn")).to_contain_text(for_the_form)
        expect(blank_page.locator("#job .warn")).not_to_contain_text(for_programs)
