"""The list of files: what a reader asks, what was read, and that any file can be taken out."""

import json
import re

from playwright.sync_api import expect

from tests.system.page.driving import (
    choose,
    drop,
    enter,
    example,
    field,
    form_request,
    listed,
    part,
    press,
    table,
    wait_for_files,
)
from tranchery_readers.template import TEMPLATE, workbook_of

TWO_NAMES = "Name,Spread\nAlder,55\nBirch,120\n"
TWO_DAYS = "Date,Name,Spread\n2025-11-19,Alder,40\n2025-11-19,Birch,100\n2025-11-20,Alder,80\n2025-11-20,Birch,200\n"
LONG_AND_SHORT = "Trade,Tranche,Maturity,Side,Notional,Coupon\nCarry,0-3%,2027-12-20,Long,10m,100\n"


def spreads(page):
    return [name["spread_bp"] for name in form_request(page)["portfolio"]["names"]]


def test_a_refusal_offers_its_choices_and_an_answer_can_be_changed(page):
    names = listed(page, "names.csv")
    drop(page, names="Name,Spread\nAlder,0.55\nBirch,1.2\nCedar,#N/A\n")
    press(page, "Mark")
    expect(page.locator("#files .field-fault")).to_contain_text("Answer what is asked")
    for _ in range(2):
        names.get_by_role("button", name=re.compile("^(percent|drop)$")).first.press("Enter")
        wait_for_files(page)
    expect(names.locator(".notes")).to_contain_text("Cedar")
    expect(page.locator(".field-fault")).to_have_count(0)
    part(page, "portfolio").locator("summary").click()
    expect(table(page, "Names as read").locator("tbody tr")).to_have_text(["Alder55 bp", "Birch120 bp"])

    names.get_by_text("How it was read").click()
    names.get_by_text("Reading options").click()
    names.get_by_role("combobox", name="Missing").select_option("median")
    expect(part(page, "portfolio")).to_contain_text("3 names")
    press(page, "Take back Missing: median")
    expect(names.get_by_role("button", name="drop", exact=True)).to_be_visible()


def test_answers_about_one_file_outlive_the_renewal_of_another(page):
    drop(page, names=TWO_NAMES, positions=LONG_AND_SHORT)
    press(page, "sell")
    drop(page, names=TWO_NAMES.replace("55", "65"))
    expect(page.locator("#file-list > li")).to_have_count(2)
    assert (spreads(page), form_request(page)["positions"][0]["side"]) == ([65, 120], "sell")


def test_the_valuation_date_and_a_files_dates_settle_each_other(page):
    enter(page, "Valuation date", "2025-11-19")
    drop(page, names=TWO_DAYS)
    assert spreads(page) == [40, 100]
    page.reload()
    enter(page, "Valuation date", "2025-11-20")
    assert spreads(page) == [80, 200]

    enter(page, "Valuation date", "")
    press(page, "Take out names.csv")
    drop(page, older="Date,Name,Spread\n2025-11-18,Alder,30\n")
    expect(field(page, "Valuation date")).to_have_attribute("placeholder", "2025-11-18")


def test_any_file_can_be_taken_out_alone_and_any_change_undone(page):
    drop(page, names=TWO_NAMES, more=TWO_NAMES + "Cedar,70\n")
    expect(listed(page, "names.csv")).to_contain_text("replaced by more.csv")
    choose(page, "stray.pdf", b"%PDF-1.7\n\x00\x01\x02")
    drop(page, faulty="Name,Spread\nA,x\nB,50\n")
    listed(page, "faulty.csv").get_by_role("button", name="Names").click()
    expect(listed(page, "faulty.csv")).to_contain_text("Row 2, column B")
    expect(listed(page, "stray.pdf").locator(".question")).to_be_visible()
    for name in ("stray.pdf", "faulty.csv"):
        press(page, f"Take out {name}")
    assert spreads(page) == [55, 120, 70]
    press(page, "Take out more.csv")
    assert spreads(page) == [55, 120]

    enter(page, "Label", "Slip")
    page.reload()
    for change in ("Changed “Label”", "Took out more.csv"):
        press(page, "Undo")
        expect(page.locator("#last-change")).to_have_text(f"Undone: {change}")
    expect(field(page, "Label")).to_have_value("")
    assert spreads(page) == [55, 120, 70]
    press(page, "Redo")
    assert spreads(page) == [55, 120]


def test_an_upload_that_fails_is_never_passed_over(page):
    drop(page, yesterday=TWO_NAMES)
    page.route("**/books/parse*", lambda route: route.abort())
    drop(page, today=TWO_NAMES.replace("55", "65"))
    page.reload()
    expect(page.locator("#book-questions")).to_contain_text("The files are not read. The service does not answer.")
    expect(listed(page, "today.csv")).to_contain_text("not read")
    press(page, "Mark")
    expect(page.locator("#editor-fault")).to_contain_text("Nothing was run")
    page.unroute("**/books/parse*")
    press(page, "Try again")
    assert spreads(page) == [65, 120]


def test_names_and_quotes_that_name_no_pool_are_said_to_be_taken_as_the_positions(page):
    enter(page, "Valuation date", "2022-12-05")
    on_an_index = "Index,Tranche,Maturity,Protection,Notional,Coupon\nCDX HY39,15-25%,2027-12-20,Sell,10m,500\n"
    drop(page, names=TWO_NAMES, quotes=example("quotes"), positions=on_an_index)
    expect(page.locator("#book-warnings")).to_contain_text("are taken to be of 'CDX HY39'")
    expect(page.locator("#book-warnings")).to_contain_text("Still needed: a curve or a flat rate")

    drop(page, names="Index,Name,Spread\niTraxx Europe S38,Alder,55\n", curve=example("curve"))
    expect(page.locator("#file-list")).to_contain_text("and the positions of 'CDX HY39'")
    press(page, "Mark")
    expect(page.locator("#editor-fault")).to_contain_text("Nothing was run")


def test_text_that_was_not_understood_is_shown_and_so_is_the_layout(page):
    enter(page, "Valuation date", "2022-12-05")
    drop(page, positions="Importes en miles\n" + example("positions"))
    entry = listed(page, "positions.csv")
    expect(entry.locator(".question")).to_contain_text("Importes en miles")
    for fold in ("How it was read", "Layout"):
        entry.get_by_text(fold, exact=True).click()
    assert json.loads(entry.locator("pre").inner_text()) == form_request(page)["sources"][0]["layout"]


def test_the_template_with_one_index_is_read_and_a_typed_fx_completes_it(page):
    enter(page, "Valuation date", "2022-12-05")
    choose(page, "book.xlsx", workbook_of(TEMPLATE))
    expect(page.locator("#files .question")).to_have_count(0)
    assert len(form_request(page)["positions"]) == 2

    enter(page, "Currency", "USD")
    expect(page.locator("#book-questions")).to_contain_text("Give what one EUR is worth in USD")
    press(page, "Mark")
    expect(field(page, "Other currencies")).to_have_attribute("aria-invalid", "true")
    enter(page, "Other currencies", "eur 1.05")
    request = form_request(page)
    assert (request["currency"], request["fx"], request["pools"][0]["currency"]) == ("USD", {"EUR": 1.05}, "EUR")
    expect(page.locator("#files .question")).to_have_count(0)


def test_new_names_for_a_pricing_ask_about_the_old_quotes(pricer):
    page = pricer
    drop(page, names="Name,Tenor,Bid,Ask\nAlder,3Y,30,34\nAlder,5Y,50,60\n")
    expect(page.locator("#names-caution")).to_contain_text("the index quote and the tranche quotes")
    press(page, "Calibrate")
    expect(page.locator(".field-fault")).to_contain_text("Answer what is asked")
    press(page, "Keep the quotes")
    request = form_request(page)
    assert request["portfolio"]["names"] == [{"name": "Alder", "spreads_bp": {"3Y": 32, "5Y": 55}}]
    assert request["portfolio"]["index"] == [{"maturity": "2029-12-20", "spread_bp": 58}]
    assert request["tranches"][0]["quote"] == {"upfront": 0.28438}

    drop(page, names="Name,5Y,Recovery,Status\nAlder,320,0.3,Live\nCedar,25000,0.1,Defaulted\n", curve=example("curve"))
    expect(page.locator("#pool-caution")).to_contain_text("Every name has its own recovery")
    press(page, "Clear the quotes")
    request = form_request(page)
    assert (request["portfolio"].get("index"), request["portfolio"]["realised_loss"]) == (None, 0.45)
    assert not any("quote" in tranche for tranche in request["tranches"])
    assert len(request["rate"]["par_rates"]) == 9

    drop(page, names=TWO_NAMES)
    assert form_request(page)["portfolio"].keys() == {"names", "recovery", "pool_size"}

    # A pricing has no use for positions, so they go to the book.
    drop(page, positions=example("positions"))
    expect(page.get_by_role("button", name="Mark a book")).to_have_attribute("aria-pressed", "true")
    expect(part(page, "positions")).to_contain_text("4 positions")
    press(page, "Price tranches")
    expect(page.locator("#file-list h3")).to_have_text(["Invented names", "curve.csv", "names.csv"])
