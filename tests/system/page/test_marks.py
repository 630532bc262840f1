"""Marking a book, and comparing two jobs."""

import csv
import io

import pytest
from playwright.sync_api import expect

from solver.schema.model import Model
from tests.harness import Api
from tests.system.page.driving import (
    EXAMPLES,
    HOSTILE,
    LOOSE,
    assert_nothing_is_cut_off,
    assert_same_csv,
    assert_shows,
    cell,
    downloaded,
    drop,
    enter,
    example,
    field,
    form_request,
    loosen,
    part,
    press,
    row_names,
    run,
    table,
    without_sources,
)
from tranchery_readers import mark_request
from worker.examples import INDEX, MARK


def test_a_mark_from_four_files_in_any_order(page, api):
    drop(page, d=example("positions"), c=example("curve"))
    drop(page, b=example("quotes"))
    drop(page, a=example("constituent_curves"))
    enter(page, "Valuation date", "5-Dec-2022")
    loosen(page)
    job = run(page, api, "Mark")
    files = [EXAMPLES / f"{name}.csv" for name in ("constituent_curves", "quotes", "positions", "curve")]
    assert without_sources(job["request"]) == without_sources(mark_request("2022-12-05", *files)) | LOOSE
    expect(page.locator("#stale")).to_be_hidden()

    assert job["result"]["method"] == "joint"
    (fit,), positions, totals = (job["result"][part] for part in ("fits", "positions", "totals"))
    title = "Fit to 2027-12-20"
    expect(page.get_by_role("region", name="Model against market")).to_contain_text("fits every quote")
    expect(cell(page, title, 1, "Market")).to_have_text("43.961%")
    assert_shows(cell(page, title, 1, "Model"), 100 * fit["tranches"][0]["upfront"]["value"])
    expect(cell(page, title, 3, "Market")).to_have_text("191.52 bp")
    for row, figures in enumerate([*positions, totals], start=1):
        assert_shows(cell(page, "Values for the holder", row, "Value"), figures["value"]["value"])
    jumps = [jump["value"] for jump in totals["jump_to_default"]]
    assert_shows(cell(page, "Names", 1, "Jump to default"), min(jumps))
    assert_shows(cell(page, "Names", 10, "Jump to default"), max(jumps))
    assert_same_csv(downloaded(page, "CSV"), api, "job", "show", job["id"])
    assert downloaded(page, "Workbook")["names"].max_row == 1 + len(jumps)
    assert_nothing_is_cut_off(page)

    press(page, "Price on this fit")
    priced = run(page, api, "Price")
    assert Model(**priced["request"]["model"]) == Model(**fit["model"])
    assert priced["result"]["tranches"][0]["upfront"]["value"] == pytest.approx(
        positions[0]["upfront"]["value"], abs=1e-4
    )
    expect(page.locator("#model-caution")).to_contain_text("weighted to meet a mark’s 4 quotes")
    assert form_request(page)["fit"] == ["rho", "jumps", "basis"]

    press(page, "Mark a book")
    enter(page, "Valuation date", "2022-12-06")
    expect(page.locator("#book-warnings")).to_contain_text("the very file that was marked on 2022-12-05")


@pytest.fixture(scope="module")
def two_marks(service_url):
    """A day apart. One position is held, one amended, one closed, one new and one matures; and all text is hostile."""
    (position,) = MARK["positions"]
    held, amended, closed = (position | {"label": label} for label in HOSTILE)
    maturing = position | {"label": "Short", "maturity": "2025-03-30"}
    names = [{"name": name, "spread_bp": 60 + 20 * at} for at, name in enumerate(HOSTILE)]
    first = MARK | {"label": HOSTILE[0], "portfolio": {"names": names}}
    first["positions"] = [held, amended, closed, maturing]
    second = first | {
        "label": HOSTILE[1],
        "valuation_date": "2025-03-31",
        "portfolio": {"names": [name | {"spread_bp": 120} for name in names]},
        "positions": [position | {"label": "@new", "side": "buy"}, amended | {"notional": 3e7}, held, maturing],
    }
    with Api(service_url) as api:
        later, earlier = (api.compute(request, "mark") for request in (second, first))
    return earlier, later


def test_two_marks_are_compared_by_position_and_in_total(two_marks, page, api):
    for job in two_marks:
        row = table(page, "Past jobs").get_by_role("row").filter(has=page.locator(f"#open-{job['id']}"))
        for text in (job["label"], job["valuation_date"], job["headline"]):
            expect(row).to_contain_text(text)
        row.get_by_role("checkbox", name="Compare").press("Space")
    press(page, "Compare")

    name = "Clean value"
    expect(row_names(page, name)).to_have_text(["@new", HOSTILE[1], HOSTILE[0], "Short", HOSTILE[2]])
    expect(table(page, name).locator("tbody [data-heading=Status]")).to_have_text(
        ["new", "amended", "held", "matured", "closed"]
    )
    old, new = ([each["value"]["value"] for each in job["result"]["positions"]] for job in two_marks)
    changes = [new[0], new[1] - old[1], new[2] - old[0], -old[3], -old[2]]
    for row, change in enumerate([*changes, sum(changes)], start=1):
        assert_shows(cell(page, name, row, "Change"), change)
    expect(page.locator("#job")).to_contain_text("It leaves out coupons, default payments")
    expect(page.locator("#job")).to_contain_text("The inputs differ in valuation date, names and positions.")
    assert page.locator("img").count() == 1

    text = downloaded(page, "CSV")
    labels = [record["label"] for record in csv.DictReader(io.StringIO(text))]
    assert labels == ["'@new", "'=1+1", HOSTILE[0], "Short", HOSTILE[2]]
    assert_same_csv(text, api, "compare", *(job["id"] for job in two_marks))


def test_a_marks_labels_stay_text(two_marks, page, api):
    job, _ = two_marks
    page.goto(f"{api.url}/#job={job['id']}")
    expect(page.locator("#job-title")).to_have_text(f"Mark: {HOSTILE[0]}")
    expect(field(page, "Label")).to_have_attribute("placeholder", HOSTILE[0])
    expect(row_names(page, "Values for the holder")).to_have_text([*HOSTILE, "Short"])
    assert sorted(row_names(page, "Names").all_inner_texts()) == sorted(HOSTILE)
    part(page, "positions").locator("summary").click()
    expect(part(page, "positions").get_by_role("rowheader")).to_have_text([*HOSTILE, "Short"])
    assert page.locator("img").count() == 1
    assert "\n'=1+1," in downloaded(page, "CSV")
    assert form_request(page) == job["request"]


def test_other_kinds_are_compared_by_tranche(page, api):
    first = api.compute(INDEX)
    second = api.compute(INDEX | {"model": {"rho": 0.5, "volatility": 0.2}, "tranches": INDEX["tranches"][1:]})
    page.goto(f"{api.url}/#compare={second['id']},{first['id']}")
    change = second["result"]["tranches"][0]["upfront"]["value"] - first["result"]["tranches"][1]["upfront"]["value"]
    assert_shows(cell(page, "Upfront (%)", 1, "Change"), 100 * change)
    expect(cell(page, "Upfront (%)", 2, "Change")).to_have_text("-")
    expect(table(page, "Model").locator("tr").nth(1).locator("td")).to_have_text(["0.35", "0.5", "0.15"])
    assert float(next(csv.DictReader(io.StringIO(downloaded(page, "CSV"))))["upfront_change"]) == pytest.approx(change)
