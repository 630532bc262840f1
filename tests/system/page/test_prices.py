"""Prices, risk and calibrations."""

import json

import pytest
from playwright.sync_api import expect

from tests.roundings import ROUNDINGS
from tests.system.page.driving import (
    HOSTILE,
    HOSTILE_NAMES,
    assert_same_csv,
    assert_shows,
    downloaded,
    drop,
    field,
    finished,
    form_request,
    plotted,
    press,
    run,
    set_tolerance,
    slot,
    table,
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
    assert_shows(table(page, "Prices").get_by_role("cell").nth(3), 100 * tranche["protection_leg"]["value"])
    (losses,) = plotted(page, "Expected loss: By tranche")
    assert losses[-1]["y"] == pytest.approx(100 * tranche["expected_loss"][-1])
    assert plotted(page, "Variance by level") == [[level["variance"][0] for level in job["result"]["levels"]]]
    assert json.loads(downloaded(page, "JSON")) == job
    assert_same_csv(downloaded(page, "CSV"), api, "job", "show", job["id"])

    script = "cases => import('./web/figures.js').then(({ rounded }) => cases.map(each => rounded(...each)))"
    shown = page.evaluate(script, [[value, error] for value, error, _ in ROUNDINGS])
    assert [" ± ".join(pair) for pair in shown] == [text for _, _, text in ROUNDINGS]


@pytest.mark.parametrize("preset", ["iTraxx 2025", "iTraxx 2007"])
def test_a_preset_calibrates_with_jumps_and_fits(pricer, api, preset):
    press(pricer, preset)
    job = run(pricer, api, "Calibrate")
    model = job["result"]["model"]
    assert model["jumps"]
    assert job["result"]["settings"]["by_name"]
    assert all(tranche["within_bid_ask"] for tranche in job["result"]["tranches"])
    expect(pricer.get_by_role("region", name="Model against market")).to_contain_text("fits every quote")

    press(pricer, "Use this fit")
    assert form_request(pricer)["model"] | {"mu": None} == model


def test_a_fit_that_misses_says_so(page, api):
    second = {"attach": 0.3, "detach": 1, "quote": {"spread_bp": [290, 310]}}
    job = api.compute(CALIBRATION | {"tranches": [*CALIBRATION["tranches"], second]}, "calibration")
    page.goto(f"{api.url}/#job={job['id']}")
    result = job["result"]
    warnings = {warning["code"]: warning["message"] for warning in result["warnings"]}
    fit = page.get_by_role("region", name="Model against market")
    for text in ("misses", "290 / 310 bp", warnings["poor_fit"]):
        expect(fit).to_contain_text(text)
    expect(page.locator("main .warn li")).to_have_count(len(result["warnings"]))
    expect(field(page, "Tranche 2 quote")).to_have_value("290 / 310")
    base = [100 * tranche["base_rho"] for tranche in result["tranches"] if tranche["base_rho"] is not None]
    assert [point["y"] for point in plotted(page, "Base correlation curve")[0]] == pytest.approx(base)
    assert_same_csv(downloaded(page, "CSV"), api, "job", "show", job["id"])


def test_risk_keeps_names_as_text(pricer, api):
    page = pricer
    drop(page, names=HOSTILE_NAMES)
    press(page, "Clear")
    set_tolerance(page, "10", "1")
    field(page, "Risk tolerance").fill("20")
    field(page, "Jump to default of").fill(HOSTILE[0])
    job = run(page, api, "Risk")
    risk = job["result"]["tranches"][0]["risk"]

    cells = table(page, "Sensitivities").get_by_role("row").nth(1).get_by_role("cell")
    assert_shows(cells.first, 1e4 * risk["cs01"]["value"])
    assert_shows(cells.last, 1e4 * risk["jump01"]["value"])
    (bars,) = plotted(page, "CS01 by name")
    assert bars[0]["x"] == pytest.approx(1e4 * max(each["value"] for each in risk["name_cs01"]))

    page.get_by_text("All names").click()
    slot(page, "portfolio").get_by_text("Contents").click()
    for name, names in (("Names", HOSTILE), ("Names’ CS01", HOSTILE), ("Jump to default", HOSTILE[:1])):
        expect(table(page, name).get_by_role("rowheader")).to_have_text(names)
    assert page.locator("img").count() == 1

    text = downloaded(page, "Names CSV")
    assert "\n'=1+1," in text
    assert_same_csv(text, api, "job", "show", job["id"], "--table", "names")
