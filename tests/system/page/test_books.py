"""A book of several pools: its files, its scenarios, and the explanation of a day."""

import csv
import io

import pytest
from playwright.sync_api import expect

from solver.schema.explanation import PARTS
from tests.harness import Api
from tests.hostile_book import BOOK, MAIN, NAMES, NEXT_DAY, POOLS, SCENARIOS, SECTOR
from tests.system.page.driving import (
    EXAMPLES,
    assert_nothing_is_cut_off,
    assert_shows,
    cell,
    downloaded,
    enter,
    field,
    finished,
    plotted,
    press,
    row_names,
    run,
    table,
)
from tranchery_readers import mark_request
from worker.examples import MARK


def test_the_example_book_is_marked_with_one_press(page, api):
    page.set_viewport_size({"width": 420, "height": 720})
    expect(page.get_by_role("button", name="Mark the example book")).to_be_in_viewport()
    job = run(page, api, "Mark the example book")
    assert job["request"] == mark_request("2022-12-05", EXAMPLES / "book")
    expect(page.locator("#job-title")).to_be_in_viewport()
    expect(page.locator("#stale")).to_be_hidden()
    expect(page.locator(f"#open-{job['id']}")).to_have_text("Mark of 2022-12-05")

    result = job["result"]
    expect(page.locator("#results h2")).to_have_text(["Book", "Scenarios", "Main S38", "CDX HY39", "Client A", "Names"])
    assert_shows(cell(page, "Pools", 4, "Value"), result["totals"]["value"]["value"])
    expect(cell(page, "Hedges", 2, "Protection to trade")).to_contain_text("buy USD")
    expect(page.get_by_role("region", name="CDX HY39")).to_contain_text("price 85.64")
    expect(page.get_by_role("region", name="Client A")).to_contain_text("not tied")
    assert_nothing_is_cut_off(page)

    page.get_by_text("Accuracy, seasoning").click()
    expect(field(page, "Realised loss")).to_have_attribute("placeholder", "by pool")
    enter(page, "Realised loss", "1")
    expect(page.locator("#run-caution")).to_contain_text("“Realised loss, %” gives way")


def test_scenarios_are_asked_for_and_drawn_as_a_ladder(page, api):
    request = MARK | {"portfolio": {"names": NAMES[:3]}, "risk_accuracy": {"rel": 0.2}, "scenarios": SCENARIOS[1:]}
    page.goto(f"{api.url}/#job={api.submit(request, 'mark')}")
    press(page, "Add a scenario")
    page.keyboard.type(SCENARIOS[0]["label"])
    field(page, "Scenario 2 spread factor").fill("1.5")
    field(page, "Scenario 2 sector").fill("Rset")
    press(page, "Mark")
    expect(field(page, "Scenario 2 sector")).to_have_attribute("aria-invalid", "true")
    field(page, "Scenario 2 sector").fill(SECTOR)
    job = run(page, api, "Run the standard set")
    assert job["request"] == request | {"scenarios": SCENARIOS[::-1], "stress": True}

    scenarios = job["result"]["scenarios"]
    expect(row_names(page, "Scenarios")).to_have_text([scenario["label"] for scenario in scenarios])
    assert_shows(cell(page, "Scenarios", 2, "Gain"), scenarios[1]["change"]["value"])
    gains = [scenario["change"]["value"] for scenario in scenarios]
    lengths = [end - start for start, end in bars(page, "Scenarios")]
    scale = max(map(abs, lengths)) / max(map(abs, gains))
    assert lengths == pytest.approx([scale * gain for gain in gains if gain], abs=1.5)
    assert page.locator("img, main script").count() == 1
    assert downloaded(page, "Workbook")["scenarios"]["A3"].value == SCENARIOS[0]["label"]


@pytest.fixture(scope="module")
def two_days(service_url):
    with Api(service_url) as api:
        return api.compute(BOOK, "mark"), api.compute(NEXT_DAY, "mark")


def test_two_marks_are_explained_as_a_waterfall(two_days, page, api):
    page.click(f"#open-{two_days[0]['id']}")
    expect(row_names(page, "Pools")).to_have_text(POOLS)
    assert plotted(page, "Base correlation (%)")["Dealer's"] == [45]
    assert page.locator("img").count() == 1
    press(page, "Price on this fit")
    expect(page.locator("#model-caution")).to_contain_text("The mark also ties it to the quotes")
    page.get_by_role("textbox", name="Maturity", exact=True).fill("10Y")
    expect(page.locator("#model-caution")).to_contain_text("A fit does not carry to another maturity")

    for job in reversed(two_days):
        page.check(f"#tick-{job['id']}")
    press(page, "Compare")
    expect(table(page, "Defaults in between")).to_contain_text(f"Name 0{MAIN}")
    press(page, "Explain the change")
    page.wait_for_url("**/#job=*")
    totals = finished(page, api)["result"]["totals"]
    expect(page.locator("#stale")).to_be_hidden()
    for row, part in enumerate([*PARTS, "total"], start=1):
        assert_shows(cell(page, "Gain by reason", row, "Gain"), totals[part]["value"])
    *steps, total = bars(page, "Gain by reason")
    assert [start for start, _ in steps] == pytest.approx([total[0], *(end for _, end in steps[:-1])], abs=2)
    assert steps[-1][1] == pytest.approx(total[1], abs=2)
    assert_nothing_is_cut_off(page)


def test_pools_that_cannot_be_paired_are_asked_about(two_days, page, api):
    first, _ = two_days
    (*pools, bespoke), (*positions, held) = BOOK["pools"], BOOK["positions"]
    changed = bespoke | {"name": "Client B", "portfolio": {"names": NAMES[3:]}}
    later = BOOK | {"pools": [*pools, changed], "positions": [*positions, held | {"pool": "Client B"}]}
    page.goto(f"{api.url}/#compare={first['id']},{api.compute(later, 'mark')['id']}")
    press(page, "It is now Client B")
    expect(page.locator("#job-title")).to_have_text("Comparison")
    expect(page.locator("#pools-question")).to_be_empty()
    assert {row["status"] for row in csv.DictReader(io.StringIO(downloaded(page, "CSV")))} == {"held"}


def test_the_dealers_risk_is_ticked_drawn_and_saved_as_a_crif(two_days, page, api):
    page.click(f"#open-{two_days[0]['id']}")
    finished(page, api)
    for measure in ("Base correlations", "CS01 by tenor", "Rates by tenor"):
        page.get_by_label(measure).check()
    enter(page, "Hedge in the index to", "Jun-30")
    request = run(page, api, "Mark")["request"]
    asked = {"measures": ["base_correlation01", "tenor_cs01", "tenor_rate01"], "hedge_maturities": ["2030-06-20"]}
    assert request == BOOK | asked
    expect(page.get_by_role("region", name="The dealers' risk")).to_be_visible()
    kinds = {row["RiskType"] for row in csv.DictReader(io.StringIO(downloaded(page, "CRIF")))}
    assert kinds == {"Risk_BaseCorr", "Risk_CreditQ", "Risk_IRCurve"}
    assert_nothing_is_cut_off(page)


def bars(page, name):
    """Where each one starts and ends on the screen."""
    script = """bars => bars.map(bar => {
        const { left, right } = bar.getBoundingClientRect();
        return bar.matches('.gain') ? [left, right] : [right, left];
    })"""
    return table(page, name).locator(".gain, .loss").evaluate_all(script)
