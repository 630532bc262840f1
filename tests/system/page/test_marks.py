"""Marking a book, and comparing two jobs."""

import csv
import io

import pytest
from playwright.sync_api import expect

from solver.files import mark_request
from tests.harness import Api
from tests.system.page.driving import (
    EXAMPLES,
    HOSTILE,
    assert_same_csv,
    assert_shows,
    downloaded,
    drop,
    enter,
    example,
    field,
    form_request,
    plotted,
    press,
    run,
    slot,
    table,
)
from worker.examples import INDEX, MARK


def cells(page, name, row):
    return table(page, name).get_by_role("row").nth(row).get_by_role("cell")


def test_a_mark_from_four_files_in_any_order(page, api):
    drop(page, d=example("positions"), c=example("curve"))
    drop(page, b=example("quotes"))
    drop(page, a=example("constituent_curves"))
    enter(page, "Valuation date", "5-Dec-2022")
    job = run(page, api, "Mark")
    files = [EXAMPLES / f"{name}.csv" for name in ("constituent_curves", "quotes", "positions", "curve")]
    assert job["request"] == mark_request("2022-12-05", *files)
    expect(page.locator("#stale")).to_be_hidden()

    (fit,), positions, totals = (job["result"][part] for part in ("fits", "positions", "totals"))
    title = "Model against market, to 2027-12-20"
    expect(page.get_by_role("region", name=title)).to_contain_text("fits every quote")
    expect(cells(page, title, 1).first).to_have_text("43.961%")
    assert_shows(cells(page, title, 1).nth(1), 100 * fit["tranches"][0]["upfront"]["value"])
    expect(cells(page, title, 3).first).to_have_text("191.52 bp")
    assert_shows(cells(page, title, 3).nth(1), fit["tranches"][2]["par_spread_bp"]["value"])
    for row, figures in enumerate([*positions, totals], start=1):
        assert_shows(cells(page, "Positions", row).nth(0), figures["value"]["value"])
        assert_shows(cells(page, "Positions", row).nth(1), figures["cs01"]["value"])
    (bars,) = plotted(page, "Jump to default by name")
    assert [bar["x"] for bar in bars] == sorted((x["value"] for x in totals["jump_to_default"]), key=abs)[:-11:-1]
    for button, name in (("CSV", "positions"), ("Fit CSV", "fits"), ("Names CSV", "names")):
        assert_same_csv(downloaded(page, button), api, "job", "show", job["id"], "--table", name)

    page.set_viewport_size({"width": 360, "height": 720})
    page.wait_for_function("() => document.documentElement.scrollWidth === 360")

    press(page, "Price on this fit")
    for tranche, fitted in zip(run(page, api, "Price")["result"]["tranches"], fit["tranches"], strict=True):
        assert tranche["upfront"]["value"] == pytest.approx(fitted["upfront"]["value"], abs=fitted["width"])


def test_the_example_is_marked_with_one_press(page, api):
    page.set_viewport_size({"width": 360, "height": 720})
    job = run(page, api, "Mark the example book")
    assert job["result"]["fits"][0]["fit"]["within_bid_ask"]
    assert job["result"]["warnings"] == []
    expect(page.locator("#job-title")).to_be_in_viewport()

    drop(page, today=example("constituents"), quotes=example("quotes"))
    expect(page.locator("#leftovers")).to_contain_text("still has the valuation date from before")
    enter(page, "Valuation date", "2022-12-06")
    expect(page.locator("#leftovers")).to_be_empty()


@pytest.fixture(scope="module")
def two_marks(service_url):
    """A day apart. One position is held, one amended, one closed and one new; and all text is hostile."""
    (position,) = MARK["positions"]
    held, amended, closed = (position | {"label": label} for label in HOSTILE)
    names = [{"name": name, "spread_bp": 60 + 20 * at} for at, name in enumerate(HOSTILE)]
    first = MARK | {"label": HOSTILE[0], "portfolio": {"names": names}, "positions": [held, amended, closed]}
    second = first | {
        "label": HOSTILE[1],
        "valuation_date": "2025-03-31",
        "portfolio": {"names": [name | {"spread_bp": 120} for name in names]},
        "positions": [position | {"label": "@new", "side": "buy"}, amended | {"notional": 3e7}, held],
    }
    with Api(service_url) as api:
        later, earlier = (api.compute(request, "mark") for request in (second, first))
    return earlier, later


def test_two_marks_are_compared_by_position_and_in_total(two_marks, page, api):
    for job in two_marks:
        row = table(page, "Past jobs").get_by_role("row").filter(has=page.locator(f"#open-{job['id']}"))
        for text in (job["label"], job["valuation_date"], job["headline"]):
            expect(row).to_contain_text(text)
        row.get_by_role("checkbox").press("Space")
    press(page, "Compare")

    name = "Change by position"
    expect(table(page, name).locator("bdi")).to_have_text(["@new", HOSTILE[1], HOSTILE[0], HOSTILE[2]])
    expect(table(page, name).locator(".badge")).to_have_text(["new", "amended", "closed"])
    old, new = ([each["value"]["value"] for each in job["result"]["positions"]] for job in two_marks)
    changes = [new[0], new[1] - old[1], new[2] - old[0], -old[2]]
    for row, change in enumerate([*changes, sum(changes)], start=1):
        assert_shows(cells(page, name, row).first, change)
    expect(page.locator("#job")).to_contain_text("The inputs differ in valuation date, names and positions.")
    assert page.locator("img").count() == 1

    text = downloaded(page, "CSV")
    labels = [record["label"] for record in csv.DictReader(io.StringIO(text))]
    assert labels == ["'@new", "'=1+1", HOSTILE[0], HOSTILE[2]]
    assert_same_csv(text, api, "compare", *(job["id"] for job in two_marks))


def test_a_marks_labels_stay_text(two_marks, page, api):
    job, _ = two_marks
    page.goto(f"{api.url}/#job={job['id']}")
    expect(page.locator("#job-title")).to_have_text(f"Mark: {HOSTILE[0]}")
    expect(field(page, "Label")).to_have_value(HOSTILE[0])
    page.get_by_text("All names").click()
    slot(page, "positions").get_by_text("Contents").click()
    expect(page.locator("main .book bdi")).to_have_text(HOSTILE)
    expect(table(page, "Names’ risk").get_by_role("rowheader")).to_have_text(HOSTILE)
    expect(slot(page, "positions").get_by_role("rowheader")).to_have_text(HOSTILE)
    assert page.locator("img").count() == 1
    for button in ("CSV", "Names CSV"):
        assert "\n'=1+1," in downloaded(page, button)
    assert form_request(page) == job["request"]


def test_other_kinds_are_compared_by_tranche(page, api):
    first = api.compute(INDEX)
    second = api.compute(INDEX | {"model": {"rho": 0.5, "volatility": 0.2}, "tranches": INDEX["tranches"][1:]})
    page.goto(f"{api.url}/#compare={second['id']},{first['id']}")
    change = second["result"]["tranches"][0]["upfront"]["value"] - first["result"]["tranches"][1]["upfront"]["value"]
    assert_shows(cells(page, "Upfront, %", 1).last, 100 * change)
    expect(cells(page, "Upfront, %", 2).last).to_have_text("–")
    expect(cells(page, "Model", 1)).to_have_text(["35", "50", "15"])
    assert float(next(csv.DictReader(io.StringIO(downloaded(page, "CSV"))))["upfront_change"]) == pytest.approx(change)
