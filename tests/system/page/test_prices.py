"""Prices, risk and calibrations."""

import json

import pytest
from playwright.sync_api import expect

from tests.system.page.driving import (
    HOSTILE,
    HOSTILE_NAMES,
    assert_nothing_is_cut_off,
    assert_same_csv,
    assert_shows,
    cell,
    downloaded,
    drop,
    field,
    finished,
    form_request,
    loosen,
    plotted,
    press,
    row_names,
    run,
    slot,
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
    expect(page.get_by_role("img", name="Variance")).to_have_count(0)
    unfold(page, "Monte Carlo levels")
    assert plotted(page, "Variance")["0-3%"] == [level["variance"][0] for level in job["result"]["levels"]]
    assert json.loads(downloaded(page, "JSON")) == job
    assert_same_csv(downloaded(page, "CSV"), api, "job", "show", job["id"])
    expect(page.locator(f"#open-{job['id']}")).to_have_text("Pricing")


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
    assert form_request(pricer)["model"] | {"mu": None} == model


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
    press(page, "Clear")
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
    slot(page, "portfolio").get_by_text("Contents").click()
    expect(table(page, "Names").get_by_role("rowheader")).to_have_text(HOSTILE)
    assert page.locator("img").count() == 1
